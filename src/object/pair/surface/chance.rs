//! Chooses how to find the chance that two shapes lie within a distance.

use std::f64::consts::TAU;

use super::curvature::Curvature;
use super::in_cap::{ALL_BUT_ROUNDING, MAX_MAPPED_REACH, NEARLY_HEMISPHERE};
use super::layout::Layout;
use super::piecewise::to_relative_tolerance;
use super::radii::RadialIntegral;
use super::shape::{Shape, ShapeKind};
use super::sweep::Sweep;
use super::{boxes, in_cap, in_disc, sampled, support};
use crate::cancel::CancelFlag;

/// The estimated error that is allowed to each piece of an integral in the plane, and on the sphere.
pub(super) const FLAT_TOLERANCE: f64 = 2e-6;
pub(super) const SPHERE_TOLERANCE: f64 = 2e-5;
/// The same for two discs, as a share of the chance.
const DISC_RELATIVE_TOLERANCE: f64 = 3e-4;
/// The sum of two Gaussians has under 2e-8 beyond this many deviations.
const SUM_CUTOFF: f64 = 6.0;
/// A chance that is this near to 0 or 1 may be just that, which the supports decide.
const NEARLY_CERTAIN: f64 = 1e-4;
/// Stands for a chance that is too small to compute, but not zero.
pub(super) const LEAST_CHANCE: f64 = 1e-18;
/// A shape that winds further round the sphere is sampled, since each turn adds kinks.
const MAX_WINDING_REACH: f64 = 2.0 * TAU;

/// The plane stands in for the sphere while the shapes' bulk is within this many radians. The error
/// grows with its square, and is 1e-5 here.
const MAX_FLAT_BULK: f64 = 0.02;
/// Between two ellipses the plane also shifts distances. This share of their spread is allowed.
const MAX_FLAT_SHIFT: f64 = 2e-4;

/// Whether the plane is accurate enough for shapes on a sphere of some radius.
#[inline]
pub(super) fn plane_serves(layout: &Layout, distance: f64, radius: f64) -> bool {
    if distance > NEARLY_HEMISPHERE * radius || layout.bulk_radius() > MAX_FLAT_BULK * radius {
        return false;
    }
    if layout.small.is_round() || layout.large.is_round() {
        return true;
    }
    // Two positions to the sides of the great circle are shifted by the product of how far they
    // lie from it, times the separation. If one shape is round, that cancels. The distance is
    // spread by the shapes' widths, and at the least by their lengths squared over the separation.
    let span = (layout.separation + layout.bulk_radius()) / radius;
    let width = layout.small.across.max(layout.large.across);
    let against_width = span * (layout.small.along / radius) * (layout.large.along / width);
    against_width.min(span * span) <= MAX_FLAT_SHIFT
}

/// It means nothing once `cancel` is set.
pub(super) fn in_plane(layout: &Layout, distance: f64, tolerance: f64, cancel: &CancelFlag) -> f64 {
    let factor = layout.unit_factor();
    let mut layout = layout.scaled(factor);
    let mut distance = distance * factor;
    let resolved = layout.greatest_resolved_distance();
    if distance > resolved {
        layout = layout.with_separation(resolved + (layout.separation - distance));
        distance = resolved;
    }

    let chance = integral_in_plane(&layout, distance, tolerance, cancel);
    if chance < NEARLY_CERTAIN && support::are_apart(&layout, distance) {
        return 0.0;
    }
    if chance > 1.0 - NEARLY_CERTAIN && support::are_all_within(&layout, distance) {
        return 1.0;
    }
    chance.clamp(LEAST_CHANCE, 1.0)
}

fn integral_in_plane(layout: &Layout, distance: f64, tolerance: f64, cancel: &CancelFlag) -> f64 {
    let Layout { small, large, offset, .. } = layout;
    if small.kind == ShapeKind::Point {
        return in_disc::share(large, *offset, distance, tolerance);
    }
    if layout.is_whole_gaussian() {
        return in_disc::share(&layout.summed_gaussian(SUM_CUTOFF), *offset, distance, tolerance);
    }
    if small.kind == ShapeKind::Box && large.kind == ShapeKind::Box {
        return boxes::chance_within(layout, distance, tolerance);
    }
    // A disc is the best round shape, since it has a closed form.
    let curvature = Curvature::Flat;
    if small.kind == ShapeKind::Disc || (small.is_round() && large.kind != ShapeKind::Disc) {
        return over_radii(curvature, [small, large], layout, distance, tolerance);
    }
    if large.is_round() {
        return over_radii(curvature, [large, small], layout, distance, tolerance);
    }
    let [gaussian, target] =
        if small.kind == ShapeKind::Box { [large, small] } else { [small, large] };
    Sweep { curvature, gaussian, target, offset: *offset, distance }.chance(tolerance, cancel)
}

