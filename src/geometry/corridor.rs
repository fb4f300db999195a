//! The points within a distance of a line in the plane.

use std::sync::{Arc, OnceLock};

use super::background;
use super::buffer::Outlines;
use super::hierarchy::ShapeIndex;
use super::metric::Metric;
use super::plane::{
    Intervals, Point, bounding_box, dot, offset_between, orientation, orientation_range,
};
use super::polyline::Polyline;
use super::rect::Relation;
use super::spherical_corridor::SphericalCorridor;
use crate::cancel::CancelFlag;
use crate::error::Result;

/// Boxes are judged with this relative margin, so that rounding cannot make the verdict on a
/// box contradict that on one of its points.
pub(super) const MARGIN: f64 = 1e-12;

#[derive(Debug)]
pub(crate) struct Corridor {
    pub(super) lines: ShapeIndex<Polyline>,
    pub distance: f64,
    /// Made when a query on the sphere first needs it.
    spherical: OnceLock<Arc<SphericalCorridor>>,
    /// In the plane, and on the sphere.
    pub(super) outlines: [Outlines; 2],
}

impl Corridor {
    pub fn new(lines: Vec<Vec<Point>>, distance: f64) -> Corridor {
        let lines = lines.into_iter().map(Polyline::new).collect();
        Corridor {
            lines: ShapeIndex::new(lines, Polyline::sides),
            distance,
            spherical: OnceLock::new(),
            outlines: Default::default(),
        }
    }

    /// A box around the corridor.
    pub fn sides(&self) -> Intervals {
        self.widened(&self.lines.sides())
    }

    /// The box around the lines alone.
    pub fn line_sides(&self) -> Intervals {
        self.lines.sides()
    }

    /// The same lines and distance, taken as degrees and metres.
    pub fn on_sphere(self: &Arc<Self>, cancel: &CancelFlag) -> Result<Arc<SphericalCorridor>> {
        if let Some(spherical) = self.spherical.get() {
            return Ok(Arc::clone(spherical));
        }
        let vertex_count = self.lines.iter().map(|line| line.vertices.len()).sum();
        let corridor = Arc::clone(self);
        background::run(vertex_count, cancel, move || {
            Arc::clone(corridor.spherical.get_or_init(|| corridor.make_spherical()))
        })
    }

    fn make_spherical(&self) -> Arc<SphericalCorridor> {
        let segments = self.lines.iter().flat_map(|line| line.vertices.array_windows());
        let segments = segments.map(|&[from, to]| shorter_way(from, to));
        Arc::new(SphericalCorridor::new(segments, self.distance))
    }

    /// A box grown by the corridor's distance, and rounded outward.
    pub(super) fn widened(&self, sides: &Intervals) -> Intervals {
        let reach = self.distance * (1.0 + MARGIN);
        sides.map(|[low, high]| [(low - reach).next_down(), (high + reach).next_up()])
    }

    /// Whether `found` holds for any segment, trying at least those within the distance of a box.
    pub fn any_segment_near(
        &self,
        sides: &Intervals,
        mut found: impl FnMut([Point; 2]) -> bool,
    ) -> bool {
        let near = self.widened(sides);
        self.lines.any_near(&near, |line| {
            line.segments.any_near(&near, |index| found(line.segment(index)))
        })
    }

    pub fn contains(&self, point: Point, metric: Metric) -> bool {
        self.any_segment_near(&bounding_box(&[point]), |segment| {
            is_within(point, segment, self.distance, metric)
        })
    }

    /// Where a box lies. It counts as inside only if it is near one segment as a whole.
    pub fn relate(&self, sides: &Intervals, metric: Metric) -> Relation {
        let [[left, right], [bottom, top]] = *sides;
        let corners = [[left, bottom], [right, top], [left, top], [right, bottom]];
        let centre = [left.midpoint(right), bottom.midpoint(top)];
        let half_width = (right - centre[0]).max(centre[0] - left);
        let half_height = (top - centre[1]).max(centre[1] - bottom);
        let radius = metric.length([half_width, half_height]);

        let mut is_touched = false;
        let is_covered = self.any_segment_near(sides, |segment| {
            let [a, b] = segment;
            let margin =
                MARGIN * (self.distance + radius + Metric::L1.length(offset_between(a, b)));
            // The box is clear of the segment if it is too far to one side of the segment's line,
            // or if the ball around it is too far from the segment.
            let reach = (self.distance + margin) * normal_length(segment, metric);
            let [least, greatest] = orientation_range(a, b, sides);
            if least > reach || greatest < -reach {
                return false;
            }
            if !is_within(centre, segment, self.distance + radius + margin, metric) {
                return false;
            }
            is_touched = true;
            // The points near one segment form a convex set, so the corners decide.
            self.distance > margin
                && corners
                    .iter()
                    .all(|&corner| is_within(corner, segment, self.distance - margin, metric))
        });

        if is_covered {
            Relation::Inside
        } else if is_touched {
            Relation::Crossing
        } else {
            Relation::Outside
        }
    }
}

/// A segment that goes the short way round: a step of more than 180 degrees of longitude is taken
/// as one across longitude 180.
pub(super) fn shorter_way(from: Point, to: Point) -> [Point; 2] {
    let [lon, lat] = to;
    let step = lon - from[0];
    if step.abs() > 180.0 {
        return [from, [lon - 360.0 * (step / 360.0).round(), lat]];
    }
    [from, to]
}

/// The [`orientation`] of a point at distance 1 from the line through the segment. That is the
/// length of the line's normal under the dual of the metric.
pub(crate) fn normal_length([a, b]: [Point; 2], metric: Metric) -> f64 {
    let dual = match metric {
        Metric::L2 => Metric::L2,
        Metric::L1 => Metric::Linf,
        Metric::Linf => Metric::L1,
    };
    dual.length(offset_between(a, b))
}

/// Whether a point is within a distance of a segment. There is no division, so that a point on a
/// grid at exactly that distance counts as within it.
fn is_within(point: Point, segment: [Point; 2], distance: f64, metric: Metric) -> bool {
    let [a, b] = segment;
    let along = offset_between(a, b);
    let to_a = offset_between(point, a);
    let to_b = offset_between(point, b);
    let is_near_line =
        || orientation(a, b, point).abs() <= distance * normal_length(segment, metric);
    // The balls of L1 and L∞ are squares. By the separating axis theorem, a segment meets a square
    // unless they lie apart along the normal of one of the square's sides, or of the segment.
    let overlaps_along = |normal: Point| {
        let first = dot(to_a, normal);
        let second = dot(to_b, normal);
        first.min(second) <= distance && first.max(second) >= -distance
    };
    match metric {
        Metric::Linf => overlaps_along([1.0, 0.0]) && overlaps_along([0.0, 1.0]) && is_near_line(),
        Metric::L1 => overlaps_along([1.0, 1.0]) && overlaps_along([1.0, -1.0]) && is_near_line(),
        // The segment's nearest point is one of its ends, or lies between them.
        Metric::L2 if dot(to_a, along) >= 0.0 => metric.length(to_a) <= distance,
        Metric::L2 if dot(to_b, along) <= 0.0 => metric.length(to_b) <= distance,
        Metric::L2 => is_near_line(),
    }
}
