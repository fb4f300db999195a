//! Balls and boxes against batches of boxes and points.
//!
//! A point is tested with the same operations, in the same order, as the nearest and the farthest
//! point of a box. Rounding is monotonic, so the verdict on a box holds for all of its points.

use pulp::Arch;

use crate::geometry::lanes::{Boxes, Classification, LANES, LaneMask, Points, max};
use crate::geometry::metric::Metric;
use crate::geometry::rect::{Rect, Relation};
use crate::geometry::simd::{Isa, Task, dispatch};
use crate::limits::MAX_COORDINATE;

/// Points are taken this many at a time, since their blocks are often less than half full.
const POINT_LANES: usize = 8;
/// A ball's box is larger by this share, for the points that are inside only by rounding.
const OUTER_MARGIN: f64 = 1e-14;
/// From any centre this reaches all coordinates, and a box of that size stays finite.
const MAX_OUTER_REACH: f64 = 4.0 * MAX_COORDINATE;

/// The shapes that vector instructions can test.
pub(super) enum Kernel {
    Ball(Ball),
    Rect(Rect),
}

pub(super) struct Ball {
    pub centre: Vec<f64>,
    radius: f64,
    pub metric: Metric,
    /// See [`Metric::scale_for`].
    pub scale: f64,
    /// The metric's total at the scaled radius.
    pub limit: f64,
}

impl Ball {
    pub fn new(centre: &[f64], radius: f64, metric: Metric) -> Ball {
        let scale = Metric::scale_for(radius);
        let limit = metric.total([radius * scale]);
        Ball { centre: centre.to_vec(), radius, metric, scale, limit }
    }

    /// A box around the ball.
    pub fn outer(&self) -> Rect {
        let reach = (self.radius * (1.0 + OUTER_MARGIN)).min(MAX_OUTER_REACH);
        Rect::from_fn(self.centre.len(), |axis| {
            [self.centre[axis] - reach, self.centre[axis] + reach]
        })
    }
}

/// A shape whose test takes one axis at a time. A point has a gap along each axis, and is inside
/// if the total of its gaps is at most a limit.
///
/// For a ball, a gap is the distance from the centre, and the metric adds them. For a box, it is
/// the distance beyond the nearer face, the total is their maximum, and the limit is zero.
trait SeparableShape: Copy {
    fn axes(self) -> usize;
    /// A function from an interval's ends to the least and greatest gap of any value in it.
    fn gaps(self, axis: usize) -> impl Fn(f64, f64) -> [f64; 2];
    /// A function from a value to its gap, which is what `gaps` gives for an interval of no length.
    fn gap(self, axis: usize) -> impl Fn(f64) -> f64;
    fn add(self, total: f64, gap: f64) -> f64;
    fn limit(self) -> f64;
}

/// A ball whose metric is known to the compiler. `METRIC` is an index into [`Metric::ALL`].
#[derive(Clone, Copy)]
struct MetricBall<'a, const METRIC: usize> {
    ball: &'a Ball,
}

impl<const METRIC: usize> MetricBall<'_, METRIC> {
    const METRIC: Metric = Metric::ALL[METRIC];
}

impl<const METRIC: usize> SeparableShape for MetricBall<'_, METRIC> {
    #[inline(always)]
    fn axes(self) -> usize {
        self.ball.centre.len()
    }

    #[inline(always)]
    fn gaps(self, axis: usize) -> impl Fn(f64, f64) -> [f64; 2] {
        let centre = self.ball.centre[axis];
        let scale = self.ball.scale;
        #[inline(always)]
        move |low, high| {
            // How far the interval lies above and below the centre. At most one is positive.
            let above = (low - centre) * scale;
            let below = (centre - high) * scale;
            [max(max(above, below), 0.0), max(-above, -below)]
        }
    }

    #[inline(always)]
    fn gap(self, axis: usize) -> impl Fn(f64) -> f64 {
        let centre = self.ball.centre[axis];
        let scale = self.ball.scale;
        #[inline(always)]
        move |value| ((value - centre) * scale).abs()
    }

    #[inline(always)]
    fn add(self, total: f64, gap: f64) -> f64 {
        Self::METRIC.add(total, gap)
    }

    #[inline(always)]
    fn limit(self) -> f64 {
        self.ball.limit
    }
}

