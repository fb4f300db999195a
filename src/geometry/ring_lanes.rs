//! A ring against a whole batch of boxes, down its strip tree.
//!
//! A box that is clear of a run's strip cannot tell the run from its chord, so only the other lanes
//! descend. A box within rounding of an edge counts as crossing it.

use pulp::Arch;
use smallvec::SmallVec;

use super::hierarchy::Run;
use super::lanes::{Classification, LANES, LaneMask, Lanes, max};
use super::plane::{Intervals, Point, bounding_box, offset_between};
use super::plane_boxes::PlaneBoxes;
use super::polyline::Polyline;
use super::simd::{Isa, Task, dispatch};

/// Covers the rounding of an orientation, as a share of its terms.
const ORIENTATION_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A run of more segments is worth a second test, for the boxes that it surely passes through.
const LONG_RUN: usize = 16;

/// A run, and the lanes that its ancestors left undecided.
pub(super) struct PendingRun {
    pub run: Run,
    pub lanes: LaneMask,
}

impl Polyline {
    /// Which boxes in some lanes a ring holds by the even-odd rule, and which it may meet.
    pub fn classify(&self, arch: Arch, boxes: &PlaneBoxes, lanes: LaneMask) -> Classification {
        dispatch(arch, RingTask { ring: self, boxes, lanes })
    }
}

struct RingTask<'a> {
    ring: &'a Polyline,
    boxes: &'a PlaneBoxes,
    lanes: LaneMask,
}

impl Task for RingTask<'_> {
    type Output = Classification;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Classification {
        let RingTask { ring, boxes, lanes } = self;
        let mut odd = 0;
        let mut crossing = 0;
        let mut pending = SmallVec::<[PendingRun; 32]>::new();
        pending.push(PendingRun { run: ring.segments.root(), lanes });
        while let Some(PendingRun { run, lanes }) = pending.pop() {
            let lanes = lanes & !crossing;
            if lanes == 0 {
                continue;
            }
            let chord = [ring.vertices[run.start], ring.vertices[run.end]];
            let width = ring.strips[run.node].width;
            let verdict = compare(isa, boxes, chord, ring.segments.sides_of(run), width);
            odd ^= lanes & verdict.crosses_ray;
            let near = lanes & verdict.near;
            if near == 0 {
                continue;
            }
            if run.len() > LONG_RUN {
                crossing |= near & pierced(isa, boxes, chord, width);
            }
            if let Some(halves) = run.halves() {
                for run in halves {
                    pending.push(PendingRun { run, lanes: near });
                }
                continue;
            }
            for index in run.start..run.end {
                let edge = ring.segment(index);
                let verdict = compare(isa, boxes, edge, &bounding_box(&edge), 0.0);
                odd ^= near & verdict.crosses_ray;
                crossing |= near & verdict.near;
            }
        }
        Classification { inside: odd & !crossing, crossing }
    }
}

struct StripVerdict {
    /// The boxes that may meet the strip.
    near: LaneMask,
    /// Those of the others from whose low corner a ray to the right crosses the chord.
    crosses_ray: LaneMask,
}

/// Compares boxes with the part of `sides` that is within `width` of a chord's line.
#[inline(always)]
fn compare(
    isa: impl Isa,
    boxes: &PlaneBoxes,
    chord: [Point; 2],
    sides: &Intervals,
    width: f64,
) -> StripVerdict {
    let [[left, right], [bottom, top]] = *sides;
    let line = UpwardLine::through(chord, boxes);
    let rounding = line.dx.abs() * (top - bottom) + line.dy * (right - left);
    let reach = width * (line.dx.abs() + line.dy) + ORIENTATION_ROUNDING * rounding;
    let [low, high] = line.heights;

    let mut gaps: Lanes = [0.0; LANES];
    let mut ray_gaps: Lanes = [0.0; LANES];
    for lane in 0..LANES {
        let [least, greatest] = line.orientations(boxes, lane);
        let to_the_right = boxes.left[lane] - right;
        let before = max(left - boxes.right[lane], least - reach);
        let behind = max(to_the_right, -greatest - reach);
        let beside = max(bottom - boxes.top[lane], boxes.bottom[lane] - top);
        gaps[lane] = max(max(before, behind), beside);
        let is_level = (low <= boxes.bottom[lane]) & (boxes.bottom[lane] < high);
        let is_before = (before > 0.0) & (to_the_right <= 0.0);
        ray_gaps[lane] = if is_level & is_before { 0.0 } else { 1.0 };
    }
    StripVerdict { near: isa.at_most(&gaps, 0.0), crosses_ray: isa.at_most(&ray_gaps, 0.0) }
}

/// The boxes that the chord meets even once they are shrunk by `width`. The run meets them too,
/// since it comes that near to every point of its chord.
#[inline(always)]
fn pierced(isa: impl Isa, boxes: &PlaneBoxes, chord: [Point; 2], width: f64) -> LaneMask {
    let [[left, right], [bottom, top]] = bounding_box(&chord);
    let line = UpwardLine::through(chord, boxes);
    let reach = width * (line.dx.abs() + line.dy);
    let mut gaps: Lanes = [0.0; LANES];
    for (lane, gap) in gaps.iter_mut().enumerate() {
        let [least, greatest] = line.orientations(boxes, lane);
        let along_x = max(left - boxes.right[lane], boxes.left[lane] - right);
        let along_y = max(bottom - boxes.top[lane], boxes.bottom[lane] - top);
        let thinness =
            max(boxes.left[lane] - boxes.right[lane], boxes.bottom[lane] - boxes.top[lane]);
        let along_axes = max(max(along_x, along_y), thinness / 2.0) + width;
        *gap = max(along_axes, max(least, -greatest) + reach);
    }
    isa.at_most(&gaps, 0.0)
}

/// The line through a chord, directed upward.
struct UpwardLine<'a> {
    start: Point,
    dx: f64,
    dy: f64,
    /// The y of the chord's lower and upper end.
    heights: [f64; 2],
    /// The y of each box's corner that is farthest to the right of the line, and to the left.
    rightmost_y: &'a Lanes,
    leftmost_y: &'a Lanes,
}

impl<'a> UpwardLine<'a> {
    #[inline(always)]
    fn through([a, b]: [Point; 2], boxes: &'a PlaneBoxes) -> UpwardLine<'a> {
        let [start, end] = std::hint::select_unpredictable(a[1] <= b[1], [a, b], [b, a]);
        let [dx, dy] = offset_between(start, end);
        let rising = [&boxes.bottom, &boxes.top];
        let falling = [&boxes.top, &boxes.bottom];
        let [rightmost_y, leftmost_y] = std::hint::select_unpredictable(dx > 0.0, rising, falling);
        UpwardLine { start, dx, dy, heights: [start[1], end[1]], rightmost_y, leftmost_y }
    }

    /// The least and greatest orientation of a box's points, which is positive on the left.
    #[inline(always)]
    fn orientations(&self, boxes: &PlaneBoxes, lane: usize) -> [f64; 2] {
        let [x, y] = self.start;
        [
            self.dx * (self.rightmost_y[lane] - y) - self.dy * (boxes.right[lane] - x),
            self.dx * (self.leftmost_y[lane] - y) - self.dy * (boxes.left[lane] - x),
        ]
    }
}
