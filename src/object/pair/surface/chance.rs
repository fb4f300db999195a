//! Chooses how to find the chance that two shapes lie within a distance.

use std::f64::consts::{PI, TAU};

use super::curvature::Curvature;
use super::in_cap::{ALL_BUT_ROUNDING, MAX_MAPPED_REACH};
use super::layout::PairLayout;
use super::piecewise::to_relative_tolerance;
use super::radii::RadialIntegral;
use super::shape::{ShapeKind, SurfaceShape};
use super::sweep::ChordSweep;
use super::{boxes, flatten, in_cap, in_disc, sampled, support};
use crate::cancel::CancelFlag;

/// The estimated error that is allowed to each piece of an integral in the plane, and on the
/// sphere.
const FLAT_TOLERANCE: f64 = 2e-6;
const SPHERE_TOLERANCE: f64 = 2e-5;
/// The same for two discs, as a share of the chance.
const DISC_RELATIVE_TOLERANCE: f64 = 3e-4;
/// The share of an ellipse or a box grows unevenly with the radius, which can fool the estimate of
/// the error. Its tolerance is this many times smaller.
const UNEVEN_MARGIN: f64 = 5.0;
/// The sum of two Gaussians has under 2e-8 beyond this many deviations.
const SUM_CUTOFF: f64 = 6.0;
/// A chance that is this near to 0 or 1 may be just that, which the supports decide.
const NEARLY_CERTAIN: f64 = 1e-4;
/// Stands for a chance that is too small to compute, but not zero.
pub(super) const LEAST_CHANCE: f64 = 1e-18;
/// A shape that winds further round the sphere is sampled, since each turn adds kinks.
const MAX_WINDING_REACH: f64 = 2.0 * TAU;

/// It means nothing once `cancel` is set.
pub(super) fn in_plane(layout: &PairLayout, distance: f64, cancel: &CancelFlag) -> f64 {
    let factor = layout.unit_factor();
    let mut layout = layout.scaled(factor);
    let mut distance = distance * factor;
    let resolved = layout.greatest_resolved_distance();
    if distance > resolved {
        layout = layout.with_separation(resolved + (layout.separation - distance));
        distance = resolved;
    }

    let chance = integral_in_plane(&layout, distance, cancel);
    if chance < NEARLY_CERTAIN && support::are_apart(&layout, distance) {
        return 0.0;
    }
    if chance > 1.0 - NEARLY_CERTAIN && support::are_all_within(&layout, distance) {
        return 1.0;
    }
    // Below 1, so that the complement is positive too.
    chance.clamp(LEAST_CHANCE, 1.0_f64.next_down())
}

fn integral_in_plane(layout: &PairLayout, distance: f64, cancel: &CancelFlag) -> f64 {
    let PairLayout { small, large, offset, .. } = layout;
    let tolerance = FLAT_TOLERANCE;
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
    ChordSweep { curvature, gaussian, target, offset: *offset, distance }.chance(tolerance, cancel)
}

/// On the unit sphere. It means nothing once `cancel` is set.
pub(super) fn on_sphere(layout: &PairLayout, distance: f64, cancel: &CancelFlag) -> f64 {
    let chance = integral_on_sphere(layout, distance, cancel);
    if chance >= ALL_BUT_ROUNDING {
        return 1.0;
    }
    // These integrals keep to the supports, so they give 0 for shapes that are apart. They may also
    // miss a sliver, though.
    if chance < LEAST_CHANCE && comes_within(layout, distance) {
        return LEAST_CHANCE;
    }
    let has_antipodes = layout.separation + layout.reach() >= PI;
    if chance > 1.0 - NEARLY_CERTAIN && !has_antipodes && !support::rims_go_beyond(layout, distance)
    {
        return 1.0;
    }
    chance.max(0.0)
}

fn integral_on_sphere(layout: &PairLayout, distance: f64, cancel: &CancelFlag) -> f64 {
    let PairLayout { small, large, offset, .. } = layout;
    let curvature = Curvature::Spherical;
    let tolerance = SPHERE_TOLERANCE;
    if large.reach <= MAX_WINDING_REACH {
        if small.kind == ShapeKind::Point {
            return to_relative_tolerance(FLAT_TOLERANCE, DISC_RELATIVE_TOLERANCE, |tolerance| {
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
                ChordSweep { curvature, gaussian: small, target: large, offset: *offset, distance };
            return sweep.chance(tolerance, cancel);
        }
    }
    let is_within = |pair: &sampled::SampledPair| f64::from(pair.distance() <= distance);
    sampled::mean(layout, sampled::MOST_SAMPLES, cancel, is_within)
}

fn over_radii(
    curvature: Curvature,
    [round, other]: [&SurfaceShape; 2],
    layout: &PairLayout,
    distance: f64,
    tolerance: f64,
) -> f64 {
    let integral = RadialIntegral { curvature, round, other, offset: layout.offset, distance };
    if !other.is_round() {
        return integral.chance(tolerance / UNEVEN_MARGIN);
    }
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

/// Whether any two positions on the unit sphere are within a distance that the reaches leave open.
fn comes_within(layout: &PairLayout, distance: f64) -> bool {
    if layout.is_round() {
        return true;
    }
    let error = flatten::distance_error(layout, 1.0);
    if error.is_finite() && support::are_apart(layout, distance + error) {
        return false;
    }
    support::rims_come_within(layout, distance)
}
