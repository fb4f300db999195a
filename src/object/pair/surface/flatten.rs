//! When, and how, the plane can stand in for the sphere. Lengths are in metres.

use std::f64::consts::{FRAC_PI_2, PI};

use super::layout::PairLayout;
use crate::geometry::sphere::RADIUS;

/// The plane serves while the shapes' bulk is within this radius, which is 127 km. The error in a
/// chance grows with its square, and is 1e-5 here.
const MAX_BULK: f64 = 0.02 * RADIUS;
/// Across a shape this small the sphere bends by little more than the rounding of a long distance,
/// which would make an integral on the sphere noisy.
const UNBENT_BULK: f64 = 1e-7 * RADIUS;
/// The edge of a cap of fewer radians than this bends like that of a disc, to 3e-7.
const UNBENT_ANGLE: f64 = 1e-3;
/// The edge of a cap of this many radians is as good as straight, and its tangent still finite.
const STRAIGHT_ANGLE: f64 = FRAC_PI_2 - 1e-6;
/// Between two ellipses the plane also shifts distances. This share of their spread costs 1e-5.
const MAX_SHIFT: f64 = 5e-4;
/// Even a segment magnifies errors no more than this, unless it is grazed to within a millionth.
const MAX_MAGNIFICATION: f64 = 1e3;
/// Up to this many radians, the leading term of the plane's error bounds the rest.
const MAX_BOUNDED_SPAN: f64 = 1.5;

/// A question in the plane that has the same answer as one on the sphere.
pub(super) struct Flattened {
    pub layout: PairLayout,
    pub distance: f64,
    /// Whether its chance is that of lying farther apart on the sphere.
    pub is_complement: bool,
}

impl Flattened {
    /// `None` if the plane is not accurate enough.
    pub fn new(layout: &PairLayout, distance: f64) -> Option<Flattened> {
        if distance <= FRAC_PI_2 * RADIUS {
            return Flattened::within_hemisphere(layout, distance, false);
        }
        // A complement loses the digits of a small chance, which are promised for discs.
        if layout.is_round() && layout.bulk_radius() > UNBENT_BULK {
            return None;
        }
        Flattened::within_hemisphere(&layout.with_antipodes(RADIUS), PI * RADIUS - distance, true)
    }

    fn within_hemisphere(
        layout: &PairLayout,
        distance: f64,
        is_complement: bool,
    ) -> Option<Flattened> {
        if !plane_serves(layout) {
            return None;
        }
        // Seen from the side, the edge of a cap bends like that of a larger disc. That disc is put
        // so that its edge is as far away.
        let angle = (distance.min(layout.separation) / RADIUS).min(STRAIGHT_ANGLE);
        let added = if angle > UNBENT_ANGLE { distance * (angle.tan() / angle - 1.0) } else { 0.0 };
        // A disc beyond this size would round the gap away, and is no straighter for it.
        let radius = (distance + added).min(layout.greatest_resolved_distance());
        let separation = if radius == distance {
            layout.separation
        } else {
            radius + (layout.separation - distance)
        };
        Some(Flattened {
            layout: layout.with_separation(separation),
            distance: radius,
            is_complement,
        })
    }
}

/// Whether a layout needs no change to be taken as flat.
#[inline]
pub(super) fn is_flat_as_it_is(layout: &PairLayout, distance: f64) -> bool {
    distance <= UNBENT_ANGLE * RADIUS && plane_serves(layout)
}

#[inline]
fn plane_serves(layout: &PairLayout) -> bool {
    let bulk = layout.bulk_radius();
    if bulk > MAX_BULK {
        return false;
    }
    if layout.is_round() || bulk <= UNBENT_BULK {
        return true;
    }
    // Where a circle grazes a thin shape, the chance grows like a square root, and so magnifies any
    // error in the distance.
    let sum = layout.summed_gaussian(1.0);
    let magnification = (sum.along / sum.across).sqrt().min(MAX_MAGNIFICATION) / 2.0;
    if bulk * bulk * magnification > MAX_BULK * MAX_BULK {
        return false;
    }
    if layout.small.is_round() || layout.large.is_round() {
        return true;
    }
    // Two positions to the sides of the great circle are shifted by the product of how far they
    // lie from it, times the separation. If one shape is round, that cancels. The distance is
    // spread by the shapes' widths, and at the least by their lengths squared over the separation.
    let span = (layout.separation + bulk) / RADIUS;
    let against_width = span * (layout.small.along / RADIUS) * (layout.large.along / sum.across);
    against_width.min(span * span) <= MAX_SHIFT
}

/// How far the distance of two positions on a sphere of some radius can differ from that in the
/// plane of the layout. It is infinite if they span too much of the sphere to tell.
#[inline]
pub(super) fn distance_error(layout: &PairLayout, radius: f64) -> f64 {
    let span = layout.separation + layout.reach();
    if span > MAX_BOUNDED_SPAN * radius {
        return f64::INFINITY;
    }
    span * (layout.reach() / radius).powi(2) / 2.0
}
