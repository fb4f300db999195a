//! Two components in three dimensions. This file chooses the method, cheapest first:
//!
//! - `support` decides whether the chance is exactly 0 or 1;
//! - `gaussian` serves for two Gaussians whose cuts are negligible;
//! - `separable` integrates over two axes where the axes are independent, as for boxes;
//! - `round` integrates over one radius where one component is round;
//! - `lattice` serves for the rest, in which a Gaussian with axes is cut tightly.
//!
//! Every component is symmetric about its centre along each axis. So the offset between the centres
//! is taken as positive, and a difference of positions is distributed like a sum.

mod gaussian;
mod lattice;
mod overlap;
mod round;
mod separable;
mod shape;
mod support;
#[cfg(test)]
mod tests;

use self::gaussian::Gaussian;
use self::shape::{Solid, SolidKind, Triple, dot, length, per_axis};
use self::support::Difference;
use super::centres::separation_on;
use super::marginal::{Marginal, tail_bound};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Metric, ResolvedRegion};
use crate::object::integrate::circles;
use crate::object::{Component, Spread};

/// Stands for a chance that is positive, but too small for an integral to find.
const LEAST_CHANCE: f64 = 1e-30;

#[derive(Clone, Copy)]
pub(super) struct SolidPair {
    /// Not after `second` in the order of solids. So a point comes first, and a ball last.
    first: Solid,
    second: Solid,
    /// Between the centres, without signs.
    offset: Triple,
}

impl SolidPair {
    pub fn new(a: Component<'_>, b: Component<'_>) -> SolidPair {
        let offset = per_axis(|axis| separation_on(axis, a, b));
        let a = Solid::of(a);
        let b = Solid::of(b);
        if a <= b {
            SolidPair { first: a, second: b, offset }
        } else {
            SolidPair { first: b, second: a, offset }
        }
    }

    pub fn centre_distance(&self) -> f64 {
        length(self.offset)
    }

    pub fn bounds_within(&self, distance: f64) -> [f64; 2] {
        let [least, greatest] = Difference::of(self).distance_range();
        if greatest <= distance {
            return [1.0, 1.0];
        }
        if least >= distance || distance == 0.0 {
            return [0.0, 0.0];
        }
        let variances = self.variance_bounds();
        let separation = self.centre_distance();
        // The variance towards the origin, times the squared separation.
        let radial_variance = dot(variances, self.offset.map(|offset| offset * offset));

        let mut high = self.first.fullest_ball(distance).min(self.second.fullest_ball(distance));
        if separation > distance {
            let deviation = radial_variance.sqrt() / separation;
            high = high.min(tail_bound((separation - distance) / deviation));
        }

        // Cantelli's inequality for the squared distance, which varies no more than a Gaussian's.
        let margin = (distance - separation) * (distance + separation) - dot(variances, [1.0; 3]);
        let variance_of_square = 4.0 * radial_variance + 2.0 * dot(variances, variances);
        let mut low = 0.0;
        if margin > 0.0 && variance_of_square.is_normal() {
            low = 1.0 - variance_of_square / (variance_of_square + margin * margin);
        }
        [low, high.max(low)]
    }

    pub fn chance_within(&self, distance: f64, cancel: &CancelFlag) -> Result<f64> {
        let [low, high] = self.bounds_within(distance);
        if low == high {
            return Ok(low);
        }
        let difference = Difference::of(self);
        let chance = if difference.is_beyond(distance) {
            0.0
        } else if difference.is_within(distance) {
            1.0
        } else {
            self.integral(distance, cancel)?.max(LEAST_CHANCE)
        };
        Ok(chance.clamp(low, high))
    }

