//! The part of a ring within a box.

use super::plane::{Intervals, Point, edges};

/// The line along one side of a box, with the half-plane that holds the box.
#[derive(Clone, Copy)]
struct ClipLine {
    axis: usize,
    limit: f64,
    is_lower_limit: bool,
}

/// Sutherland and Hodgman's clipping, which cuts the ring by each side of the box in turn. It keeps
/// how often the ring winds around each point within the box.
pub(crate) fn clip(mut ring: Vec<Point>, clip_box: &Intervals) -> Vec<Point> {
    let [[left, right], [bottom, top]] = *clip_box;
    let lines = [
        ClipLine { axis: 0, limit: left, is_lower_limit: true },
        ClipLine { axis: 0, limit: right, is_lower_limit: false },
        ClipLine { axis: 1, limit: bottom, is_lower_limit: true },
        ClipLine { axis: 1, limit: top, is_lower_limit: false },
    ];
    let mut kept = Vec::with_capacity(ring.len() + lines.len());
    for line in lines {
        for [a, b] in edges(&ring) {
            if line.keeps(a) {
                kept.push(a);
            }
            if line.keeps(a) != line.keeps(b) {
                kept.push(line.crossing(a, b));
            }
        }
        std::mem::swap(&mut ring, &mut kept);
        kept.clear();
    }
    ring
}

impl ClipLine {
    #[inline]
    fn keeps(self, point: Point) -> bool {
        if self.is_lower_limit {
            point[self.axis] >= self.limit
        } else {
            point[self.axis] <= self.limit
        }
    }

    /// Where an edge crosses the line.
    #[inline]
    fn crossing(self, a: Point, b: Point) -> Point {
        let ClipLine { axis, limit, .. } = self;
        let other_axis = 1 - axis;
        // Interpolating from the nearer end loses fewer digits.
        let a_is_nearer = (limit - a[axis]).abs() < (limit - b[axis]).abs();
        let [near, far] = if a_is_nearer { [a, b] } else { [b, a] };
        let fraction = (limit - near[axis]) / (far[axis] - near[axis]);
        let mut crossing = [limit; 2];
        crossing[other_axis] = near[other_axis] + (far[other_axis] - near[other_axis]) * fraction;
        crossing
    }
}
