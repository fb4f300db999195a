//! The part of a ring within a box.

use super::chain::{Intervals, Point, edges};

/// Sutherland and Hodgman's clipping, which keeps how often a ring winds around each point within.
pub(crate) fn clip(mut ring: Vec<Point>, window: &Intervals) -> Vec<Point> {
    let mut kept = Vec::with_capacity(ring.len() + 4);
    for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let (limit, other) = (window[axis][end], 1 - axis);
        let within =
            |point: Point| if end == 0 { point[axis] >= limit } else { point[axis] <= limit };
        for [a, b] in edges(&ring) {
            if within(a) {
                kept.push(a);
            }
            if within(a) != within(b) {
                // From the nearer end, which loses fewer digits.
                let (a, b) =
                    if (limit - a[axis]).abs() < (limit - b[axis]).abs() { (a, b) } else { (b, a) };
                let mut crossing = [limit; 2];
                crossing[other] =
                    a[other] + (b[other] - a[other]) * ((limit - a[axis]) / (b[axis] - a[axis]));
                kept.push(crossing);
            }
        }
        std::mem::swap(&mut ring, &mut kept);
        kept.clear();
    }
    ring
}
