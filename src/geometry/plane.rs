//! Points, rings and boxes in the plane.

use super::lanes::{max, min};

pub(crate) type Point = [f64; 2];
/// A box, as its interval `[low, high]` along each axis.
pub(crate) type Intervals<const N: usize = 2> = [[f64; 2]; N];

/// Twice the signed area of the triangle: positive where `point` lies left of the line from `a`
/// to `b`, and zero on it. The sign is exact.
pub(super) fn orientation(a: Point, b: Point, point: Point) -> f64 {
    let coord = |[x, y]: Point| robust::Coord { x, y };
    robust::orient2d(coord(a), coord(b), coord(point))
}

/// The least and greatest [`orientation`] of any point of a box. They belong to the two corners
/// that lie farthest to the right and to the left of the line.
pub(super) fn orientation_range(a: Point, b: Point, sides: &Intervals) -> [f64; 2] {
    let [[left, right], [bottom, top]] = *sides;
    let [least_x, greatest_x] = if b[1] > a[1] { [right, left] } else { [left, right] };
    let [least_y, greatest_y] = if b[0] > a[0] { [bottom, top] } else { [top, bottom] };
    [orientation(a, b, [least_x, least_y]), orientation(a, b, [greatest_x, greatest_y])]
}

/// The vector from one point to another.
#[inline(always)]
pub(crate) fn offset_between(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

#[inline(always)]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// Positive if `b` points anticlockwise of `a`.
#[inline(always)]
pub(crate) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub(crate) fn distance_to_segment(point: Point, [a, b]: [Point; 2]) -> f64 {
    let [x, y] = offset_between(a, point);
    let [dx, dy] = offset_between(a, b);
    let squared_length = (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
    let fraction = ((x * dx + y * dy) / squared_length).clamp(0.0, 1.0);
    ((x - fraction * dx).powi(2) + (y - fraction * dy).powi(2)).sqrt()
}

/// The edges of a ring whose last vertex is joined to its first.
pub(crate) fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
}

/// The shoelace formula: positive for a ring that runs anticlockwise. It works from the first
/// vertex, so that a small ring far from the origin keeps its digits.
pub(crate) fn signed_area(ring: &[Point]) -> f64 {
    let Some(&[x, y]) = ring.first() else { return 0.0 };
    let cross_product = |[a, b]: [Point; 2]| (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
    edges(ring).map(cross_product).sum::<f64>() / 2.0
}

#[inline(always)]
pub(super) fn bounding_box(points: &[Point]) -> Intervals {
    let [mut left, mut bottom] = [f64::INFINITY; 2];
    let [mut right, mut top] = [f64::NEG_INFINITY; 2];
    for &[x, y] in points {
        left = min(left, x);
        right = max(right, x);
        bottom = min(bottom, y);
        top = max(top, y);
    }
    [[left, right], [bottom, top]]
}

/// Whether two closed boxes share a point.
#[inline]
pub(super) fn overlap<const N: usize>(a: &Intervals<N>, b: &Intervals<N>) -> bool {
    (0..N).all(|axis| {
        let [a_low, a_high] = a[axis];
        let [b_low, b_high] = b[axis];
        a_low <= b_high && b_low <= a_high
    })
}
