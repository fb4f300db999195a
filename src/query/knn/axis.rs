//! All loaded objects' distances along one axis, cut into partitions.
//!
//! The axis is a list of marks: instances, and the ends of continuous components. They are ordered
//! by distance and then by id, so comparing places in the list settles every tie.

use std::cell::Cell;

use super::filter::NEGLIGIBLE;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::object::{Component, Form, Object, part_of};
use crate::query::budget::MemoryBudget;
use crate::query::sort::{sort_stable_by, sort_unstable_by};
use crate::query::{Cost, PoissonBinomial};

/// More partitions give tighter bounds, and each bound costs more.
const MIN_PARTITIONS: usize = 24;
const MAX_PARTITIONS: usize = 96;
/// A cut holds two numbers for each object, and the verifier a third.
const CUT_BYTES_PER_OBJECT: usize = 3 * size_of::<f64>();
/// What the axis, the selection and the refiner keep for each object, besides marks and cuts.
const BYTES_PER_OBJECT: usize = 152;

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub distance: f64,
    pub object: u32,
    /// The weight of the object's instances up to here.
    pub atoms: f64,
}

/// A continuous component.
struct Part<'a> {
    component: Component<'a>,
    weight: f64,
    distances: [f64; 2],
}

pub(super) struct Axis<'a> {
    pub cancel: &'a CancelFlag,
    probe: &'a DistanceProbe,
    parts: Vec<Vec<Part<'a>>>,
    pub has_continuous: bool,
    pub masses: Vec<f64>,
    pub marks: Vec<Mark>,
    /// For each object, the places of its first and last mark.
    pub extents: Vec<[usize; 2]>,
    pub cuts: Vec<Cut>,
    integrals: Cell<u64>,
}

/// The state after some marks. A partition lies between two cuts.
pub(super) struct Cut {
    pub marks: usize,
    /// For each object: the weight of its instances so far, and its whole chance to lie so near.
    pub atoms: Vec<f64>,
    pub within: Vec<f64>,
}

impl<'a> Axis<'a> {
    /// Roughly the bytes that an object adds to the axis and its users, apart from the cuts.
    pub fn memory_for(object: &Object) -> usize {
        // Sorting the marks takes as much again.
        let mark = 2 * size_of::<Mark>();
        let component =
            if object.form() == Form::Points { mark } else { 2 * mark + size_of::<Part<'_>>() };
        BYTES_PER_OBJECT + object.len() * component
    }

    /// The objects must be in the order of their ids.
    pub fn new(
        probe: &'a DistanceProbe,
        objects: &'a [Object],
        k: usize,
        budget: &mut MemoryBudget,
        cost: &mut Cost,
        cancel: &'a CancelFlag,
    ) -> Result<Axis<'a>> {
        let (mut parts, mut marks) = (Vec::new(), Vec::new());
        for (object, own) in (0..).zip(objects) {
            let mut continuous = Vec::new();
            for (component, weight) in own.components().filter(|&(_, weight)| weight > 0.0) {
                cancel.check()?;
                let mut mark =
                    |distance, weight| marks.push(Mark { distance, object, atoms: weight });
                match component {
                    Component::Point(position) => mark(probe.distance(position), weight),
                    _ => match component.distances(probe).unwrap_or_default() {
                        [least, most] if least >= most => mark(least, weight),
                        distances => {
                            distances.into_iter().for_each(|distance| mark(distance, 0.0));
                            continuous.push(Part { component, weight, distances });
                        }
                    },
                }
            }
            cost.distance_computations += own.len() as u64;
            continuous.shrink_to_fit();
            parts.push(continuous);
        }
        subdivide(&mut marks, &parts, cancel)?;
        marks.shrink_to_fit();
        sort_stable_by(&mut marks, cancel, |a, b| {
            a.distance.total_cmp(&b.distance).then(a.object.cmp(&b.object))
        })?;
        let (mut extents, mut atoms) =
            (vec![[usize::MAX; 2]; objects.len()], vec![0.0; objects.len()]);
        for (place, mark) in marks.iter_mut().enumerate() {
            let object = mark.object as usize;
            extents[object] = [extents[object][0].min(place), place];
            atoms[object] += mark.atoms;
            mark.atoms = atoms[object];
        }
        let masses = objects.iter().map(Object::existence).collect();
        let mut axis = Axis {
            cancel,
            probe,
            has_continuous: parts.iter().any(|own| !own.is_empty()),
            parts,
            masses,
            marks,
            extents,
            cuts: Vec::new(),
            integrals: Cell::new(0),
        };
        axis.cut(k, budget)?;
        Ok(axis)
    }

