//! The points within a distance of a line in the plane.

use std::sync::{Arc, OnceLock};

use super::background;
use super::chain::{Chain, Intervals, Point, Scattered, sides_of, turn, turns};
use super::metric::Metric;
use super::rect::Relation;
use super::track::SphericalCorridor;
use crate::cancel::CancelFlag;
use crate::error::Result;

/// Boxes are judged with this much relative room, so that rounding cannot make the verdict on a
/// box contradict that on one of its points.
const ROOM: f64 = 1e-12;

#[derive(Debug)]
pub(crate) struct Corridor {
    lines: Scattered<Chain>,
    pub distance: f64,
    track: OnceLock<Arc<SphericalCorridor>>,
}

impl Corridor {
    pub fn new(lines: Vec<Vec<Point>>, distance: f64) -> Corridor {
        let lines = lines.into_iter().map(Chain::new).collect();
        Corridor {
            lines: Scattered::new(lines, |line| line.segments.sides()),
            distance,
            track: OnceLock::new(),
        }
    }

    pub fn sides(&self) -> Intervals {
        self.widened(&self.lines.sides())
    }

    pub fn line_sides(&self) -> Intervals {
        self.lines.sides()
    }

    /// The same lines and distance, taken as degrees and metres.
    pub fn track(self: &Arc<Self>, cancel: &CancelFlag) -> Result<Arc<SphericalCorridor>> {
        if let Some(track) = self.track.get() {
            return Ok(Arc::clone(track));
        }
        let vertex_count = self.lines.iter().map(|line| line.vertices.len()).sum();
        let corridor = Arc::clone(self);
        background::run(vertex_count, cancel, move || {
            Arc::clone(corridor.track.get_or_init(|| corridor.make_track()))
        })
    }

    fn make_track(&self) -> Arc<SphericalCorridor> {
        let segments = self
            .lines
            .iter()
            .flat_map(|line| line.vertices.windows(2).map(|ends| shorter_way(ends[0], ends[1])));
        Arc::new(SphericalCorridor::new(segments, self.distance))
    }

    fn widened(&self, sides: &Intervals) -> Intervals {
        let reach = self.distance * (1.0 + ROOM);
        sides.map(|[low, high]| [(low - reach).next_down(), (high + reach).next_up()])
    }

    pub fn any_segment_near(
        &self,
        sides: &Intervals,
        mut found: impl FnMut([Point; 2]) -> bool,
    ) -> bool {
        let near = self.widened(sides);
        self.lines.any_near(&near, |line| line.segments.any_near(&near, |i| found(line.segment(i))))
    }

    pub fn contains(&self, point: Point, metric: Metric) -> bool {
        self.any_segment_near(&sides_of(&[point]), |ends| {
            within(point, ends, self.distance, metric)
        })
    }

    pub fn relate(&self, sides: &Intervals, metric: Metric) -> Relation {
        let [x, y] = *sides;
        let corners = [[x[0], y[0]], [x[1], y[1]], [x[0], y[1]], [x[1], y[0]]];
        let centre = sides.map(|[low, high]| low.midpoint(high));
        let radius =
            metric
                .length([0, 1].map(|axis| {
                    (sides[axis][1] - centre[axis]).max(centre[axis] - sides[axis][0])
                }));
        let mut touched = false;
        let covered = self.any_segment_near(sides, |ends @ [a, b]| {
            let room = ROOM * (self.distance + radius + Metric::L1.length(from_to(a, b)));
            let reach = (self.distance + room) * normal_length(ends, metric);
            let [least, greatest] = turns(a, b, sides);
            if least > reach
                || greatest < -reach
                || !within(centre, ends, self.distance + radius + room, metric)
            {
                return false;
            }
            touched = true;
            // The points near one segment form a convex set.
            self.distance > room
                && corners.iter().all(|&corner| within(corner, ends, self.distance - room, metric))
        });
        match (covered, touched) {
            (true, _) => Relation::Inside,
            (false, true) => Relation::Crossing,
            (false, false) => Relation::Outside,
        }
    }
}

/// A step of more than 180 degrees of longitude is one across longitude 180.
fn shorter_way(from: Point, [lon, lat]: Point) -> [Point; 2] {
    let step = lon - from[0];
    [from, [if step.abs() > 180.0 { lon - 360.0 * (step / 360.0).round() } else { lon }, lat]]
}

fn from_to(a: Point, b: Point) -> Point {
    [b[0] - a[0], b[1] - a[1]]
}

/// The [`turn`] of a point at distance 1 from the line through the segment.
pub(crate) fn normal_length([a, b]: [Point; 2], metric: Metric) -> f64 {
    let dual = match metric {
        Metric::L2 => Metric::L2,
        Metric::L1 => Metric::Linf,
        Metric::Linf => Metric::L1,
    };
    dual.length(from_to(a, b))
}

/// Without divisions, so that a point at exactly `distance` on a grid counts as within it.
fn within(point: Point, ends @ [a, b]: [Point; 2], distance: f64, metric: Metric) -> bool {
    let (to_a, to_b) = (from_to(point, a), from_to(point, b));
    let near_line = || turn(a, b, point).abs() <= distance * normal_length(ends, metric);
    let dot = |u: Point, v: Point| u[0] * v[0] + u[1] * v[1];
    // The balls of L1 and L∞ are squares, which a segment meets unless an axis separates them.
    let meets_square = |faces: [Point; 2]| {
        faces.iter().all(|&face| {
            let (first, second) = (dot(to_a, face), dot(to_b, face));
            first.min(second) <= distance && first.max(second) >= -distance
        }) && near_line()
    };
    match metric {
        Metric::Linf => meets_square([[1.0, 0.0], [0.0, 1.0]]),
        Metric::L1 => meets_square([[1.0, 1.0], [1.0, -1.0]]),
        Metric::L2 if dot(to_a, from_to(a, b)) >= 0.0 => metric.length(to_a) <= distance,
        Metric::L2 if dot(to_b, from_to(a, b)) <= 0.0 => metric.length(to_b) <= distance,
        Metric::L2 => near_line(),
    }
}
