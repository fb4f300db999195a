//! Where the centres of components lie in flat space. A box's centre is its middle.

use crate::object::Component;

/// A thinner box is taken as flat, since squares of lengths must not underflow.
const MIN_HALF_SIDE: f64 = 1e-101;

/// Half of a box's side, and zero for any other component.
pub(super) fn half_side(component: Component<'_>, axis: usize) -> f64 {
    let Component::Rectangle { low, high } = component else { return 0.0 };
    let half = (high[axis] - low[axis]) / 2.0;
    if half < MIN_HALF_SIDE { 0.0 } else { half }
}

/// The distance between two centres along one axis. The middles of boxes are never formed, since
/// that would round away the digits of a small box far from the origin.
pub(super) fn separation_on(axis: usize, a: Component<'_>, b: Component<'_>) -> f64 {
    let between_corners = b.position()[axis] - a.position()[axis];
    (between_corners + (half_side(b, axis) - half_side(a, axis))).abs()
}
