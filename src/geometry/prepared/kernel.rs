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

pub(super) enum Kernel {
    Ball(Ball),
    Rect(Rect),
}

pub(super) struct Ball {
    pub centre: Vec<f64>,
    radius: f64,
    pub metric: Metric,
    pub scale: f64,
    /// The metric's total at the scaled radius.
    pub limit: f64,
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
    pub fn classify(&self, arch: Arch, boxes: &impl Boxes) -> Classification {
        with_gauge!(self, |gauge| dispatch(arch, Classify(gauge, boxes)))
    }

    #[inline(always)]
    pub fn select(&self, arch: Arch, points: Points<'_>) -> LaneMask {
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
    type Output = Classification;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Classification {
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
        Classification {
            inside,
            crossing: isa.at_most(&nearest, gauge.limit()) & present & !inside,
        }
    }
}

struct Select<'a, G>(G, Points<'a>);

impl<G: Gauge> Task for Select<'_, G> {
    type Output = LaneMask;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> LaneMask {
        // The plane gets a loop of its own, unrolled.
        match self.0.axes() {
            2 => self.over(isa, 2),
            axes => self.over(isa, axes),
        }
    }
}

impl<G: Gauge> Select<'_, G> {
    #[inline(always)]
    fn over(&self, isa: impl Isa, axes: usize) -> LaneMask {
        let (len, mut mask) = (self.1.len, 0);
        if let Some(last) = len.checked_sub(POINT_LANES) {
            // The last step overlaps the one before it, which saves a scalar tail.
            for step in 0..len.div_ceil(POINT_LANES) {
                mask |= self.some::<POINT_LANES>(isa, axes, last.min(step * POINT_LANES));
            }
        } else {
            for lane in 0..len {
                mask |= self.some::<1>(isa, axes, lane);
            }
        }
        mask
    }

    #[inline(always)]
    fn some<const N: usize>(&self, isa: impl Isa, axes: usize, first: usize) -> LaneMask {
        let (&Select(gauge, points), mut totals) = (self, [0.0; N]);
        for axis in 0..axes {
            let (values, gaps) =
                (&points.columns[axis * points.len + first..][..N], gauge.gaps(axis));
            for lane in 0..N {
                totals[lane] = gauge.add(totals[lane], gaps(values[lane], values[lane])[1]);
            }
        }
        isa.at_most(&totals, gauge.limit()) << first
    }
}
