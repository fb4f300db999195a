//! A corridor under L2 against a whole batch of boxes, down the strip trees of its lines.
//!
//! A point's distance from a run is that from its chord, give or take the strip's width.

use pulp::Arch;
use smallvec::SmallVec;

use super::corridor::{Corridor, MARGIN};
use super::lanes::{Classification, LANES, LaneMask, Lanes, max, min};
use super::plane::{Point, offset_between, overlap};
use super::plane_boxes::PlaneBoxes;
use super::polyline::Polyline;
use super::ring_lanes::PendingRun;
use super::simd::{Isa, Task, dispatch};

/// A box that is this many times as large as a strip is wide would seldom be decided further down.
const COARSE_ENOUGH: f64 = 32.0;
/// The square of a smaller distance could underflow.
const MIN_DISTANCE: f64 = 1e-100;

impl Corridor {
    /// Where the boxes in some lanes lie. One counts as inside only if it is near one run as a whole.
    pub(super) fn classify(
        &self,
        arch: Arch,
        boxes: &PlaneBoxes,
        lanes: LaneMask,
    ) -> Classification {
        let near = self.widened(&boxes.around(lanes));
        let mut inside = 0;
        let mut crossing = 0;
        self.lines.any_near(&near, |line| {
            if overlap(&line.sides(), &near) {
                let task =
                    LineTask { line, distance: self.distance, boxes, lanes: lanes & !inside };
                let found = dispatch(arch, task);
                inside |= found.inside;
                crossing |= found.crossing;
            }
            inside == lanes
        });
        Classification { inside, crossing: crossing & !inside }
    }
}

struct LineTask<'a> {
    line: &'a Polyline,
    distance: f64,
    boxes: &'a PlaneBoxes,
    lanes: LaneMask,
}

impl Task for LineTask<'_> {
    type Output = Classification;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Classification {
        let LineTask { line, distance, boxes, lanes } = self;
        let mut sizes: Lanes = [0.0; LANES];
        for (lane, size) in sizes.iter_mut().enumerate() {
            *size = min(boxes.right[lane] - boxes.left[lane], boxes.top[lane] - boxes.bottom[lane]);
        }
        let mut inside = 0;
        let mut crossing = 0;
        let mut pending = SmallVec::<[PendingRun; 32]>::new();
        pending.push(PendingRun { run: line.segments.root(), lanes });
        while let Some(PendingRun { run, lanes }) = pending.pop() {
            if lanes & !inside == 0 {
                continue;
            }
            let chord = [line.vertices[run.start], line.vertices[run.end]];
            let width = line.strips[run.node].width;
            let found = compare(isa, boxes, chord, distance, width);
            inside |= lanes & found.inside;
            let open = lanes & found.crossing & !inside;
            let needs_detail = isa.at_most(&sizes, COARSE_ENOUGH * width);
            crossing |= open & !needs_detail;
            let open = open & needs_detail;
            if open == 0 {
                continue;
            }
            if let Some(halves) = run.halves() {
                for run in halves {
                    pending.push(PendingRun { run, lanes: open });
                }
                continue;
            }
            for index in run.start..run.end {
                let found = compare(isa, boxes, line.segment(index), distance, 0.0);
                inside |= open & found.inside;
                crossing |= open & found.crossing;
            }
        }
        Classification { inside, crossing: crossing & !inside }
    }
}

/// Compares boxes with the points within `distance` of a run that keeps within `width` of a chord.
/// Each box is taken as the box around it that lies along the chord.
#[inline(always)]
fn compare(
    isa: impl Isa,
    boxes: &PlaneBoxes,
    [from, to]: [Point; 2],
    distance: f64,
    width: f64,
) -> Classification {
    let [dx, dy] = offset_between(from, to);
    let length = (dx * dx + dy * dy).sqrt();
    let [cos, sin] = if length > MIN_DISTANCE { [dx / length, dy / length] } else { [1.0, 0.0] };
    let mut nearest: Lanes = [0.0; LANES];
    let mut farthest: Lanes = [0.0; LANES];
    for lane in 0..LANES {
        let half_width = (boxes.right[lane] - boxes.left[lane]) / 2.0;
        let half_height = (boxes.top[lane] - boxes.bottom[lane]) / 2.0;
        let x = boxes.left[lane] - from[0] + half_width;
        let y = boxes.bottom[lane] - from[1] + half_height;
        let rounding = MARGIN * (half_width + half_height);
        let reach_along = half_width * cos.abs() + half_height * sin.abs() + rounding;
        let reach_across = half_width * sin.abs() + half_height * cos.abs() + rounding;
        let past_an_end = (x * cos + y * sin - length / 2.0).abs() - length / 2.0;
        let across = (y * cos - x * sin).abs();
        nearest[lane] = squared_gap(past_an_end - reach_along, across - reach_across);
        farthest[lane] = squared_gap(past_an_end + reach_along, across + reach_across);
    }
    let doubt = width + MARGIN * (distance + length) + 2.0 * MIN_DISTANCE;
    let touching = isa.at_most(&nearest, (distance + doubt).powi(2));
    let inside = isa.at_most(&farthest, (distance - doubt).powi(2));
    let inside = if distance > doubt + MIN_DISTANCE { inside } else { 0 };
    Classification { inside, crossing: touching & !inside }
}

#[inline(always)]
fn squared_gap(along: f64, across: f64) -> f64 {
    max(along, 0.0).powi(2) + max(across, 0.0).powi(2)
}
