//! A round component in a round region, which depends only on their sizes and on the separation
//! of their centres.
//!
//! The component is taken as shells around its centre: circles, or spheres in three dimensions.
//! The region holds the part of a shell within some angle of the direction to the region's centre.
//! The law of cosines gives that angle, as its haversine sin²(angle / 2), which keeps its digits
//! when the angle is small. One integral over the shells' radii remains.

use std::f64::consts::{PI, TAU};

use super::quadrature::{integrate, intervals};
use crate::object::Radial;

/// Beyond this ratio of sizes, the lens's closed form loses more digits than quadrature does.
const LENS_RATIO: f64 = 100.0;
/// The error allowed in each interval of radii: a tenth of what is promised.
const TOLERANCE: f64 = 1e-7;
/// The ratio between the breakpoints that follow the nearest point of the region's edge.
const GRADING: f64 = 8.0;

/// Where the region's edge lies, seen from the component's centre and in units of its scale.
struct EdgeDistances {
    /// To the nearest point. It is positive if the centre is inside, and negative if not.
    signed_nearest: f64,
    farthest: f64,
    /// Whether shells beyond the farthest point are inside, as they are in a cap that holds the
    /// centre's antipode.
    is_inside_beyond: bool,
}

/// In flat space of two or three dimensions, with lengths in units of the component's scale.
pub(in crate::object) fn flat(
    radial: Radial,
    dimensions: usize,
    separation: f64,
    radius: f64,
) -> f64 {
    let is_disc = dimensions == 2 && !radial.is_gaussian();
    if is_disc && (1.0 / LENS_RATIO..LENS_RATIO).contains(&radius) {
        return lens(separation, radius);
    }
    let gap = radius - separation;
    let farthest = radius + separation;
    let edge = EdgeDistances { signed_nearest: gap, farthest, is_inside_beyond: false };
    integrate_shells(radial, edge, |distance| {
        let haversine = (gap + distance) * (farthest - distance) / (4.0 * distance * separation);
        let haversine = haversine.clamp(0.0, 1.0);
        // The share of a sphere within an angle of one direction is the haversine itself.
        if dimensions == 2 { arc_share(haversine) } else { haversine }
    })
}

/// On the sphere, with lengths in radians. The component must not reach its antipode.
pub(in crate::object) fn spherical(
    radial: Radial,
    scale: f64,
    separation: f64,
    radius: f64,
) -> f64 {
    let gap = radius - separation;
    let sum = radius + separation;
    let sin_separation = separation.sin();
    // The edge's farthest point may be nearer the other way round the sphere.
    let one_way = sum / scale;
    let other_way = (TAU - sum) / scale;
    let edge = EdgeDistances {
        signed_nearest: gap / scale,
        farthest: one_way.min(other_way),
        is_inside_beyond: other_way < one_way,
    };
    integrate_shells(radial, edge, |distance| {
        let angle = distance * scale;
        let haversine = ((gap + angle) / 2.0).sin() * ((sum - angle) / 2.0).sin()
            / (angle.sin() * sin_separation);
        arc_share(haversine.clamp(0.0, 1.0))
    })
}

/// The share of a circle within an angle of one direction, given that angle's haversine.
fn arc_share(haversine: f64) -> f64 {
    haversine.sqrt().asin() * 2.0 / PI
}

/// Adds up the shells. `share_inside` gives the share of one that the region's edge crosses.
fn integrate_shells(radial: Radial, edge: EdgeDistances, share_inside: impl Fn(f64) -> f64) -> f64 {
    let start = edge.signed_nearest.abs();
    let end = edge.farthest.min(radial.cutoff);
    let inner_shells = if edge.signed_nearest > 0.0 { radial.cdf(start) } else { 0.0 };
    let outer_shells = if edge.is_inside_beyond { 1.0 - radial.cdf(edge.farthest) } else { 0.0 };
    if start >= end {
        return inner_shells + outer_shells;
    }
    // If the edge passes close to the centre, the share changes quickly just beyond it.
    let breakpoints = [GRADING * start, GRADING * GRADING * start];
    let breakpoints = breakpoints.into_iter().filter(|&distance| distance < end / GRADING);
    let mut crossed_shells = 0.0;
    for range in intervals([start, end], breakpoints) {
        crossed_shells += integrate(range, TOLERANCE, |distance| {
            radial.density(distance) * share_inside(distance)
        });
    }
    inner_shells + outer_shells + crossed_shells
}

/// The share of the unit disc within another disc.
///
/// The two centres and the two crossings of the circles form a kite. The discs' sectors between the
/// crossings together cover the lens once, and the kite once more.
fn lens(separation: f64, radius: f64) -> f64 {
    if separation >= 1.0 + radius {
        return 0.0;
    }
    if separation <= (1.0 - radius).abs() {
        return (radius * radius).min(1.0);
    }
    // Heron's formula for the triangle of both centres and one crossing, which is half the kite.
    let product = (1.0 + radius - separation)
        * (separation + (1.0 - radius))
        * (separation - (1.0 - radius))
        * (separation + 1.0 + radius);
    let kite_area = product.sqrt() / 2.0;
    // That triangle's angle at each centre.
    let difference_of_squares = (1.0 - radius) * (1.0 + radius);
    let unit_angle = kite_area.atan2((separation * separation + difference_of_squares) / 2.0);
    let other_angle = kite_area.atan2((separation * separation - difference_of_squares) / 2.0);
    (unit_angle + radius * radius * other_angle - kite_area) / PI
}
