//! Lines and rings of many segments, and exact tests of points, boxes and edges against them.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::hierarchy::BoxHierarchy;
use super::plane::{Intervals, Point, bounding_box, orientation, orientation_range, overlap};
use super::rect::Relation;
use super::strips::Strip;

/// Two or more vertices, joined in order. A ring ends with the vertex that it starts with.
#[derive(Debug)]
pub(super) struct Polyline {
    pub vertices: Vec<Point>,
    pub segments: BoxHierarchy,
    /// One for each node of `segments`.
    pub strips: Vec<Strip>,
}

impl Polyline {
    pub fn new(vertices: Vec<Point>) -> Polyline {
        let segment_box = |index: usize| bounding_box(&vertices[index..index + 2]);
        let segments = BoxHierarchy::new(vertices.len() - 1, segment_box);
        let strips = Strip::for_each_run(&vertices, &segments);
        Polyline { vertices, segments, strips }
    }

    /// The bounding box.
    pub fn sides(&self) -> Intervals {
        self.segments.sides()
    }

    #[inline(always)]
    pub fn segment(&self, index: usize) -> [Point; 2] {
        [self.vertices[index], self.vertices[index + 1]]
    }

    /// The first vertex of each segment, except that a run of segments whose box misses `near`
    /// is replaced by one segment. That stays in the run's box, so for a ring nothing changes
    /// within `near`.
    pub fn simplified_outside(&self, near: &Intervals) -> Vec<Point> {
        let kept = RefCell::new(Vec::new());
        let keep = |index: usize| kept.borrow_mut().push(self.vertices[index]);
        let enter_run = |sides: &Intervals, run: Range<usize>| {
            let is_near = overlap(sides, near);
            if !is_near {
                keep(run.start);
            }
            is_near
        };
        self.segments.any(enter_run, |index| {
            keep(index);
            false
        });
        kept.into_inner()
    }

    /// How many segments cross an edge. Those that only touch it do not count.
    pub fn count_crossings(&self, edge: [Point; 2]) -> usize {
        let mut count = 0;
        self.segments.any_near(&bounding_box(&edge), |index| {
            let segment = self.segment(index);
            if separates(edge, segment) && separates(segment, edge) {
                count += 1;
            }
            false
        });
        count
    }

    /// Whether any segment meets a closed box.
    pub fn touches(&self, sides: &Intervals) -> bool {
        self.segments.any_near(sides, |index| {
            let [a, b] = self.segment(index);
            if !overlap(&bounding_box(&[a, b]), sides) {
                return false;
            }
            let [least, greatest] = orientation_range(a, b, sides);
            least <= 0.0 && greatest >= 0.0
        })
    }

    /// Where a point lies with respect to a ring. `Crossing` means on the ring itself.
    ///
    /// This is the even-odd rule: a ray to the right from a point inside crosses the ring an odd
    /// number of times.
    pub fn locate(&self, point: Point) -> Relation {
        let [x, y] = point;
        let point_box = bounding_box(&[point]);
        let is_inside = Cell::new(false);
        let straddles_ray = |a: Point, b: Point| (a[1] > y) != (b[1] > y);

        let enter_run = |sides: &Intervals, run: Range<usize>| {
            // A run wholly to the right crosses the ray an odd number of times if its ends lie
            // on opposite sides of it, so its segments need not be visited.
            let [left, _] = sides[0];
            if left > x && straddles_ray(self.vertices[run.start], self.vertices[run.end]) {
                is_inside.set(!is_inside.get());
            }
            overlap(sides, &point_box)
        };
        let is_on_ring = self.segments.any(enter_run, |index| {
            let [a, b] = self.segment(index);
            if y < a[1].min(b[1]) || y > a[1].max(b[1]) {
                return false;
            }
            // The ray meets a rising edge from its left, and a falling one from its right.
            let side = orientation(a, b, point);
            if straddles_ray(a, b) && (side > 0.0) == (b[1] > a[1]) {
                is_inside.set(!is_inside.get());
            }
            side == 0.0 && overlap(&bounding_box(&[a, b]), &point_box)
        });

        if is_on_ring {
            Relation::Crossing
        } else if is_inside.get() {
            Relation::Inside
        } else {
            Relation::Outside
        }
    }
}

/// Whether the line through the first segment has the ends of the second on opposite sides.
fn separates([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    orientation(a, b, c) * orientation(a, b, d) < 0.0
}