impl SeparableShape for &Rect {
    #[inline(always)]
    fn axes(self) -> usize {
        Rect::axes(self)
    }

    #[inline(always)]
    fn gaps(self, axis: usize) -> impl Fn(f64, f64) -> [f64; 2] {
        let [from, to] = self.side(axis);
        #[inline(always)]
        move |low, high| [max(from - high, low - to), max(from - low, high - to)]
    }

    #[inline(always)]
    fn gap(self, axis: usize) -> impl Fn(f64) -> f64 {
        let [from, to] = self.side(axis);
        #[inline(always)]
        move |value| max(from - value, value - to)
    }

    #[inline(always)]
    fn add(self, total: f64, gap: f64) -> f64 {
        max(total, gap)
    }

    #[inline(always)]
    fn limit(self) -> f64 {
        0.0
    }
}

/// Evaluates `$body` with `$shape` bound to the kernel as a [`SeparableShape`]. A closure would
/// not do, since each arm has another type.
macro_rules! with_shape {
    ($kernel:expr, |$shape:ident| $body:expr) => {
        match $kernel {
            Kernel::Rect($shape) => $body,
            Kernel::Ball(ball) => match ball.metric {
                Metric::L2 => {
                    let $shape = MetricBall::<{ Metric::L2 as usize }> { ball };
                    $body
                }
                Metric::L1 => {
                    let $shape = MetricBall::<{ Metric::L1 as usize }> { ball };
                    $body
                }
                Metric::Linf => {
                    let $shape = MetricBall::<{ Metric::Linf as usize }> { ball };
                    $body
                }
            },
        }
    };
}

impl Kernel {
    #[inline]
    pub fn classify(&self, arch: Arch, boxes: &impl Boxes) -> Classification {
        with_shape!(self, |shape| dispatch(arch, ClassifyBatch { shape, boxes }))
    }

    #[inline(always)]
    pub fn select(&self, arch: Arch, points: Points<'_>) -> LaneMask {
        with_shape!(self, |shape| dispatch(arch, SelectPoints { shape, points }))
    }

    /// How many points of some batches lie inside.
    #[inline(always)]
    pub fn count<'p>(&self, arch: Arch, batches: impl Iterator<Item = Points<'p>>) -> u32 {
        with_shape!(self, |shape| dispatch(arch, CountPoints { shape, batches }))
    }

    pub fn relate(&self, rect: &Rect) -> Relation {
        with_shape!(self, |shape| relate(shape, rect))
    }
}

fn relate(shape: impl SeparableShape, rect: &Rect) -> Relation {
    let mut nearest = 0.0;
    let mut farthest = 0.0;
    for (axis, [low, high]) in rect.sides().enumerate() {
        let [least, greatest] = shape.gaps(axis)(low, high);
        nearest = shape.add(nearest, least);
        farthest = shape.add(farthest, greatest);
    }
    if farthest <= shape.limit() {
        Relation::Inside
    } else if nearest <= shape.limit() {
        Relation::Crossing
    } else {
        Relation::Outside
    }
}

struct ClassifyBatch<'a, S, B> {
    shape: S,
    boxes: &'a B,
}

impl<S: SeparableShape, B: Boxes> Task for ClassifyBatch<'_, S, B> {
    type Output = Classification;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Classification {
        let ClassifyBatch { shape, boxes } = self;
        let mut inside = 0;
        let mut touching = 0;
        if shape.axes() == 2 {
            // A few lanes of both axes fit the registers, which all lanes of one axis do not.
            let sides = [boxes.axis(0), boxes.axis(1)];
            for start in (0..LANES).step_by(POINT_LANES) {
                let mut totals = Totals::<POINT_LANES>::new();
                for (axis, [low, high]) in sides.iter().enumerate() {
                    totals.add(shape, axis, &low[start..], &high[start..]);
                }
                inside |= isa.at_most(&totals.farthest, shape.limit()) << start;
                touching |= isa.at_most(&totals.nearest, shape.limit()) << start;
            }
        } else {
            let mut totals = Totals::<LANES>::new();
            for axis in 0..shape.axes() {
                let [low, high] = boxes.axis(axis);
                totals.add(shape, axis, &low, &high);
            }
            inside = isa.at_most(&totals.farthest, shape.limit());
            touching = isa.at_most(&totals.nearest, shape.limit());
        }
        let present = boxes.lanes();
        Classification { inside: inside & present, crossing: touching & present & !inside }
    }
}

