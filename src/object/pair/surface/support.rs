//! Whether no two positions of two shapes are within a distance, or all are.
//!
//! In the plane the differences of their positions form a convex set, which is known by its
//! farthest point in each direction. The question is how that set lies to the disc around the
//! origin.

use std::f64::consts::TAU;

use super::in_cap;
use super::layout::PairLayout;
use super::shape::{ShapeKind, SurfaceShape, direction_of, length};
use crate::geometry::{Point, dot};

/// Finds a direction to the precision of an `f64`.
const BISECTIONS: usize = 52;
/// A quarter of the outline that is halved this often is within 1e-9 of its chords.
const MAX_HALVINGS: u32 = 14;

/// Whether the shapes come no closer than `distance`.
pub(super) fn are_apart(layout: &PairLayout, distance: f64) -> bool {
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
pub(super) fn are_all_within(layout: &PairLayout, distance: f64) -> bool {
    if let Some(rounded) = RoundedBox::of(layout) {
        let corner = [0, 1].map(|axis| rounded.centre[axis] + rounded.half_sides[axis]);
        return length(corner) + rounded.radius <= distance;
    }
    let normals = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]];
    let tangents = normals.map(|normal| Tangent::new(layout, normal));
    tangents.array_windows().all(|&ends| arc_is_within(layout, ends, distance, MAX_HALVINGS))
}

/// On the unit sphere: whether any two points of the rims are nearer than `distance`.
pub(super) fn rims_come_within(layout: &PairLayout, distance: f64) -> bool {
    is_positive_on_rims(layout, |apart| distance - apart)
}

/// On the unit sphere: whether any two points of the rims are farther apart than `distance`.
pub(super) fn rims_go_beyond(layout: &PairLayout, distance: f64) -> bool {
    is_positive_on_rims(layout, |apart| apart - distance)
}

/// Climbs to the maxima of a function of the distance of two points, one on each rim, in ever
/// shorter steps of their angles.
fn is_positive_on_rims(layout: &PairLayout, score: impl Fn(f64) -> f64) -> bool {
    /// The climbs start at both ends of both axes of each shape.
    const STARTS: i32 = 4;
    /// At a maximum the error is the square of the last step, so this leaves about 1e-11.
    const HALVINGS: usize = 18;
    let (sin, cos) = layout.separation.sin_cos();
    let on_rim = |shape: &SurfaceShape, angle: f64| {
        in_cap::unit(shape.rim_point([angle.cos(), angle.sin()]))
    };
    let score_at = |[small, large]: [f64; 2]| {
        let from = in_cap::seen_from([cos, sin], on_rim(&layout.small, small));
        score(in_cap::angle_between(from, on_rim(&layout.large, large)))
    };
    for start in 0..STARTS * STARTS {
        let mut step = TAU / f64::from(STARTS);
        let mut best = [start / STARTS, start % STARTS].map(|index| f64::from(index) * step);
        let mut best_score = score_at(best);
        for _ in 0..HALVINGS {
            step /= 2.0;
            for [small, large] in [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]] {
                let angles = [best[0] + small, best[1] + large];
                let found = score_at(angles);
                if found > best_score {
                    best_score = found;
                    best = angles;
                }
            }
            if best_score > 0.0 {
                return true;
            }
        }
    }
    false
}

/// A line that touches the set of differences.
#[derive(Clone, Copy)]
struct Tangent {
    normal: Point,
    touches: Point,
}

impl Tangent {
    fn new(layout: &PairLayout, normal: Point) -> Tangent {
        Tangent { normal, touches: extreme_difference(layout, normal) }
    }
}

/// The outline between two tangents lies in the triangle of its ends and the tangents' crossing.
fn arc_is_within(
    layout: &PairLayout,
    ends: [Tangent; 2],
    distance: f64,
    halvings_left: u32,
) -> bool {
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
fn extreme_difference(layout: &PairLayout, direction: Point) -> Point {
    let small = extreme_point(&layout.small, direction);
    let large = extreme_point(&layout.large, direction);
    [0, 1].map(|axis| layout.offset[axis] + small[axis] + large[axis])
}

fn extreme_point(shape: &SurfaceShape, direction: Point) -> Point {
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
    fn of(layout: &PairLayout) -> Option<RoundedBox> {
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