    /// Cuts at the objects' ends, as the paper does, and evenly between them, up to the k-bound.
    fn cut(&mut self, k: usize, budget: &mut MemoryBudget) -> Result<()> {
        let mut by_end: Vec<usize> =
            (0..self.masses.len()).filter(|&object| self.masses[object] > 0.0).collect();
        sort_stable_by(&mut by_end, self.cancel, |&a, &b| {
            self.extents[a][1].cmp(&self.extents[b][1])
        })?;
        let mut passed = PoissonBinomial::new(k);
        let bounding = by_end.into_iter().find(|&object| {
            passed.add(self.masses[object]);
            passed.below_limit() < NEGLIGIBLE || self.cancel.is_cancelled()
        });
        let end = bounding.map_or(self.marks.len(), |object| {
            self.extents[object][1].saturating_add(1).min(self.marks.len())
        });
        let mut places: Vec<usize> = self
            .extents
            .iter()
            .flatten()
            .filter(|&&place| place < end)
            .map(|place| place + 1)
            .collect();
        sort_unstable_by(&mut places, self.cancel, usize::cmp)?;
        let stride = places.len().div_ceil(MAX_PARTITIONS - MIN_PARTITIONS).max(1);
        places = places
            .into_iter()
            .step_by(stride)
            .chain((0..=MIN_PARTITIONS).map(|step| end * step / MIN_PARTITIONS))
            .collect();
        places.sort_unstable();
        places.dedup();
        // Fewer cuts only loosen the bounds, so they give way to leave half the memory for subsets.
        let cut_bytes = CUT_BYTES_PER_OBJECT * self.masses.len();
        let most_cuts = (budget.available() / 2 / cut_bytes.max(1)).max(2);
        if places.len() > most_cuts {
            let last = places.len() - 1;
            places = (0..most_cuts).map(|cut| places[last * cut / (most_cuts - 1)]).collect();
        }
        budget.spend(places.len() * cut_bytes)?;
        let (mut atoms, mut from) = (vec![0.0; self.masses.len()], 0);
        for place in places {
            self.marks[std::mem::replace(&mut from, place)..place]
                .iter()
                .for_each(|mark| atoms[mark.object as usize] = mark.atoms);
            let mut within = Vec::with_capacity(atoms.len());
            for (object, weight) in atoms.iter().enumerate() {
                self.cancel.check()?;
                let spread = self.spread(object, self.distance_at(place))?;
                within.push(self.within(object, weight + spread));
            }
            self.cuts.push(Cut { marks: place, atoms: atoms.clone(), within });
        }
        Ok(())
    }

    pub fn partitions(&self) -> usize {
        self.cuts.len() - 1
    }

    /// The objects that can lie within the k-bound.
    pub fn candidates(&self) -> Vec<u32> {
        (0..)
            .zip(&self.cuts[self.partitions()].within)
            .filter(|&(_, &chance)| chance > 0.0)
            .map(|(object, _)| object)
            .collect()
    }

    /// The distance reached after some marks.
    pub fn distance_at(&self, marks: usize) -> f64 {
        marks.checked_sub(1).map_or(f64::NEG_INFINITY, |last| self.marks[last].distance)
    }

    /// A sum of an object's weights as its chance, with rounding taken out.
    #[inline]
    pub fn within(&self, object: usize, sum: f64) -> f64 {
        part_of(sum, self.masses[object])
    }

    /// Whether an object's continuous components gain weight between two distances.
    pub fn spreads_between(&self, object: usize, [from, to]: [f64; 2]) -> bool {
        self.parts[object].iter().any(|part| part.distances[0] < to && from < part.distances[1])
    }

    /// The weight of an object's continuous components within a distance.
    pub fn spread(&self, object: usize, distance: f64) -> Result<f64> {
        let mut sum = 0.0;
        for part in &self.parts[object] {
            let share = match part.distances {
                [_, most] if distance >= most => 1.0,
                [least, _] if distance <= least => 0.0,
                _ => {
                    self.integrals.update(|count| count + 1);
                    let share = part.component.integral(&self.probe.ball(distance));
                    self.cancel.check()?;
                    share.unwrap_or(0.0)
                }
            };
            sum += part.weight * share;
        }
        Ok(sum)
    }

    pub fn integrals(&self) -> u64 {
        self.integrals.get()
    }

    /// What refinement may leave as the error of each step, given how exact [`Axis::spread`] is.
    pub fn tolerance(&self) -> f64 {
        if self.probe.space.axes() > 2 { 2e-6 } else { 3e-8 }
    }
}

/// Adds marks within continuous components, where few would give too few places to cut.
fn subdivide(marks: &mut Vec<Mark>, parts: &[Vec<Part<'_>>], cancel: &CancelFlag) -> Result<()> {
    if parts.iter().all(Vec::is_empty) {
        return Ok(());
    }
    let mut distances: Vec<f64> = marks.iter().map(|mark| mark.distance).collect();
    sort_unstable_by(&mut distances, cancel, f64::total_cmp)?;
    distances.dedup();
    for pair in distances.windows(2).filter(|_| distances.len() < MIN_PARTITIONS) {
        let spans = |parts: &Vec<Part<'_>>| {
            parts.iter().any(|part| part.distances[0] <= pair[0] && pair[1] <= part.distances[1])
        };
        let (Some(object), pieces) =
            (parts.iter().position(spans), MIN_PARTITIONS / distances.len())
        else {
            continue;
        };
        let at = |piece: usize| pair[0] + (pair[1] - pair[0]) * piece as f64 / pieces as f64;
        marks.extend((1..pieces).map(|piece| Mark {
            distance: at(piece),
            object: object as u32,
            atoms: 0.0,
        }));
    }
    Ok(())
}
