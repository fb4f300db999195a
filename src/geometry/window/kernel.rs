//! Balls and boxes against batches of boxes and points.
//!
//! A point is tested with the same operations, in the same order, as the nearest and the farthest
//! point of a box. Rounding is monotonic, so the verdict on a box holds for all of its points.

use pulp::Arch;

use crate::geometry::coded::{CodedBoxes, Ruler};
use crate::geometry::lanes::{Boxes, LANES, Mask, Points, Split, max};
use crate::geometry::metric::Metric;
use crate::geometry::rect::{Rect, Relation};
use crate::geometry::simd::{Isa, Task, dispatch};
use crate::limits::MAX_COORDINATE;

/// Points are taken this many at a time, since their blocks are often less than half full.
const POINT_LANES: usize = 8;

pub(super) enum Kernel {
    Ball(Ball),
    Rect(Rect),
}

pub(super) struct Ball {
    centre: Vec<f64>,
    radius: f64,
    metric: Metric,
    scale: f64,
    /// The metric's total at the scaled radius.
    limit: f64,
}

impl Ball {
    pub fn new(centre: &[f64], radius: f64, metric: Metric) -> Ball {
        let scale = Metric::scale_for(radius);
        Ball {
            centre: centre.to_vec(),
            radius,
            metric,
            scale,
            limit: metric.total([radius * scale]),
        }
    }

    pub fn outer(&self) -> Rect {
        // A little more, for the points that are inside only by rounding.
        let reach = (self.radius * (1.0 + 1e-14)).min(4.0 * MAX_COORDINATE);
        Rect::from_fn(self.centre.len(), |axis| {
            [self.centre[axis] - reach, self.centre[axis] + reach]
        })
    }
}

/// A region as a test on a total over the axes.
trait Gauge: Copy {
    fn axes(self) -> usize;
    /// The least and greatest gap of any value from `low` to `high`.
    fn gaps(self, axis: usize) -> impl Fn(f64, f64) -> [f64; 2];
    fn add(self, total: f64, gap: f64) -> f64;
    fn limit(self) -> f64;
}

/// A ball whose metric is known to the compiler.
#[derive(Clone, Copy)]
struct Round<'a, const METRIC: u8>(&'a Ball);

impl<const METRIC: u8> Round<'_, METRIC> {
    const METRIC: Metric = Metric::ALL[METRIC as usize];
}

impl<const METRIC: u8> Gauge for Round<'_, METRIC> {
    #[inline(always)]
    fn axes(self) -> usize {
        self.0.centre.len()
    }

    #[inline(always)]
    fn gaps(self, axis: usize) -> impl Fn(f64, f64) -> [f64; 2] {
        let (centre, scale) = (self.0.centre[axis], self.0.scale);
        #[inline(always)]
        move |low, high| {
            let (above, below) = ((low - centre) * scale, (centre - high) * scale);
            [max(max(above, below), 0.0), max(-above, -below)]
        }
    }

    #[inline(always)]
    fn add(self, total: f64, gap: f64) -> f64 {
        Self::METRIC.add(total, gap)
    }

    #[inline(always)]
    fn limit(self) -> f64 {
        self.0.limit
    }
}

impl Gauge for &Rect {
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
    fn add(self, total: f64, gap: f64) -> f64 {
        max(total, gap)
    }

    #[inline(always)]
    fn limit(self) -> f64 {
        0.0
    }
}

/// Evaluates `$body` with `$gauge` bound to the kernel's own type of [`Gauge`].
macro_rules! with_gauge {
    ($kernel:expr, |$gauge:ident| $body:expr) => {
        match $kernel {
            Kernel::Rect($gauge) => $body,
            Kernel::Ball(ball) => match ball.metric {
                Metric::L2 => with_gauge!(Round::<0>(ball) => $gauge, $body),
                Metric::L1 => with_gauge!(Round::<1>(ball) => $gauge, $body),
                Metric::Linf => with_gauge!(Round::<2>(ball) => $gauge, $body),
            },
        }
    };
    ($value:expr => $gauge:ident, $body:expr) => {{
        let $gauge = $value;
        $body
    }};
}

impl Kernel {
    #[inline]
    pub fn classify(&self, arch: Arch, boxes: &impl Boxes) -> Split {
        with_gauge!(self, |gauge| dispatch(arch, Classify(gauge, boxes)))
    }

    /// Like [`Kernel::classify`], except that a box very near a ball's edge may count as crossing.
    #[inline(always)]
    pub fn classify_coded(&self, arch: Arch, boxes: CodedBoxes<'_>) -> Split {
        let Kernel::Ball(ball) = self else { return self.classify(arch, &boxes) };
        match ball.metric {
            Metric::L2 => dispatch(arch, ClassifyCoded(Round::<0>(ball), &boxes)),
            Metric::L1 => dispatch(arch, ClassifyCoded(Round::<1>(ball), &boxes)),
            Metric::Linf => dispatch(arch, ClassifyCoded(Round::<2>(ball), &boxes)),
        }
        .unwrap_or_else(|| self.classify(arch, &boxes))
    }

    #[inline]
    pub fn select(&self, arch: Arch, points: Points<'_>) -> Mask {
        with_gauge!(self, |gauge| dispatch(arch, Select(gauge, points)))
    }

