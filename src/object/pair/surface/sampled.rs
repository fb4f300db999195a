//! Means over evenly spread pairs of positions, for shapes that cover much of the sphere. Lengths
//! are in radians.

use std::f64::consts::TAU;

use super::in_cap;
use super::layout::PairLayout;
use super::shape::SurfaceShape;
use crate::cancel::CancelFlag;
use crate::geometry::{Point, QuasiRandom};
use crate::object::Radial;

/// As many pairs as take a few tens of milliseconds.
pub(super) const MOST_SAMPLES: usize = 1 << 17;

/// One position of each shape, as an offset from its own centre.
pub(super) struct SampledPair {
    pub small: Point,
    pub large: Point,
    /// The cosine and sine of the centres' separation.
    turn: Point,
}

impl SampledPair {
    /// The small shape's position, as an offset from the large one's centre.
    pub fn small_from_large(&self) -> Point {
        in_cap::offset_of(in_cap::seen_from(self.turn, in_cap::unit(self.small)))
    }

    pub fn distance(&self) -> f64 {
        let small = in_cap::seen_from(self.turn, in_cap::unit(self.small));
        in_cap::angle_between(small, in_cap::unit(self.large))
    }
}

/// It means nothing once `cancel` is set.
pub(super) fn mean(
    layout: &PairLayout,
    count: usize,
    cancel: &CancelFlag,
    value: impl Fn(&SampledPair) -> f64,
) -> f64 {
    let sequence = QuasiRandom::new(3);
    let small_radial = layout.small.radial();
    let large_radial = layout.large.radial();
    let (sin, cos) = layout.separation.sin_cos();
    let mut sum = 0.0;
    for index in 0..count {
        if cancel.is_cancelled() {
            break;
        }
        let stratified = (index as f64 + 0.5) / count as f64;
        let uniform = |axis| sequence.get(index, axis);
        sum += value(&SampledPair {
            small: position(&layout.small, small_radial, uniform(0), uniform(1)),
            large: position(&layout.large, large_radial, stratified, uniform(2)),
            turn: [cos, sin],
        });
    }
    sum / count as f64
}

fn position(shape: &SurfaceShape, radial: Radial, share_inside: f64, turns: f64) -> Point {
    let radius = radial.quantile(share_inside);
    let (sin, cos) = (TAU * turns).sin_cos();
    shape.offset_of([radius * cos, radius * sin])
}
