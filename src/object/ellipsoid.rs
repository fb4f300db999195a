//! A Gaussian in three dimensions with a sigma for each axis.
//!
//! It is the standard Gaussian, cut off at a sphere and then stretched along the axes, so it fills
//! an ellipsoid. A sigma of zero flattens that.

use super::{Component, Radial, Spread};
use crate::geometry::Metric;

/// Newton's method needs a handful of steps here. Stopping early only loosens a bound.
const MAX_NEWTON_STEPS: usize = 40;
/// How near to the ellipsoid's surface the search comes, as a share of its size.
const SURFACE_TOLERANCE: f64 = 1e-12;
/// Covers the relative rounding error of a distance.
const DISTANCE_MARGIN: f64 = 1e-14;

/// The shape of such a Gaussian, without its position.
#[derive(Clone, Copy)]
pub(super) struct EllipsoidShape {
    pub sigmas: [f64; 3],
    pub radial: Radial,
}

impl Component<'_> {
    /// `None` unless it is a Gaussian with [`Spread::Axes`].
    pub(super) fn ellipsoid_shape(&self) -> Option<EllipsoidShape> {
        let Component::Gaussian { spread, truncate, .. } = *self else { return None };
        let Spread::Axes { sigma_x, sigma_y, sigma_z } = spread else { return None };
        let sigmas = [sigma_x, sigma_y, sigma_z];
        Some(EllipsoidShape { sigmas, radial: Radial::gaussian(3, truncate) })
    }
}

impl EllipsoidShape {
    /// How far from the centre it reaches along each axis.
    pub fn semi_axes(&self) -> [f64; 3] {
        self.sigmas.map(|sigma| self.radial.cutoff * sigma)
    }

    /// The L2 distance to the nearest point from `offset`, which is relative to the centre. It is
    /// rounded down.
    pub fn min_distance(&self, offset: [f64; 3]) -> f64 {
        let squares = self.semi_axes().map(|semi_axis| semi_axis * semi_axis);
        let multiplier = self.lagrange_multiplier(offset, squares);
        let gaps = (0..3).map(|axis| {
            if squares[axis] == 0.0 {
                offset[axis]
            } else {
                offset[axis] * (multiplier / (multiplier + squares[axis]))
            }
        });
        Metric::L2.length(gaps) * (1.0 - DISTANCE_MARGIN)
    }

    /// The L2 distance to the farthest point, rounded up.
    pub fn max_distance(&self, offset: [f64; 3]) -> f64 {
        let squares = self.semi_axes().map(|semi_axis| semi_axis * semi_axis);
        let largest = squares[0].max(squares[1]).max(squares[2]);
        let shortfalls = squares.map(|square| largest - square);
        let multiplier = self.lagrange_multiplier(offset, shortfalls);
        // The Lagrangian dual, which is an upper bound for any multiplier and exact for the right one.
        let mut sum = 1.0;
        for axis in 0..3 {
            let denominator = multiplier + shortfalls[axis];
            if denominator > 0.0 {
                sum += offset[axis] * offset[axis] / denominator;
            }
        }
        (multiplier + largest).sqrt() * sum.sqrt() * (1.0 + DISTANCE_MARGIN)
    }

    /// The least m ≥ 0 at which the vector of `semi_axis · offset / (m + shift)` is no longer than 1.
    ///
    /// That vector is the nearest or farthest point in units of the semi-axes. The inverse of its
    /// length is concave in m, so Newton's method rises to the root without passing it.
    fn lagrange_multiplier(&self, offset: [f64; 3], shifts: [f64; 3]) -> f64 {
        let semi_axes = self.semi_axes();
        let numerators = [0, 1, 2].map(|axis| (semi_axes[axis] * offset[axis]).abs());
        let mut multiplier: f64 = 0.0;
        for axis in 0..3 {
            multiplier = multiplier.max(numerators[axis] - shifts[axis]);
        }
        for _ in 0..MAX_NEWTON_STEPS {
            let mut squared_length = 0.0;
            let mut slope = 0.0;
            for axis in 0..3 {
                let denominator = multiplier + shifts[axis];
                if denominator > 0.0 {
                    let square = (numerators[axis] / denominator).powi(2);
                    squared_length += square;
                    slope += square / denominator;
                }
            }
            let excess = squared_length.sqrt() - 1.0;
            if excess <= SURFACE_TOLERANCE {
                break;
            }
            multiplier += excess * squared_length / slope;
        }
        multiplier
    }
}