/// The totals of the gaps at the nearest and the farthest point of `N` boxes.
struct Totals<const N: usize> {
    nearest: [f64; N],
    farthest: [f64; N],
}

impl<const N: usize> Totals<N> {
    #[inline(always)]
    fn new() -> Self {
        Totals { nearest: [0.0; N], farthest: [0.0; N] }
    }

    #[inline(always)]
    fn add(&mut self, shape: impl SeparableShape, axis: usize, low: &[f64], high: &[f64]) {
        let gaps = shape.gaps(axis);
        for lane in 0..N {
            let [least, greatest] = gaps(low[lane], high[lane]);
            self.nearest[lane] = shape.add(self.nearest[lane], least);
            self.farthest[lane] = shape.add(self.farthest[lane], greatest);
        }
    }
}

struct CountPoints<S, B> {
    shape: S,
    batches: B,
}

impl<'p, S: SeparableShape, B: Iterator<Item = Points<'p>>> Task for CountPoints<S, B> {
    type Output = u32;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> u32 {
        match self.shape.axes() {
            2 => self.count_all(isa, 2),
            axes => self.count_all(isa, axes),
        }
    }
}

impl<'p, S: SeparableShape, B: Iterator<Item = Points<'p>>> CountPoints<S, B> {
    #[inline(always)]
    fn count_all(self, isa: impl Isa, axes: usize) -> u32 {
        let CountPoints { shape, batches } = self;
        let mut count = 0;
        for points in batches {
            count += SelectPoints { shape, points }.select_all(isa, axes).count_ones();
        }
        count
    }
}

struct SelectPoints<'a, S> {
    shape: S,
    points: Points<'a>,
}

impl<S: SeparableShape> Task for SelectPoints<'_, S> {
    type Output = LaneMask;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> LaneMask {
        // The constant gives the plane a loop of its own, unrolled.
        match self.shape.axes() {
            2 => self.select_all(isa, 2),
            axes => self.select_all(isa, axes),
        }
    }
}

impl<S: SeparableShape> SelectPoints<'_, S> {
    #[inline(always)]
    fn select_all(&self, isa: impl Isa, axes: usize) -> LaneMask {
        let len = self.points.len;
        let mut mask = 0;
        if len >= POINT_LANES {
            // The last run overlaps the one before it, which saves a scalar tail.
            let last_start = len - POINT_LANES;
            mask |= self.select_run::<POINT_LANES>(isa, axes, 0);
            mask |= self.select_run::<POINT_LANES>(isa, axes, last_start);
            let mut start = POINT_LANES;
            while start < last_start {
                mask |= self.select_run::<POINT_LANES>(isa, axes, start);
                start += POINT_LANES;
            }
        } else {
            for lane in 0..len {
                mask |= self.select_run::<1>(isa, axes, lane);
            }
        }
        mask
    }

    /// Tests the `N` points from lane `start` on.
    #[inline(always)]
    fn select_run<const N: usize>(&self, isa: impl Isa, axes: usize, start: usize) -> LaneMask {
        let SelectPoints { shape, points } = *self;
        let mut totals = [0.0; N];
        for axis in 0..axes {
            let values = &points.columns[axis * points.len + start..][..N];
            let gap = shape.gap(axis);
            for lane in 0..N {
                totals[lane] = shape.add(totals[lane], gap(values[lane]));
            }
        }
        isa.at_most(&totals, shape.limit()) << start
    }
}