    pub fn relate(&self, rect: &Rect) -> Relation {
        with_gauge!(self, |gauge| relate(gauge, rect))
    }
}

fn relate(gauge: impl Gauge, rect: &Rect) -> Relation {
    let (mut nearest, mut farthest) = (0.0, 0.0);
    for (axis, [low, high]) in rect.sides().enumerate() {
        let [least, greatest] = gauge.gaps(axis)(low, high);
        (nearest, farthest) = (gauge.add(nearest, least), gauge.add(farthest, greatest));
    }
    if farthest <= gauge.limit() {
        Relation::Inside
    } else if nearest <= gauge.limit() {
        Relation::Crossing
    } else {
        Relation::Outside
    }
}

struct Classify<'a, G, B>(G, &'a B);

impl<G: Gauge, B: Boxes> Task for Classify<'_, G, B> {
    type Output = Split;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Split {
        let Classify(gauge, boxes) = self;
        let (mut nearest, mut farthest) = ([0.0; LANES], [0.0; LANES]);
        for axis in 0..gauge.axes() {
            let ([low, high], gaps) = (boxes.axis(axis), gauge.gaps(axis));
            for lane in 0..LANES {
                let [least, greatest] = gaps(low[lane], high[lane]);
                nearest[lane] = gauge.add(nearest[lane], least);
                farthest[lane] = gauge.add(farthest[lane], greatest);
            }
        }
        let present = boxes.lanes();
        let inside = isa.at_most(&farthest, gauge.limit()) & present;
        Split { inside, crossing: isa.at_most(&nearest, gauge.limit()) & present & !inside }
    }
}

/// The filter's inner loop. Codes are coarse, so f32 with a margin serves, at twice the speed.
struct ClassifyCoded<'a, const METRIC: u8>(Round<'a, METRIC>, &'a CodedBoxes<'a>);

impl<const METRIC: u8> Task for ClassifyCoded<'_, METRIC> {
    /// `None` where f32 could overflow.
    type Output = Option<Split>;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Option<Split> {
        // Unrolled for the plane, the totals stay in registers.
        match self.0.axes() {
            2 => self.over(isa, 2),
            axes => self.over(isa, axes),
        }
    }
}

impl<const METRIC: u8> ClassifyCoded<'_, METRIC> {
    #[inline(always)]
    fn over(self, isa: impl Isa, axes: usize) -> Option<Split> {
        const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
        let ClassifyCoded(Round(ball), boxes) = self;
        let metric = Round::<METRIC>::METRIC;
        let (mut nearest, mut farthest) = ([0f32; LANES], [0f32; LANES]);
        for (axis, centre) in ball.centre[..axes].iter().enumerate() {
            let ruler = Ruler::new(boxes.frame.side(axis));
            let (origin, step) = ((ruler.low - centre) * ball.scale, ruler.step * ball.scale);
            let reach = origin.abs() + 255.0 * step;
            let margin = ROUNDING * reach + f64::EPSILON * ruler.low.abs() * ball.scale;
            if reach + margin > 1e15 {
                return None;
            }
            let (from, to, step) =
                ((origin - margin) as f32, (origin + margin) as f32, step as f32);
            let [low, high] = boxes.axis_codes::<f32>(axis);
            for lane in 0..LANES {
                let (above, below) = (from + low[lane] * step, -to - high[lane] * step);
                nearest[lane] = metric.add(nearest[lane], max(max(above, below), 0.0));
                farthest[lane] = metric.add(farthest[lane], max(-above, -below));
            }
        }
        let margin = ROUNDING * axes as f64 * ball.limit + 1e-30;
        let inside = isa.at_most_f32(farthest, (ball.limit - margin) as f32) & boxes.lanes();
        let touching = isa.at_most_f32(nearest, (ball.limit + margin) as f32) & boxes.lanes();
        Some(Split { inside, crossing: touching & !inside })
    }
}

struct Select<'a, G>(G, Points<'a>);

impl<G: Gauge> Task for Select<'_, G> {
    type Output = Mask;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Mask {
        let Select(gauge, points) = self;
        let mut mask = 0;
        if let Some(last) = points.len.checked_sub(POINT_LANES) {
            // The last step overlaps the one before it, which saves a scalar tail.
            for step in 0..points.len.div_ceil(POINT_LANES) {
                mask |= select::<POINT_LANES>(isa, gauge, points, last.min(step * POINT_LANES));
            }
        } else {
            for lane in 0..points.len {
                mask |= select::<1>(isa, gauge, points, lane);
            }
        }
        mask
    }
}

#[inline(always)]
fn select<const N: usize>(
    isa: impl Isa,
    gauge: impl Gauge,
    points: Points<'_>,
    first: usize,
) -> Mask {
    let mut totals = [0.0; N];
    for axis in 0..gauge.axes() {
        let (values, gaps) = (&points.columns[axis * points.len + first..][..N], gauge.gaps(axis));
        for lane in 0..N {
            totals[lane] = gauge.add(totals[lane], gaps(values[lane], values[lane])[1]);
        }
    }
    isa.at_most(&totals, gauge.limit()) << first
}
