//! A Gaussian with a sigma for each of three axes, in a ball or a box.
//!
//! One that is cut as late as by default is taken as uncut wherever the region's edge crosses it,
//! which leaves a closed form for a box and a short sum for an L2 ball. All else goes by slices.

use std::f64::consts::FRAC_1_SQRT_2;

use smallvec::smallvec;

use super::convex::{self, ConvexRegion, HEIGHT_TOLERANCE, height_intervals};
use super::quadrature::integrate;
use super::{circles, quadratic_form};
use crate::geometry::Metric;
use crate::object::ellipsoid::EllipsoidShape;
use crate::object::planar::{PlanarShape, RoundShape};

/// A cut here or later removes under 1.6e-5 of a Gaussian, and changes no share by more than that.
const NEGLIGIBLE_CUTOFF: f64 = 5.0;
/// A ball that just encloses the Gaussian holds all of it, although its farthest distance is rounded
/// up. This is a share of the range of its distances.
const TOUCHING_SLACK: f64 = 1e-12;

pub(super) fn share(shape: &EllipsoidShape, region: &ConvexRegion) -> f64 {
    match region {
        ConvexRegion::Box { sides } => in_box(shape, [sides[0], sides[1], sides[2]]),
        ConvexRegion::Ball { centre, radius, metric } => {
            let centre = [centre[0], centre[1], centre[2]];
            if *metric == Metric::L1 {
                in_l1_ball(shape, centre, *radius)
            } else {
                in_l2_ball(shape, centre, *radius)
            }
        }
    }
}

/// In units of the sigmas the Gaussian is round, and a box is still a box.
fn in_box(shape: &EllipsoidShape, sides: [[f64; 2]; 3]) -> f64 {
    let cutoff = shape.radial.cutoff;
    let mut standard_sides = smallvec![];
    let mut squared_gap = 0.0;
    let mut uncut_share = 1.0;
    for (side, sigma) in sides.into_iter().zip(shape.sigmas) {
        let Some([low, high]) = standard_side(side, sigma, cutoff) else { return 0.0 };
        standard_sides.push([low, high]);
        squared_gap += low.max(-high).max(0.0).powi(2);
        uncut_share *= (share_from_mean(high, cutoff) - share_from_mean(low, cutoff)).max(0.0);
    }
    if squared_gap >= cutoff * cutoff {
        return 0.0;
    }
    if cutoff >= NEGLIGIBLE_CUTOFF || uncut_share == 1.0 {
        return uncut_share;
    }
    let standard = RoundShape { radial: shape.radial, scale: 1.0 };
    convex::round_share(standard, &ConvexRegion::Box { sides: standard_sides })
}

/// The standard coordinates within the cutoff that fall into an interval. `None` if there are none.
fn standard_side([low, high]: [f64; 2], sigma: f64, cutoff: f64) -> Option<[f64; 2]> {
    if sigma == 0.0 {
        return if low <= 0.0 && 0.0 <= high { Some([-cutoff, cutoff]) } else { None };
    }
    let low = (low / sigma).max(-cutoff);
    let high = (high / sigma).min(cutoff);
    if low < high { Some([low, high]) } else { None }
}

/// The signed share of a standard normal value between 0 and `end`. An end at the cutoff takes in
/// the whole tail, so that halves and wholes are exact.
fn share_from_mean(end: f64, cutoff: f64) -> f64 {
    if end.abs() >= cutoff { 0.5f64.copysign(end) } else { libm::erf(end * FRAC_1_SQRT_2) / 2.0 }
}

fn in_l2_ball(shape: &EllipsoidShape, centre: [f64; 3], radius: f64) -> f64 {
    let nearest = shape.min_distance(centre);
    if radius <= nearest {
        return 0.0;
    }
    let farthest = shape.max_distance(centre);
    if radius >= farthest - TOUCHING_SLACK * (farthest - nearest) {
        return 1.0;
    }
    let [sigma_x, sigma_y, sigma_z] = shape.sigmas;
    if sigma_x == sigma_y && sigma_y == sigma_z {
        let separation = Metric::L2.length(centre);
        return circles::flat(shape.radial, 3, separation / sigma_x, radius / sigma_x);
    }
    if shape.radial.cutoff >= NEGLIGIBLE_CUTOFF
        && let Some(share) = quadratic_form::share_in_ball(shape.sigmas, centre, radius)
    {
        return share;
    }
    by_slices(shape, centre, radius, Metric::L2)
}

fn in_l1_ball(shape: &EllipsoidShape, centre: [f64; 3], radius: f64) -> f64 {
    // The ellipsoid reaches equally far towards each of the ball's eight faces.
    let reach = Metric::L2.length(shape.semi_axes());
    if Metric::L1.length(centre) + reach <= radius {
        return 1.0;
    }
    by_slices(shape, centre, radius, Metric::L1)
}

/// Integrates along the axis of the least sigma, where the slices change most slowly. The height is
/// in standard units, so that sigma may be zero.
fn by_slices(shape: &EllipsoidShape, centre: [f64; 3], radius: f64, metric: Metric) -> f64 {
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| shape.sigmas[a].total_cmp(&shape.sigmas[b]));
    let [height_sigma, minor, major] = axes.map(|axis| shape.sigmas[axis]);
    let centre = axes.map(|axis| centre[axis]);
    let ball = ConvexRegion::Ball { centre: centre.into(), radius, metric };
    let Some(heights) = standard_side(ball.side(0), height_sigma, shape.radial.cutoff) else {
        return 0.0;
    };
    let mut integrand = |height: f64| {
        let Some(slice) = ball.slice(0, height * height_sigma) else { return 0.0 };
        let section = shape.radial.cross_section(height);
        let ellipse = PlanarShape::ellipse([1.0, 0.0], [minor, major], section.radial);
        convex::planar_share(&ellipse, &slice) * section.density
    };
    let widest_slice = if height_sigma > 0.0 { centre[0] / height_sigma } else { 0.0 };
    let mut sum = 0.0;
    for range in height_intervals(heights, widest_slice) {
        sum += integrate(range, HEIGHT_TOLERANCE, &mut integrand);
    }
    sum
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;
    use crate::object::Radial;

    /// The two share no step, and so late a cut removes nothing.
    #[test]
    fn the_laplace_transform_agrees_with_slices_for_very_unequal_sigmas() {
        let mut rng = Pcg64::seed_from_u64(1);
        for _ in 0..100 {
            let mut sigmas = [0.0; 3].map(|_| 10f64.powf(rng.random_range(-6.0..0.0)));
            if rng.random_bool(0.2) {
                sigmas[rng.random_range(0..3)] = 0.0;
            }
            let centre = [0.0; 3].map(|_| 10f64.powf(rng.random_range(-7.0..1.0)));
            // The ball's edge passes through a likely position.
            let gaps =
                [0, 1, 2].map(|axis| centre[axis] - sigmas[axis] * rng.random_range(-2.5..2.5));
            let radius = Metric::L2.length(gaps);
            let shape = EllipsoidShape { sigmas, radial: Radial::gaussian(3, 8.0) };

            let found = quadratic_form::share_in_ball(sigmas, centre, radius);
            let expected = by_slices(&shape, centre, radius, Metric::L2);
            let is_right = found.is_some_and(|found| (found - expected).abs() < 1e-5);
            assert!(is_right, "{sigmas:?} {centre:?} {radius}: {found:?}, not {expected}");
        }
    }
}
