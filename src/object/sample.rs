//! Points that stand in for a continuous component. Each is a point of the component's own
//! [`SamplePattern`] in the unit cube, mapped onto the component. None is ever stored.

use std::f64::consts::TAU;

use super::pattern::SamplePattern;
use super::planar::PlanarShape;
use super::{Component, Form, Object, Radial, Weights};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::{self, RADIUS};
use crate::geometry::{Space, TangentPlane};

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
            component.samples(self.id(), self.space(), count, cancel, |position| {
                visit(position, sample_weight)
            })?;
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
    /// Calls `visit` with `count` equally likely positions. `id` is that of the component's object.
    pub(crate) fn samples(
        &self,
        id: &str,
        space: Space,
        count: usize,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[f64]),
    ) -> Result<()> {
        let centre = self.position();
        if let Some(shape) = self.planar_shape() {
            let pattern = SamplePattern::new(id, self, count, 1);
            return sample_spiral(&shape, centre, space, &pattern, cancel, visit);
        }
        let round_shape = self.round_shape();
        let ellipsoid_shape = self.ellipsoid_shape();
        let is_box = matches!(self, Component::Rectangle { .. });
        let sequence_axes = if is_box || centre.len() <= 3 {
            centre.len() - 1
        } else {
            // Normal values are made in pairs.
            centre.len().next_multiple_of(2)
        };
        let pattern = SamplePattern::new(id, self, count, sequence_axes);
        let mut position = centre.to_vec();
        for index in 0..count {
            cancel.check()?;
            let stratified = pattern.stratified(index);
            let uniform = |axis| pattern.uniform(index, axis);
            if let Component::Rectangle { low, high } = *self {
                place_in_box(&mut position, low, high, stratified, uniform);
            } else if let Some(shape) = round_shape {
                place_in_standard_shape(&mut position, shape.radial, stratified, uniform);
                stretch_and_move(&mut position, |_| shape.scale, centre);
            } else if let Some(shape) = ellipsoid_shape {
                place_in_standard_shape(&mut position, shape.radial, stratified, uniform);
                stretch_and_move(&mut position, |axis| shape.sigmas[axis], centre);
            }
            visit(&position);
        }
        Ok(())
    }
}

/// Samples a shape in the plane along a sunflower spiral: each point lies at the next quantile of
/// the radius, and a golden turn further round.
fn sample_spiral(
    shape: &PlanarShape,
    centre: &[f64],
    space: Space,
    pattern: &SamplePattern,
    cancel: &CancelFlag,
    mut visit: impl FnMut(&[f64]),
) -> Result<()> {
    let plane = match space {
        Space::Sphere => Some(TangentPlane::new([centre[0], centre[1]])),
        Space::Flat(_) => None,
    };
    for index in 0..pattern.count {
        cancel.check()?;
        let radius = match shape.radial {
            Some(radial) => radial.quantile(pattern.stratified(index)),
            None => 0.0,
        };
        let (sin, cos) = libm::sincos(TAU * pattern.uniform(index, 0));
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

/// Places a point in the unit ball or the standard Gaussian. The stratified value gives its distance
/// from the centre, and the uniform ones its direction.
#[inline]
fn place_in_standard_shape(
    position: &mut [f64],
    radial: Radial,
    stratified: f64,
    uniform: impl Fn(usize) -> f64,
) {
    // `position` holds the direction at first.
    let mut share_within = stratified;
    match position {
        [x] => {
            *x = if stratified < 0.5 { -1.0 } else { 1.0 };
            share_within = (2.0 * stratified - 1.0).abs();
        }
        [x, y, z] => {
            // Bands of equal height have equal shares of a sphere.
            *z = 2.0 * uniform(0) - 1.0;
            let from_axis = (1.0 - *z * *z).sqrt();
            let (sin, cos) = libm::sincos(TAU * uniform(1));
            *x = from_axis * cos;
            *y = from_axis * sin;
        }
        // A vector of independent normal values is equally likely to point anywhere.
        _ => fill_with_normals(position, uniform),
    }
    let radius = radial.quantile(share_within);
    let squared_length: f64 = position.iter().map(|value| value * value).sum();
    let length = squared_length.sqrt().max(MIN_DIRECTION_LENGTH);
    for value in position {
        *value = *value / length * radius;
    }
}

/// Maps a point of a standard shape onto a component, which has a scale along each axis.
#[inline]
fn stretch_and_move(position: &mut [f64], scale: impl Fn(usize) -> f64, centre: &[f64]) {
    for (axis, value) in position.iter_mut().enumerate() {
        *value = centre[axis] + *value * scale(axis);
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
