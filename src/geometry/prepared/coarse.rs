//! The filter's inner loop: a ball against coded boxes.
//!
//! Codes are coarse, so f32 with a margin serves, at twice the speed. A box very near the ball's
//! edge may count as crossing.

use pulp::Arch;
use smallvec::SmallVec;

use super::kernel::Ball;
use crate::geometry::coded::{CodedBoxes, Codes, Quantizer};
use crate::geometry::lanes::{Boxes, Classification, LANES, LaneMask, first_lanes, lanes_in, max};
use crate::geometry::metric::Metric;
use crate::geometry::simd::{Isa, Task, dispatch};

/// Covers the relative error of the few f32 operations along one axis.
const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// Covers what underflows in f32, which matters when the radius is zero.
const UNDERFLOW: f64 = 1e-30;
/// Beyond this many radii from the centre, a total could overflow.
const MAX_REACH: f64 = 1e15;
const MAX_CODE: f64 = u8::MAX as f64;

impl Ball {
    /// `None` if the frame reaches too far for f32.
    #[inline]
    pub fn classify_coded(&self, arch: Arch, boxes: CodedBoxes<'_>) -> Option<Classification> {
        dispatch(arch, OneFrame { ball: self, boxes })
    }

    /// Classifies the codes within each of some frames, into those lanes of `results`. Returns the
    /// lanes that it cannot do: those whose frames reach too far, or whose codes end too soon.
    #[inline]
    pub fn classify_each(
        &self,
        arch: Arch,
        frames: &impl Boxes,
        lanes: LaneMask,
        codes: &[Codes<'_>; LANES],
        results: &mut [Classification; LANES],
    ) -> LaneMask {
        dispatch(arch, ManyFrames { ball: self, frames, lanes, codes, results })
    }

    /// The decoder for one side of a frame, and the largest offset that it can give.
    #[inline(always)]
    fn decoder(&self, axis: usize, side: [f64; 2]) -> (AxisDecoder, f64) {
        let quantizer = Quantizer::new(side);
        let origin = (quantizer.low - self.centre[axis]) * self.scale;
        let step = quantizer.step * self.scale;
        let reach = origin.abs() + MAX_CODE * step;
        // The second term covers the rounding of the codes' exact values in f64.
        let margin = ROUNDING * reach + f64::EPSILON * quantizer.low.abs() * self.scale;
        let low = (origin - margin) as f32;
        let high = (origin + margin) as f32;
        (AxisDecoder { low, high, step: step as f32 }, reach + margin)
    }

    /// Hands `work` the ball in f32, the codes with padding, and a decoder for each axis. `None` if
    /// the frame reaches too far for f32.
    #[inline(always)]
    pub(super) fn with_decoders<T>(
        &self,
        CodedBoxes { frame, codes }: CodedBoxes<'_>,
        work: impl FnOnce(CoarseBall, Codes<'_>, &[AxisDecoder]) -> T,
    ) -> Option<T> {
        let mut decoders = SmallVec::<[AxisDecoder; 4]>::new();
        for (axis, side) in frame.sides().enumerate() {
            let (decoder, reach) = self.decoder(axis, side);
            if reach > MAX_REACH || reach.is_nan() {
                return None;
            }
            decoders.push(decoder);
        }
        let mut padded = SmallVec::<[u8; 8 * LANES]>::new();
        let mut bytes = codes.bytes;
        let needed = bytes_loaded(frame.axes(), codes);
        if bytes.len() < needed {
            padded.extend_from_slice(bytes);
            padded.resize(needed, 0);
            bytes = &padded;
        }
        Some(self.with_coarse_ball(
            #[inline(always)]
            |coarse| work(coarse, Codes { bytes, ..codes }, &decoders),
        ))
    }

    /// Hands `work` the ball in f32. Each arm inlines `work` with a constant metric, and in the
    /// plane with constant axes.
    #[inline(always)]
    fn with_coarse_ball<T>(&self, work: impl FnOnce(CoarseBall) -> T) -> T {
        let axes = self.centre.len();
        let margin = ROUNDING * axes as f64 * self.limit + UNDERFLOW;
        let inside_limit = (self.limit - margin) as f32;
        let touching_limit = (self.limit + margin) as f32;
        let coarse = |metric, axes| CoarseBall { metric, axes, inside_limit, touching_limit };
        match (self.metric, axes) {
            (Metric::L2, 2) => work(coarse(Metric::L2, 2)),
            (Metric::L2, _) => work(coarse(Metric::L2, axes)),
            (Metric::L1, _) => work(coarse(Metric::L1, axes)),
            (Metric::Linf, _) => work(coarse(Metric::Linf, axes)),
        }
    }
}

/// Turns codes along one axis into scaled offsets from the ball's centre, rounded outward.
#[derive(Clone, Copy)]
pub(super) struct AxisDecoder<T = f32> {
    /// The offset of code 0 as the low end of a box.
    pub low: T,
    /// The offset of code 0 as the high end of a box.
    pub high: T,
    pub step: T,
}

#[derive(Clone, Copy)]
pub(super) struct CoarseBall {
    pub metric: Metric,
    pub axes: usize,
    /// A box is inside if the total at its farthest point is at most this.
    pub inside_limit: f32,
    /// A box may touch the ball if the total at its nearest point is at most this.
    pub touching_limit: f32,
}

impl CoarseBall {
    #[inline(always)]
    fn classify(
        self,
        isa: impl Isa,
        codes: Codes<'_>,
        decoder_for: impl Fn(usize) -> AxisDecoder,
    ) -> Classification {
        let mut nearest = [0.0; LANES];
        let mut farthest = [0.0; LANES];
        for axis in 0..self.axes {
            let decoder = decoder_for(axis);
            let low = &codes.bytes[2 * axis * codes.len..][..LANES];
            let high = &codes.bytes[(2 * axis + 1) * codes.len..][..LANES];
            for lane in 0..LANES {
                // How far the box lies above and below the centre. At most one is positive.
                let above = decoder.low + f32::from(low[lane]) * decoder.step;
                let below = -decoder.high - f32::from(high[lane]) * decoder.step;
                nearest[lane] = self.metric.add(nearest[lane], max(max(above, below), 0.0));
                farthest[lane] = self.metric.add(farthest[lane], max(-above, -below));
            }
        }
        let present = first_lanes(codes.len);
        let inside = isa.at_most_f32(farthest, self.inside_limit) & present;
        let crossing = isa.at_most_f32(nearest, self.touching_limit) & present & !inside;
        Classification { inside, crossing }
    }
}

/// [`CoarseBall::classify`] loads whole vectors, so it reads past the codes of a few boxes.
#[inline(always)]
fn bytes_loaded(axes: usize, codes: Codes<'_>) -> usize {
    (2 * axes - 1) * codes.len + LANES
}

struct OneFrame<'a> {
    ball: &'a Ball,
    boxes: CodedBoxes<'a>,
}

impl Task for OneFrame<'_> {
    type Output = Option<Classification>;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Option<Classification> {
        self.ball.with_decoders(
            self.boxes,
            #[inline(always)]
            |coarse, codes, decoders| coarse.classify(isa, codes, |axis| decoders[axis]),
        )
    }
}

