//! An object in memory, as weighted components with a box around each.

use super::GroupBatch;
use super::cache::Cacheable;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Boxes, LANES, Metric, Proximity, Space, lanes_in, sphere};
use crate::object::{Component, Object};

pub(in crate::query) struct Mixture {
    object: Object,
    /// Component c is lane c % LANES of batch c / LANES. A record keeps neighbours together.
    batches: Vec<GroupBatch>,
    /// The boxes around whole batches, laid out in the same way.
    covers: Vec<GroupBatch>,
}

/// A component of each of two mixtures, whose boxes are near each other.
pub(in crate::query) struct NearComponents<'a> {
    pub left: Component<'a>,
    pub right: Component<'a>,
    /// The product of their weights.
    pub weight: f64,
    /// Whether all of one box is near all of the other.
    pub is_wholly_near: bool,
}

impl Mixture {
    pub(super) fn new(object: Object, cancel: &CancelFlag) -> Result<Mixture> {
        let space = object.space();
        let mut batches = Vec::new();
        for (component, weight) in object.components() {
            cancel.check()?;
            GroupBatch::with_room(&mut batches, space.axes())
                .push_box(&component.bounds(space), weight);
        }
        let mut covers = Vec::new();
        for batch in &batches {
            let weight = batch.weight_of(batch.lanes());
            GroupBatch::with_room(&mut covers, space.axes()).push_box(&batch.cover(), weight);
        }
        Ok(Mixture { object, batches, covers })
    }

    pub fn object(&self) -> &Object {
        &self.object
    }

    /// Visits the pairs of components, this object's on the left, that may be near each other.
    pub fn for_each_near<'a>(
        &'a self,
        right: &'a Mixture,
        proximity: &Proximity,
        cancel: &CancelFlag,
        mut visit: impl FnMut(NearComponents<'a>) -> Result<()>,
    ) -> Result<()> {
        for (index, (left, left_weight)) in self.object.components().enumerate() {
            let left_box = |axis| self.batches[index / LANES].side(index % LANES, axis);
            for batch in right.batches_near(left_box, proximity) {
                cancel.check()?;
                let classes = proximity.classify(left_box, &right.batches[batch]);
                for lane in lanes_in(classes.touching()) {
                    let (right, right_weight) = right.object.component(batch * LANES + lane);
                    let weight = left_weight * right_weight;
                    let is_wholly_near = classes.inside & (1 << lane) != 0;
                    if weight > 0.0 {
                        visit(NearComponents { left, right, weight, is_wholly_near })?;
                    }
                }
            }
            cancel.check()?;
        }
        Ok(())
    }

    fn batches_near(
        &self,
        other_box: impl Fn(usize) -> [f64; 2] + Copy,
        proximity: &Proximity,
    ) -> impl Iterator<Item = usize> {
        self.covers.iter().enumerate().flat_map(move |(index, covers)| {
            let touching = proximity.classify(other_box, covers).touching();
            lanes_in(touching).map(move |lane| index * LANES + lane)
        })
    }

    /// The distance between the two objects' mean positions.
    pub fn centre_distance(&self, other: &Mixture) -> f64 {
        let centre = self.centre();
        let other_centre = other.centre();
        let space = self.object.space();
        if space == Space::Sphere {
            let chord =
                sphere::chord_between([centre[0], centre[1]], [other_centre[0], other_centre[1]]);
            return space.distance(chord);
        }
        Metric::L2.length(centre.iter().zip(&other_centre).map(|(a, b)| a - b))
    }

    /// On the sphere, the direction of the mean unit vector. The object must be able to exist.
    fn centre(&self) -> Vec<f64> {
        let space = self.object.space();
        let mass = self.object.existence();
        let mut mean = vec![0.0; space.axes()];
        for (component, weight) in self.object.components() {
            let position = space.embed(component.position());
            for (axis, sum) in mean.iter_mut().enumerate() {
                let middle = match component {
                    Component::Rectangle { low, high } => low[axis].midpoint(high[axis]),
                    _ => position[axis],
                };
                *sum += weight / mass * middle;
            }
        }
        match space {
            Space::Sphere => sphere::lon_lat([mean[0], mean[1], mean[2]]).to_vec(),
            Space::Flat(_) => mean,
        }
    }
}

impl Cacheable for Mixture {
    fn memory(&self) -> usize {
        let batches = self.batches.len() + self.covers.len();
        self.object.memory() + batches * GroupBatch::memory(self.object.space().axes())
    }
}
