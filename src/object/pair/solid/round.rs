//! A pair of which one component is round.
//!
//! The chance that the round one lies within the distance of a point depends only on the point's
//! separation from its centre, and falls as that grows. Integrated by parts, the pair's chance is
//! the integral over separations of that rate of fall, times the other component's share within
//! the separation.

use std::f64::consts::{PI, TAU};

use super::SolidPair;
use super::shape::Solid;
use super::support::Difference;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::object::integrate::quadrature::{integrate, intervals};

/// The error allowed in each interval. The quadrature's estimates are far above its errors.
const TOLERANCE: f64 = 1e-5;

/// `from_centre` pairs the round one's centre with the other component.
pub(super) fn chance_within(
    round: Solid,
    from_centre: &SolidPair,
    distance: f64,
    cancel: &CancelFlag,
) -> Result<f64> {
    let [nearest, farthest] = Difference::of(from_centre).distance_range();
    let other_share = |separation: f64| {
        if separation >= farthest {
            return 1.0;
        }
        // Its only error is a cancellation, which is reported below.
        from_centre.integral(separation, cancel).unwrap_or(0.0)
    };

    // The variable is the separation less the distance, in units of the round one's scale.
    let scale = round.scales[0];
    let radius = distance / scale;
    let excess_of = |separation: f64| (separation - distance) / scale;
    let radial = round.radial();
    let cutoff = radial.cutoff;
    let start = excess_of(nearest.max(0.0)).max(-cutoff);
    if start >= cutoff {
        return Ok(0.0);
    }
    let peak_density =
        if radial.is_gaussian() { TAU.powf(-1.5) / radial.kept_share() } else { 0.75 / PI };

    // The rate of fall is the flux of the density through the sphere around the point. The sphere
    // meets the shell of radius s at u = (s² - excess²) / 2, from 0 to twice `product`.
    let rate_of_fall = |excess: f64| {
        let separation = radius + excess;
        let product = separation * radius;
        let end = (2.0 * product).min((cutoff - excess) * (cutoff + excess) / 2.0);
        // The integral of (product - u) times the density, relative to its peak.
        let moment = if radial.is_gaussian() {
            let fallen = -(-end).exp_m1();
            (-excess * excess / 2.0).exp() * ((product - 1.0) * fallen + end * (1.0 - fallen))
        } else {
            end * (product - end / 2.0)
        };
        TAU * peak_density * moment / (separation * separation)
    };

    let sphere_leaves_support = cutoff - 2.0 * radius;
    // If `nearest` is negative, the other's surface is that far from a centre inside it.
    let breakpoints = [sphere_leaves_support, excess_of(-nearest), excess_of(farthest)];
    let mut sum = 0.0;
    for range in intervals([start, cutoff], breakpoints) {
        sum += integrate(range, TOLERANCE, |excess| {
            let rate = rate_of_fall(excess);
            if rate > 0.0 && !cancel.is_cancelled() {
                rate * other_share(distance + scale * excess)
            } else {
                0.0
            }
        });
    }
    cancel.check()?;
    Ok(sum)
}

/// The mean distance of a ball from the other component, by parts in the same way: the ball's mean
/// distance from a point rises with their separation.
pub(super) fn mean_distance_from_ball(
    radius: f64,
    from_centre: &SolidPair,
    cancel: &CancelFlag,
) -> Result<f64> {
    let [nearest, farthest] = Difference::of(from_centre).distance_range();
    let start = nearest.max(0.0);
    let mut sum = if start >= radius {
        start + radius * radius / (5.0 * start)
    } else {
        let square = (start / radius).powi(2);
        radius * (0.75 + square / 2.0 - square * square / 20.0)
    };
    let rate_of_rise = |separation: f64| {
        let ratio = separation / radius;
        if ratio >= 1.0 { 1.0 - 0.2 / (ratio * ratio) } else { ratio - ratio.powi(3) / 5.0 }
    };
    // A Gaussian reaches up to about twenty times its mean distance.
    let tolerance = TOLERANCE * sum.max(farthest / 20.0);
    for range in intervals([start, farthest], [radius, -nearest]) {
        sum += integrate(range, tolerance, |separation| {
            if cancel.is_cancelled() {
                return 0.0;
            }
            let share = from_centre.integral(separation, cancel).unwrap_or(0.0);
            rate_of_rise(separation) * (1.0 - share)
        });
    }
    cancel.check()?;
    Ok(sum)
}
