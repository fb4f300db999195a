//! The filter's inner loop: a ball against coded boxes.
//!
//! Codes are coarse, so f32 with a margin serves, at twice the speed. A box very near the ball's
//! edge may count as crossing.

use pulp::Arch;
use smallvec::SmallVec;

use super::kernel::Ball;
use crate::geometry::coded::{CodedBoxes, Codes, Ruler};
use crate::geometry::lanes::{Boxes, Classification, LANES, LaneMask, first_lanes, lanes_in, max};
use crate::geometry::metric::Metric;
use crate::geometry::simd::{Isa, Task, dispatch};

const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// Beyond this many radii from the centre, a total could overflow.
const MAX_REACH: f64 = 1e15;

impl Ball {
    /// `None` if the frame reaches too far.
    #[inline]
    pub fn classify_coded(&self, arch: Arch, boxes: CodedBoxes<'_>) -> Option<Classification> {
        dispatch(arch, One(self, boxes))
    }

    /// Classifies the codes within each of some frames, into those lanes of `splits`. Returns the
    /// lanes that it cannot do: those whose frames reach too far, or whose codes end too soon.
    #[inline]
    pub fn classify_each(
        &self,
        arch: Arch,
        frames: &impl Boxes,
        lanes: LaneMask,
        codes: &[Codes<'_>; LANES],
        splits: &mut [Classification; LANES],
    ) -> LaneMask {
        dispatch(arch, Each { ball: self, frames, lanes, codes, splits })
    }

    /// One side of a frame as the centre sees it, and how far it reaches.
    #[inline(always)]
    fn scale_of(&self, axis: usize, side: [f64; 2]) -> (Scale, f64) {
        let ruler = Ruler::new(side);
        let origin = (ruler.low - self.centre[axis]) * self.scale;
        let step = ruler.step * self.scale;
        let reach = origin.abs() + 255.0 * step;
        let margin = ROUNDING * reach + f64::EPSILON * ruler.low.abs() * self.scale;
        let (low, high) = ((origin - margin) as f32, (origin + margin) as f32);
        (Scale { low, high, step: step as f32 }, reach + margin)
    }

    /// Hands `work` a test whose metric, and in the plane whose axes, the compiler knows.
    #[inline(always)]
    fn with_test<T>(&self, work: impl FnOnce(Test) -> T) -> T {
        let axes = self.centre.len();
        let margin = ROUNDING * axes as f64 * self.limit + 1e-30;
        let (inside, touching) = ((self.limit - margin) as f32, (self.limit + margin) as f32);
        let test = |metric, axes| Test { metric, axes, inside, touching };
        match (self.metric, axes) {
            (Metric::L2, 2) => work(test(Metric::L2, 2)),
            (Metric::L2, _) => work(test(Metric::L2, axes)),
            (Metric::L1, _) => work(test(Metric::L1, axes)),
            (Metric::Linf, _) => work(test(Metric::Linf, axes)),
        }
    }
}

/// Turns codes along one axis into offsets from the centre, rounded outward.
#[derive(Clone, Copy)]
struct Scale<T = f32> {
    /// Where code 0 lies, as a low end and as a high end.
    low: T,
    high: T,
    step: T,
}

#[derive(Clone, Copy)]
struct Test {
    metric: Metric,
    axes: usize,
    /// The limits for the totals at a box's farthest and nearest point.
    inside: f32,
    touching: f32,
}

impl Test {
    #[inline(always)]
    fn split(
        self,
        isa: impl Isa,
        codes: Codes<'_>,
        scale: impl Fn(usize) -> Scale,
    ) -> Classification {
        let (mut nearest, mut farthest) = ([0.0; LANES], [0.0; LANES]);
        for axis in 0..self.axes {
            let column = |end: usize| &codes.bytes[(2 * axis + end) * codes.len..][..LANES];
            let (scale, low, high) = (scale(axis), column(0), column(1));
            for lane in 0..LANES {
                let above = scale.low + f32::from(low[lane]) * scale.step;
                let below = -scale.high - f32::from(high[lane]) * scale.step;
                nearest[lane] = self.metric.add(nearest[lane], max(max(above, below), 0.0));
                farthest[lane] = self.metric.add(farthest[lane], max(-above, -below));
            }
        }
        let present = first_lanes(codes.len);
        let inside = isa.at_most_f32(farthest, self.inside) & present;
        Classification {
            inside,
            crossing: isa.at_most_f32(nearest, self.touching) & present & !inside,
        }
    }
}

/// [`Test::split`] loads whole vectors, even for a few boxes.
#[inline(always)]
fn bytes_loaded(axes: usize, codes: Codes<'_>) -> usize {
    (2 * axes - 1) * codes.len + LANES
}

struct One<'a>(&'a Ball, CodedBoxes<'a>);

impl Task for One<'_> {
    type Output = Option<Classification>;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Option<Classification> {
        let One(ball, CodedBoxes { frame, mut codes }) = self;
        let mut scales = SmallVec::<[Scale; 4]>::new();
        for (axis, side) in frame.sides().enumerate() {
            let (scale, reach) = ball.scale_of(axis, side);
            scales.push((reach <= MAX_REACH).then_some(scale)?);
        }
        let mut padded = SmallVec::<[u8; 8 * LANES]>::new();
        let needed = bytes_loaded(frame.axes(), codes);
        if codes.bytes.len() < needed {
            padded.extend_from_slice(codes.bytes);
            padded.resize(needed, 0);
            codes = Codes { bytes: &padded, ..codes };
        }
        Some(ball.with_test(
            #[inline(always)]
            |test| test.split(isa, codes, |axis| scales[axis]),
        ))
    }
}

struct Each<'a, B> {
    ball: &'a Ball,
    frames: &'a B,
    lanes: LaneMask,
    codes: &'a [Codes<'a>; LANES],
    splits: &'a mut [Classification; LANES],
}

impl<B: Boxes> Task for Each<'_, B> {
    type Output = LaneMask;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> LaneMask {
        let Each { ball, frames, lanes, codes, splits } = self;
        // The scales of all frames are worked out together, since that is half the arithmetic.
        let (mut columns, mut done) = (SmallVec::<[Scale<[f32; LANES]>; 3]>::new(), LaneMask::MAX);
        for axis in 0..ball.centre.len() {
            let ([low, high], mut reaches) = (frames.axis(axis), [0.0; LANES]);
            let mut column = Scale { low: [0.0; LANES], high: [0.0; LANES], step: [0.0; LANES] };
            for lane in 0..LANES {
                let (scale, reach) = ball.scale_of(axis, [low[lane], high[lane]]);
                (column.low[lane], column.high[lane]) = (scale.low, scale.high);
                (column.step[lane], reaches[lane]) = (scale.step, reach);
            }
            done &= isa.at_most(&reaches, MAX_REACH);
            columns.push(column);
        }
        ball.with_test(
            #[inline(always)]
            |test| {
                let columns = &columns[..test.axes];
                for lane in lanes_in(lanes) {
                    let codes = codes[lane];
                    if codes.bytes.len() < bytes_loaded(test.axes, codes) {
                        done &= !(1 << lane);
                        continue;
                    }
                    splits[lane] = test.split(isa, codes, |axis| {
                        let Scale { low, high, step } = &columns[axis];
                        Scale { low: low[lane], high: high[lane], step: step[lane] }
                    });
                }
            },
        );
        lanes & !done
    }
}