struct ManyFrames<'a, B> {
    ball: &'a Ball,
    frames: &'a B,
    lanes: LaneMask,
    codes: &'a [Codes<'a>; LANES],
    results: &'a mut [Classification; LANES],
}

impl<B: Boxes> Task for ManyFrames<'_, B> {
    type Output = LaneMask;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> LaneMask {
        let ManyFrames { ball, frames, lanes, codes, results } = self;
        // The decoders of all frames are worked out together, since that is half the arithmetic.
        let mut columns = SmallVec::<[AxisDecoder<[f32; LANES]>; 3]>::new();
        let mut done = LaneMask::MAX;
        for axis in 0..ball.centre.len() {
            let [low, high] = frames.axis(axis);
            let mut reaches = [0.0; LANES];
            let mut column =
                AxisDecoder { low: [0.0; LANES], high: [0.0; LANES], step: [0.0; LANES] };
            for lane in 0..LANES {
                let (decoder, reach) = ball.decoder(axis, [low[lane], high[lane]]);
                column.low[lane] = decoder.low;
                column.high[lane] = decoder.high;
                column.step[lane] = decoder.step;
                reaches[lane] = reach;
            }
            done &= isa.at_most(&reaches, MAX_REACH);
            columns.push(column);
        }
        ball.with_coarse_ball(
            #[inline(always)]
            |coarse| {
                let columns = &columns[..coarse.axes];
                for lane in lanes_in(lanes) {
                    let codes = codes[lane];
                    if codes.bytes.len() < bytes_loaded(coarse.axes, codes) {
                        done &= !(1 << lane);
                        continue;
                    }
                    results[lane] = coarse.classify(isa, codes, |axis| {
                        let AxisDecoder { low, high, step } = &columns[axis];
                        AxisDecoder { low: low[lane], high: high[lane], step: step[lane] }
                    });
                }
            },
        );
        lanes & !done
    }
}