    pub fn mean_distance(&self, cancel: &CancelFlag) -> Result<f64> {
        if self.second.is_point() {
            return Ok(self.centre_distance());
        }
        if let Some(gaussian) = self.uncut_difference() {
            return Ok(gaussian.mean_length([0.0; 3]));
        }
        if self.first.kind == SolidKind::Cube && self.second.is_as_good_as_uncut() {
            let gaussian = self.with_point(self.second).summed_gaussian();
            return Ok(gaussian.mean_length(self.first.scales));
        }
        if self.second.kind == SolidKind::Ball && self.first.has_quick_shares() {
            let from_centre = self.with_point(self.first);
            return round::mean_distance_from_ball(self.second.scales[0], &from_centre, cancel);
        }
        lattice::mean_distance(self, cancel)
    }

    /// The chance of lying within a distance, without regard to where it is exactly 0 or 1.
    fn integral(&self, distance: f64, cancel: &CancelFlag) -> Result<f64> {
        let SolidPair { first, second, offset } = *self;
        if let Some(gaussian) = self.uncut_difference()
            && let Some(share) = gaussian.share_within(distance)
        {
            return Ok(share);
        }
        if first.is_point() && second.is_round() {
            let scale = second.scales[0];
            return Ok(circles::flat(second.radial(), 3, length(offset) / scale, distance / scale));
        }
        if first.is_separable() && second.is_separable() {
            return Ok(separable::share_within(self.marginals(), offset, distance));
        }
        if first.is_point() {
            return Ok(self.share_of_cut_gaussian(distance));
        }
        for [round, other] in [[second, first], [first, second]] {
            if round.is_round() && other.has_quick_shares() {
                return round::chance_within(round, &self.with_point(other), distance, cancel);
            }
        }
        lattice::chance_within(self, distance, cancel)
    }

    /// For a point and a Gaussian, which is what a range query integrates.
    fn share_of_cut_gaussian(&self, radius: f64) -> f64 {
        let SolidKind::Gaussian { truncate } = self.second.kind else { return 0.0 };
        let [sigma_x, sigma_y, sigma_z] = self.second.scales;
        let spread = Spread::Axes { sigma_x, sigma_y, sigma_z };
        let gaussian = Component::Gaussian { centre: &[0.0; 3], spread, truncate };
        let ball = ResolvedRegion::Ball { centre: self.offset.into(), radius, metric: Metric::L2 };
        gaussian.integral(&ball).unwrap_or(0.0)
    }

    /// One of the two, paired with the other's centre.
    fn with_point(&self, solid: Solid) -> SolidPair {
        SolidPair { first: Solid::POINT, second: solid, offset: self.offset }
    }

    fn variance_bounds(&self) -> Triple {
        let first = self.first.variance_bounds();
        let second = self.second.variance_bounds();
        per_axis(|axis| first[axis] + second[axis])
    }

    /// For Gaussians and points: the Gaussian that they would differ by without their cuts.
    fn summed_gaussian(&self) -> Gaussian {
        let variance =
            |axis: usize| self.first.scales[axis].powi(2) + self.second.scales[axis].powi(2);
        Gaussian { mean: self.offset, variances: per_axis(variance) }
    }

    /// The Gaussian that the two differ by, if there is one within the accuracy.
    fn uncut_difference(&self) -> Option<Gaussian> {
        let qualifies = |solid: Solid| solid.is_point() || solid.is_as_good_as_uncut();
        if qualifies(self.first) && qualifies(self.second) {
            Some(self.summed_gaussian())
        } else {
            None
        }
    }

    /// For separable solids: the difference along each axis, about its mean.
    fn marginals(&self) -> [Marginal; 3] {
        std::array::from_fn(|axis| {
            let first = self.first.scales[axis];
            let second = self.second.scales[axis];
            match (self.first.kind, self.second.kind) {
                (SolidKind::Cube, SolidKind::Cube) => Marginal::trapezoid(first, second),
                (SolidKind::Cube, _) => Marginal::blurred(second, first),
                _ => Marginal::blurred(first.hypot(second), 0.0),
            }
        })
    }
}
