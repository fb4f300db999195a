//! Bounds on the chance that two shapes in the plane lie within a distance, from their moments.
//!
//! Their difference is the offset of the centres plus a displacement of mean zero.

use std::f64::consts::PI;

use super::layout::PairLayout;
use super::shape::{ShapeKind, SurfaceShape};
use crate::geometry::{Point, dot};

/// More than the error of any integral, so that the bounds hold around what is computed.
const SLACK: f64 = 1.5e-4;

/// `distances` are the least and the greatest that the plane's distance may stand for.
#[inline]
pub(super) fn from_moments(layout: &PairLayout, distances: [f64; 2]) -> [f64; 2] {
    // In units of the reach, so that fourth powers stay in range.
    let unit = 1.0 / layout.reach();
    let offset = layout.offset.map(|coordinate| coordinate * unit);
    let separation = layout.separation * unit;
    let [least, greatest] = distances.map(|distance| distance.max(0.0) * unit);
    let small = Moments::of(&layout.small, offset, unit);
    let large = Moments::of(&layout.large, offset, unit);

    // The mean of the squared distance, and a bound on its variance. No shape has heavier tails
    // than a Gaussian, for which that bound is exact if it is round.
    let total = small.total_variance + large.total_variance;
    let largest = small.largest_variance + large.largest_variance;
    let along_offset = small.variance_of_product + large.variance_of_product;
    let variance = 4.0 * along_offset + 2.0 * largest * total;
    let above_mean = |distance: f64| (distance - separation) * (distance + separation) - total;

    // Cantelli's inequality bounds the tail on either side of the mean.
    let tail = |excess: f64| variance / (variance + excess * excess);
    let low = if above_mean(least) > 0.0 { 1.0 - tail(above_mean(least)) } else { 0.0 };
    let mut high = if above_mean(greatest) < 0.0 { tail(above_mean(greatest)) } else { 1.0 };

    // The difference is nowhere denser than either shape.
    let spread_area = small.spread_area.max(large.spread_area);
    high = high.min(PI * greatest * greatest / spread_area);

    // The displacement must close the gap along the offset. That chance is below exp(-z), as for
    // a Gaussian, and by symmetry below a half.
    let gap = separation - greatest;
    if gap > 0.0 {
        let z = (gap * separation).powi(2) / (2.0 * along_offset);
        let below_exponential = 1.0 + z * (1.0 + z * (0.5 + z * (1.0 / 6.0)));
        high = high.min(1.0 / below_exponential.max(2.0));
    }
    [(low - SLACK).max(0.0), (high + SLACK).min(1.0)]
}

struct Moments {
    /// The sum of the variances along both axes, and the larger of them.
    total_variance: f64,
    largest_variance: f64,
    /// The variance of the displacement's dot product with the offset.
    variance_of_product: f64,
    /// One over the greatest density.
    spread_area: f64,
}

impl Moments {
    #[inline]
    fn of(shape: &SurfaceShape, offset: Point, unit: f64) -> Moments {
        let standard = StandardMoments::of(shape);
        let along = shape.along * unit;
        let across = shape.across * unit;
        let [x, y] = shape.to_axes(offset);
        let stretched = [x * along, y * across];
        Moments {
            total_variance: standard.variance * (along * along + across * across),
            largest_variance: standard.variance * along.max(across).powi(2),
            variance_of_product: standard.variance * dot(stretched, stretched),
            spread_area: standard.spread_area * along * across,
        }
    }
}

/// Of a shape whose `along` and `across` are 1.
struct StandardMoments {
    /// Along any one direction.
    variance: f64,
    spread_area: f64,
}

impl StandardMoments {
    #[inline]
    fn of(shape: &SurfaceShape) -> StandardMoments {
        match shape.kind {
            ShapeKind::Box => StandardMoments { variance: 1.0 / 3.0, spread_area: 4.0 },
            ShapeKind::Disc => StandardMoments { variance: 1.0 / 4.0, spread_area: PI },
            _ if shape.is_whole_gaussian() => {
                StandardMoments { variance: 1.0, spread_area: 2.0 * PI }
            }
            _ => {
                let kept = shape.kept_share();
                let variance = 1.0 - shape.cutoff * shape.cutoff / 2.0 * (1.0 - kept) / kept;
                StandardMoments { variance, spread_area: 2.0 * PI * kept }
            }
        }
    }
}
