//! Points that stand in for a continuous component: the same ones every time, spread evenly.

use std::f64::consts::TAU;

use super::{Component, Form, Object, Weights};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::{self, Tangent};
use crate::geometry::{Sequence, Space};

/// Turning by this share of a circle again and again leaves the most even gaps.
const GOLDEN: f64 = 0.618_033_988_749_894_9;

impl Object {
    /// Calls `visit` with each point and its weight. Continuous components share about `samples`
    /// points among them by weight, and each keeps its own weight exactly.
    pub(crate) fn points(
        &self,
        samples: usize,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[f64], f64),
    ) -> Result<()> {
        let mass = self.existence();
        for (component, weight) in self.components() {
            if let Component::Point(position) = component {
                visit(position, weight);
                continue;
            }
            let count = ((samples as f64 * weight / mass).round() as usize).clamp(1, samples);
            component.samples(self.space(), count, cancel, |position| {
                visit(position, weight / count as f64)
            })?;
        }
        Ok(())
    }

    /// The object made of its [`Object::points`].
    pub(crate) fn sampled(&self, samples: usize, cancel: &CancelFlag) -> Result<Object> {
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        self.points(samples, cancel, |position, weight| {
            rows.extend_from_slice(position);
            weights.push(weight);
        })?;
        Object::from_rows(
            self.id().to_owned(),
            self.space(),
            Form::Points,
            rows,
            Weights::Varied(weights),
        )
    }
}

impl Component<'_> {
    /// Calls `visit` with `count` equally likely positions.
    pub(crate) fn samples(
        &self,
        space: Space,
        count: usize,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[f64]),
    ) -> Result<()> {
        let (centre, dimensions) = (self.position(), space.dimensions());
        // One coordinate of the unit cube is divided evenly, and the others follow a sequence.
        let even = |index: usize| (index as f64 + 0.5) / count as f64;
        if let Some(spot) = self.spot() {
            let plane = (space == Space::Sphere).then(|| Tangent::new([centre[0], centre[1]]));
            for index in 0..count {
                cancel.check()?;
                let radius = spot.radial.map_or(0.0, |radial| radial.quantile(even(index)));
                let (sin, cos) = libm::sincos(TAU * (index as f64 * GOLDEN).fract());
                let [x, y] = spot.colour([radius * cos, radius * sin]);
                visit(&match &plane {
                    Some(plane) => {
                        sphere::lon_lat(plane.lift([x / sphere::RADIUS, y / sphere::RADIUS]))
                    }
                    None => [centre[0] + x, centre[1] + y],
                });
            }
            return Ok(());
        }
        let (round, mut position) = (self.round(), centre.to_vec());
        let sequence =
            Sequence::new(if round.is_some() { dimensions + 1 } else { (dimensions - 1).max(1) });
        for index in 0..count {
            cancel.check()?;
            if let Component::Rectangle { low, high } = *self {
                for (axis, value) in position.iter_mut().enumerate() {
                    let at =
                        axis.checked_sub(1).map_or(even(index), |axis| sequence.get(index, axis));
                    *value = (low[axis] + at * (high[axis] - low[axis])).min(high[axis]);
                }
            } else if let Some((radial, scale)) = round {
                let radius = if dimensions == 1 {
                    position[0] = if even(index) < 0.5 { -1.0 } else { 1.0 };
                    radial.quantile((2.0 * even(index) - 1.0).abs())
                } else {
                    fill_with_normals(&mut position, |axis| sequence.get(index, axis));
                    radial.quantile(even(index))
                };
                let length =
                    position.iter().map(|value| value * value).sum::<f64>().sqrt().max(1e-300);
                position
                    .iter_mut()
                    .zip(centre)
                    .for_each(|(value, centre)| *value = centre + *value / length * radius * scale);
            }
            visit(&position);
        }
        Ok(())
    }
}

/// Box and Muller's transform, which takes uniform values two at a time.
fn fill_with_normals(values: &mut [f64], uniform: impl Fn(usize) -> f64) {
    for (pair, values) in values.chunks_mut(2).enumerate() {
        let radius = (-2.0 * libm::log1p(-uniform(2 * pair))).sqrt();
        let (sin, cos) = libm::sincos(TAU * uniform(2 * pair + 1));
        values.iter_mut().zip([cos, sin]).for_each(|(value, part)| *value = radius * part);
    }
}
