//! Points that stand in for a continuous component: the same ones every time, spread evenly.
//!
//! Each is a point of the unit cube, mapped onto the component. One coordinate of the cube is
//! stratified, which means cut into equal parts with a sample in the middle of each. The others
//! follow a low-discrepancy sequence.

use std::f64::consts::TAU;

use super::planar::{PlanarShape, RoundShape};
use super::{Component, Form, Object, Weights};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::{self, RADIUS};
use crate::geometry::{QuasiRandom, Space, TangentPlane};

/// The inverse of the golden ratio. Turning by this share of a circle again and again leaves the
/// most even gaps.
const GOLDEN_TURN: f64 = 0.618_033_988_749_894_9;
/// Keeps a direction of no length from being divided by zero.
const MIN_DIRECTION_LENGTH: f64 = 1e-300;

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
            let sample_weight = weight / count as f64;
            component
                .samples(self.space(), count, cancel, |position| visit(position, sample_weight))?;
        }
        Ok(())
    }

    /// The object made of its [`Object::points`].
    pub(crate) fn sampled(&self, samples: usize, cancel: &CancelFlag) -> Result<Object> {
        let mut rows = Vec::new();
        let mut weights = Vec::new();
        self.points(samples, cancel, |position, weight| {
            rows.extend_from_slice(position);
            weights.push(weight);
        })?;
        let id = self.id().to_owned();
        Object::from_rows(id, self.space(), Form::Points, rows, Weights::Varied(weights))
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
        let centre = self.position();
        if let Some(shape) = self.planar_shape() {
            return sample_spiral(&shape, centre, space, count, cancel, visit);
        }
        let round_shape = self.round_shape();
        let sequence_axes = match round_shape {
            // Normal values are made in pairs, so an odd dimension takes one more.
            Some(_) => space.dimensions() + 1,
            None => (space.dimensions() - 1).max(1),
        };
        let sequence = QuasiRandom::new(sequence_axes);
        let mut position = centre.to_vec();
        for index in 0..count {
            cancel.check()?;
            let stratified = stratum_middle(index, count);
            let uniform = |axis| sequence.get(index, axis);
            if let Component::Rectangle { low, high } = *self {
                place_in_box(&mut position, low, high, stratified, uniform);
            } else if let Some(shape) = round_shape {
                place_in_round_shape(&mut position, shape, centre, stratified, uniform);
            }
            visit(&position);
        }
        Ok(())
    }
}

/// The middle of one of `count` equal parts of the interval from 0 to 1.
#[inline]
fn stratum_middle(index: usize, count: usize) -> f64 {
    (index as f64 + 0.5) / count as f64
}

/// Samples a shape in the plane along a sunflower spiral: each point lies at the next quantile of
/// the radius, and a golden turn further round.
fn sample_spiral(
    shape: &PlanarShape,
    centre: &[f64],
    space: Space,
    count: usize,
    cancel: &CancelFlag,
    mut visit: impl FnMut(&[f64]),
) -> Result<()> {
    let plane = match space {
        Space::Sphere => Some(TangentPlane::new([centre[0], centre[1]])),
        Space::Flat(_) => None,
    };
    for index in 0..count {
        cancel.check()?;
        let radius = match shape.radial {
            Some(radial) => radial.quantile(stratum_middle(index, count)),
            None => 0.0,
        };
        let (sin, cos) = libm::sincos(TAU * (index as f64 * GOLDEN_TURN).fract());
        let [x, y] = shape.offset_of([radius * cos, radius * sin]);
        let position = match &plane {
            Some(plane) => sphere::lon_lat(plane.unproject([x / RADIUS, y / RADIUS])),
            None => [centre[0] + x, centre[1] + y],
        };
        visit(&position);
    }
    Ok(())
}

/// The stratified value gives the first coordinate, and the uniform ones the rest.
#[inline]
fn place_in_box(
    position: &mut [f64],
    low: &[f64],
    high: &[f64],
    stratified: f64,
    uniform: impl Fn(usize) -> f64,
) {
    for (axis, value) in position.iter_mut().enumerate() {
        let fraction = if axis == 0 { stratified } else { uniform(axis - 1) };
        *value = (low[axis] + fraction * (high[axis] - low[axis])).min(high[axis]);
    }
}

/// The stratified value gives the distance from the centre, and the uniform ones the direction.
#[inline]
fn place_in_round_shape(
    position: &mut [f64],
    shape: RoundShape,
    centre: &[f64],
    stratified: f64,
    uniform: impl Fn(usize) -> f64,
) {
    // `position` holds the direction at first.
    let radius = if position.len() == 1 {
        position[0] = if stratified < 0.5 { -1.0 } else { 1.0 };
        shape.radial.quantile((2.0 * stratified - 1.0).abs())
    } else {
        // A vector of independent normal values is equally likely to point anywhere.
        fill_with_normals(position, uniform);
        shape.radial.quantile(stratified)
    };
    let squared_length: f64 = position.iter().map(|value| value * value).sum();
    let length = squared_length.sqrt().max(MIN_DIRECTION_LENGTH);
    for (value, centre) in position.iter_mut().zip(centre) {
        *value = centre + *value / length * radius * shape.scale;
    }
}

/// Box and Muller's transform, which turns two uniform values into two normal ones.
fn fill_with_normals(values: &mut [f64], uniform: impl Fn(usize) -> f64) {
    for (index, pair) in values.chunks_mut(2).enumerate() {
        let radius = (-2.0 * libm::log1p(-uniform(2 * index))).sqrt();
        let (sin, cos) = libm::sincos(TAU * uniform(2 * index + 1));
        pair[0] = radius * cos;
        if let Some(second) = pair.get_mut(1) {
            *second = radius * sin;
        }
    }
}
