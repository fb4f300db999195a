//! A round component in a round region, which depends only on their sizes and their distance.

use std::f64::consts::{PI, TAU};

use super::quadrature::{integrate, intervals};
use crate::object::Radial;

/// Beyond this ratio of sizes, the lens's closed form loses more digits than quadrature does.
const LENS_RATIO: f64 = 100.0;

/// In flat space of two or three dimensions, with lengths in units of the component's scale.
pub(super) fn flat(radial: Radial, dimensions: usize, apart: f64, radius: f64) -> f64 {
    if dimensions == 2 && !radial.is_gaussian() && (1.0 / LENS_RATIO..LENS_RATIO).contains(&radius)
    {
        return lens(apart, radius);
    }
    let gap = radius - apart;
    shells(radial, gap, [radius + apart], |distance| {
        let haversine = ((gap + distance) * (radius + apart - distance) / (4.0 * distance * apart))
            .clamp(0.0, 1.0);
        if dimensions == 2 { arc_share(haversine) } else { haversine }
    })
}

/// On the sphere, with lengths in radians. The component must not reach its antipode.
pub(super) fn spherical(radial: Radial, scale: f64, apart: f64, radius: f64) -> f64 {
    let (gap, sum, sin_apart) = (radius - apart, radius + apart, apart.sin());
    shells(radial, gap / scale, [sum / scale, (TAU - sum) / scale], |distance| {
        let angle = distance * scale;
        let haversine =
            ((gap + angle) / 2.0).sin() * ((sum - angle) / 2.0).sin() / (angle.sin() * sin_apart);
        arc_share(haversine.clamp(0.0, 1.0))
    })
}

/// The share of a circle within an angle of one direction, given that angle's haversine.
fn arc_share(haversine: f64) -> f64 {
    haversine.sqrt().asin() * 2.0 / PI
}

/// Adds up the shells around the component's centre, of which `share` says how much is inside.
/// The region's edge is nearest at `gap`, which is positive inside, and farthest at the least of `far`.
fn shells<const N: usize>(
    radial: Radial,
    gap: f64,
    far: [f64; N],
    share: impl Fn(f64) -> f64,
) -> f64 {
    let (near, far_edge) = (gap.abs(), far.into_iter().fold(f64::INFINITY, f64::min));
    let core = if gap > 0.0 { radial.within(near) } else { 0.0 };
    // Past the edge's farthest point, a region of more than half the sphere holds everything.
    let rim = if far_edge < far[0] { 1.0 - radial.within(far_edge) } else { 0.0 };
    let end = far_edge.min(radial.cut);
    if near >= end {
        return core + rim;
    }
    // Close to the edge, the share changes on the scale of the gap.
    let crossed =
        intervals([near, end], [8.0 * near, 64.0 * near].into_iter().filter(|&at| at < end / 8.0));
    let part =
        |range| integrate(range, 1e-7, |distance| radial.density(distance) * share(distance));
    core + rim + crossed.into_iter().map(part).sum::<f64>()
}

/// The share of the unit disc within another disc.
fn lens(apart: f64, radius: f64) -> f64 {
    if apart >= 1.0 + radius {
        return 0.0;
    }
    if apart <= (1.0 - radius).abs() {
        return (radius * radius).min(1.0);
    }
    // Twice the area of the triangle of both centres and one crossing, by Heron's formula.
    let product = (1.0 + radius - apart)
        * (apart + (1.0 - radius))
        * (apart - (1.0 - radius))
        * (apart + 1.0 + radius);
    let kite = product.sqrt() / 2.0;
    let own = kite.atan2((apart * apart + (1.0 - radius) * (1.0 + radius)) / 2.0);
    let other = kite.atan2((apart * apart - (1.0 - radius) * (1.0 + radius)) / 2.0);
    (own + radius * radius * other - kite) / PI
}
