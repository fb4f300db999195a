//! A lower bound on the expected distance of two components, which takes no integral.
//!
//! Every component is symmetric about its centre, and distance is convex. So moving one of the two
//! to its centre can only lower the expected distance, and what is left is at least the distance of
//! the centres, and at least the other one's mean offset from its own centre.

use std::f64::consts::FRAC_PI_2;

use crate::geometry::Space;
use crate::object::{Component, ComponentPair, Spread};

/// Keeps the bound below an integral that has come out slightly low.
const SLACK: f64 = 0.999;
/// In up to three dimensions, a Gaussian cut at c lies on average at least this times c sigmas from
/// its centre along any axis, for c up to [`MAX_COUNTED_CUT`]. A later cut only adds to that.
const OFFSET_PER_CUT: f64 = 0.3;
const MAX_COUNTED_CUT: f64 = 2.0;

pub(super) fn min_mean_distance(space: Space, a: Component<'_>, b: Component<'_>) -> f64 {
    let centre_distance = ComponentPair::new(space, a, b).centre_distance();
    // On the sphere, distance is convex only up to a quarter of the way round.
    if space == Space::Sphere
        && centre_distance + reach(a) + reach(b) > FRAC_PI_2 * Space::SPHERE_RADIUS
    {
        return 0.0;
    }
    SLACK * centre_distance.max(min_mean_offset(a)).max(min_mean_offset(b))
}

fn min_mean_offset(component: Component<'_>) -> f64 {
    match component {
        Component::Point(_) => 0.0,
        Component::Ball { centre, radius } => {
            let dimensions = centre.len() as f64;
            radius * dimensions / (dimensions + 1.0)
        }
        Component::Rectangle { low, high } => {
            let widths = low.iter().zip(high).map(|(low, high)| high - low);
            widths.fold(0.0, f64::max) / 4.0
        }
        Component::Gaussian { spread, truncate, .. } => {
            let sigma = match spread {
                Spread::Correlated { sigma_x, sigma_y, .. } => sigma_x.max(sigma_y),
                _ => spread.sigma_bound(),
            };
            OFFSET_PER_CUT * truncate.min(MAX_COUNTED_CUT) * sigma
        }
    }
}

/// At least the farthest that a component of the sphere lies from its centre.
fn reach(component: Component<'_>) -> f64 {
    match component {
        Component::Ball { radius, .. } => radius,
        Component::Gaussian { spread, truncate, .. } => truncate * spread.sigma_bound(),
        Component::Point(_) | Component::Rectangle { .. } => 0.0,
    }
}
