//! Whether no two positions of two shapes in the plane are within a distance, or all are.
//!
//! The differences of their positions form a convex set, which is known by its farthest point in
//! each direction. The question is how that set lies to the disc around the origin.

use super::layout::Layout;
use super::shape::{Shape, ShapeKind, direction_of, length};
use crate::geometry::{Point, dot};

/// Finds a direction to the precision of an `f64`.
const BISECTIONS: usize = 52;
/// A quarter of the outline that is halved this often is within 1e-9 of its chords.
const MAX_HALVINGS: u32 = 14;

/// Whether the shapes come no closer than `distance`.
pub(super) fn are_apart(layout: &Layout, distance: f64) -> bool {
    if let Some(rounded) = RoundedBox::of(layout) {
        let gaps = [0, 1].map(|axis| (rounded.centre[axis] - rounded.half_sides[axis]).max(0.0));
        return length(gaps) >= distance + rounded.radius;
    }
    // Look for a line between the set and the disc. The clearance is a concave function of the
    // slope of the line's normal, so bisection finds its maximum.
    let mut normal = direction_of(layout.offset);
    let sideways = [-normal[1], normal[0]];
    let mut left = sideways;
    let mut right = sideways.map(|coordinate| -coordinate);
    for _ in 0..BISECTIONS {
        let nearest = extreme_difference(layout, normal.map(|coordinate| -coordinate));
        if dot(nearest, normal) >= distance {
            return true;
        }
        if length(nearest) < distance {
            return false;
        }
        if dot(nearest, sideways) > distance * dot(normal, sideways) {
            right = normal;
        } else {
            left = normal;
        }
        normal = halfway(left, right);
    }
    false
}

/// Whether every two positions are within `distance`.
pub(super) fn are_all_within(layout: &Layout, distance: f64) -> bool {
    if let Some(rounded) = RoundedBox::of(layout) {
        let corner = [0, 1].map(|axis| rounded.centre[axis] + rounded.half_sides[axis]);
        return length(corner) + rounded.radius <= distance;
    }
    let normals = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]];
    let tangents = normals.map(|normal| Tangent::new(layout, normal));
    tangents.array_windows().all(|&ends| arc_is_within(layout, ends, distance, MAX_HALVINGS))
}

/// A line that touches the set of differences.
#[derive(Clone, Copy)]
struct Tangent {
    normal: Point,
    touches: Point,
}

impl Tangent {
    fn new(layout: &Layout, normal: Point) -> Tangent {
        Tangent { normal, touches: extreme_difference(layout, normal) }
    }
}

/// The outline between two tangents lies in the triangle of its ends and the tangents' crossing.
fn arc_is_within(layout: &Layout, ends: [Tangent; 2], distance: f64, halvings_left: u32) -> bool {
    let [first, last] = ends;
    if length(first.touches) > distance || length(last.touches) > distance {
        return false;
    }
    let forward = [-first.normal[1], first.normal[0]];
    let chord = [0, 1].map(|axis| last.touches[axis] - first.touches[axis]);
    let step = dot(chord, last.normal) / dot(forward, last.normal);
    let crossing = [0, 1].map(|axis| first.touches[axis] + step * forward[axis]);
    if length(crossing) <= distance || halvings_left == 0 {
        return true;
    }
    let middle = Tangent::new(layout, halfway(first.normal, last.normal));
    arc_is_within(layout, [first, middle], distance, halvings_left - 1)
        && arc_is_within(layout, [middle, last], distance, halvings_left - 1)
}

fn halfway(a: Point, b: Point) -> Point {
    direction_of([a[0] + b[0], a[1] + b[1]])
}

/// The difference of two positions that lies farthest in a direction.
fn extreme_difference(layout: &Layout, direction: Point) -> Point {
    let small = extreme_point(&layout.small, direction);
    let large = extreme_point(&layout.large, direction);
    [0, 1].map(|axis| layout.offset[axis] + small[axis] + large[axis])
}

fn extreme_point(shape: &Shape, direction: Point) -> Point {
    let [x, y] = shape.to_axes(direction);
    if shape.kind == ShapeKind::Box {
        return [shape.along.copysign(x), shape.across.copysign(y)];
    }
    shape.rim_point(direction_of([x * shape.along, y * shape.across]))
}

/// Without an ellipse the set is a box with round corners, for which the answers are exact.
struct RoundedBox {
    /// Mirrored into the first quadrant.
    centre: Point,
    half_sides: [f64; 2],
    radius: f64,
}

impl RoundedBox {
    fn of(layout: &Layout) -> Option<RoundedBox> {
        let centre = layout.offset.map(f64::abs);
        let mut rounded = RoundedBox { centre, half_sides: [0.0; 2], radius: 0.0 };
        for shape in [&layout.small, &layout.large] {
            if shape.kind == ShapeKind::Box {
                rounded.half_sides[0] += shape.along;
                rounded.half_sides[1] += shape.across;
            } else if shape.is_round() {
                rounded.radius += shape.reach;
            } else {
                return None;
            }
        }
        Some(rounded)
    }
}