/// On the unit sphere. It means nothing once `cancel` is set.
pub(super) fn on_sphere(layout: &Layout, distance: f64, cancel: &CancelFlag) -> f64 {
    let chance = integral_on_sphere(layout, distance, cancel);
    if chance >= ALL_BUT_ROUNDING {
        return 1.0;
    }
    // These integrals keep to the supports, so they give 0 for shapes that are apart. They may also
    // miss a sliver, though.
    let error = if layout.is_round() { 0.0 } else { plane_error(layout, 1.0) };
    if chance < LEAST_CHANCE && distance > error && !support::are_apart(layout, distance - error) {
        return LEAST_CHANCE;
    }
    if chance > 1.0 - NEARLY_CERTAIN && rims_are_within(layout, distance) {
        return 1.0;
    }
    chance.max(0.0)
}

fn integral_on_sphere(layout: &Layout, distance: f64, cancel: &CancelFlag) -> f64 {
    let Layout { small, large, offset, .. } = layout;
    let curvature = Curvature::Spherical;
    let tolerance = SPHERE_TOLERANCE;
    if large.reach <= MAX_WINDING_REACH {
        if small.kind == ShapeKind::Point {
            return to_relative_tolerance(tolerance, DISC_RELATIVE_TOLERANCE, |tolerance| {
                in_cap::share(large, *offset, distance, tolerance)
            });
        }
        if small.is_round() && small.reach <= MAX_MAPPED_REACH {
            return over_radii(curvature, [small, large], layout, distance, tolerance);
        }
        if large.is_round() && large.reach <= MAX_MAPPED_REACH {
            return over_radii(curvature, [large, small], layout, distance, tolerance);
        }
        if small.reach <= MAX_MAPPED_REACH && small.kind == ShapeKind::Gaussian {
            let sweep =
                Sweep { curvature, gaussian: small, target: large, offset: *offset, distance };
            return sweep.chance(tolerance, cancel);
        }
    }
    let is_within = |pair: &sampled::SampledPair| f64::from(pair.distance() <= distance);
    sampled::mean(layout, sampled::MOST_SAMPLES, cancel, is_within)
}

fn over_radii(
    curvature: Curvature,
    [round, other]: [&Shape; 2],
    layout: &Layout,
    distance: f64,
    tolerance: f64,
) -> f64 {
    let integral = RadialIntegral { curvature, round, other, offset: layout.offset, distance };
    if round.kind != ShapeKind::Disc || other.kind != ShapeKind::Disc {
        return integral.chance(tolerance);
    }
    // Starting from a guess at the chance mostly saves a second pass.
    let at_most = (distance / layout.large.reach).powi(2);
    let tolerance = tolerance.min(at_most * DISC_RELATIVE_TOLERANCE / 10.0);
    to_relative_tolerance(tolerance, DISC_RELATIVE_TOLERANCE, |tolerance| {
        integral.chance(tolerance)
    })
}

/// How far the distance of two positions on a sphere of some radius can differ from that in the
/// plane of the layout. It is infinite if they span too much of the sphere to tell.
#[inline]
pub(super) fn plane_error(layout: &Layout, radius: f64) -> f64 {
    let span = layout.separation + layout.reach();
    if span > NEARLY_HEMISPHERE * radius {
        return f64::INFINITY;
    }
    span * (layout.reach() / radius).powi(2) / 2.0
}

/// Whether every two positions on the unit sphere are within a distance. The farthest two lie on
/// the rims, unless one is the other's antipode. They are found on ever finer grids of both angles.
fn rims_are_within(layout: &Layout, distance: f64) -> bool {
    /// The first grid is fine enough to tell apart the ends of the shapes.
    const FIRST_STEPS: i32 = 4;
    const HALVINGS: usize = 24;
    if layout.separation + layout.reach() >= TAU / 2.0 {
        return false;
    }
    let (sin, cos) = layout.separation.sin_cos();
    let on_rim =
        |shape: &Shape, angle: f64| in_cap::unit(shape.rim_point([angle.cos(), angle.sin()]));
    let apart = |[small, large]: [f64; 2]| {
        let from = in_cap::seen_from([cos, sin], on_rim(&layout.small, small));
        in_cap::angle_between(from, on_rim(&layout.large, large))
    };
    for start in 0..FIRST_STEPS * FIRST_STEPS {
        let mut step = TAU / f64::from(FIRST_STEPS);
        let mut best = [start / FIRST_STEPS, start % FIRST_STEPS].map(|at| f64::from(at) * step);
        let mut farthest = apart(best);
        for _ in 0..HALVINGS {
            step /= 2.0;
            for [small, large] in [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]] {
                let angles = [best[0] + small, best[1] + large];
                let found = apart(angles);
                if found > farthest {
                    farthest = found;
                    best = angles;
                }
            }
            if farthest > distance {
                return false;
            }
        }
    }
    true
}
