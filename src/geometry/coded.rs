//! Boxes in 8 bits a side, relative to a frame around them and rounded outward.

use super::lanes::{Boxes, LANES, Lanes, widen};
use super::rect::Rect;

/// A little under 255, so that the last code reaches a frame's high end whatever the rounding.
const STEPS: f64 = 254.999;

/// Rounding moves a side outward by at most this many codes.
pub(super) const MAX_SLACK: u8 = 2;

/// The 256 values that a code can stand for along one side of a frame.
#[derive(Clone, Copy)]
pub(super) struct Quantizer {
    pub low: f64,
    high: f64,
    pub step: f64,
}

impl Quantizer {
    #[inline(always)]
    pub fn new([low, high]: [f64; 2]) -> Quantizer {
        // The step is above zero even for a side of no length.
        let step = (high - low) * (1.0 / STEPS) + f64::MIN_POSITIVE;
        Quantizer { low, high, step }
    }

    #[inline(always)]
    fn value(self, code: f64) -> f64 {
        let value = self.low + code * self.step;
        if value < self.high { value } else { self.high }
    }

    /// The codes of an interval, rounded outward. Division gives a guess, which rounding may have
    /// put on the wrong side, so the search goes outward from there.
    fn codes(self, [low, high]: [f64; 2]) -> [u8; 2] {
        let guess = |value: f64| ((value - self.low) / self.step) as u8;
        let below = (0..=guess(low)).rev().find(|&code| self.value(code.into()) <= low);
        let above = (guess(high)..=u8::MAX).find(|&code| self.value(code.into()) >= high);
        [below.unwrap_or(0), above.unwrap_or(u8::MAX)]
    }
}

/// Up to [`LANES`] boxes, which mean something only within a frame.
#[derive(Clone, Copy)]
pub(crate) struct Codes<'a> {
    /// For each axis, all low ends and then all high ends.
    pub bytes: &'a [u8],
    pub len: usize,
}

impl<'a> Codes<'a> {
    /// Fills `bytes` for boxes that lie within `frame`.
    pub fn encode<'r>(
        bytes: &mut [u8],
        frame: &Rect,
        boxes: impl ExactSizeIterator<Item = &'r Rect> + Clone,
    ) {
        for (axis, side) in frame.sides().enumerate() {
            let quantizer = Quantizer::new(side);
            let (low, high) = bytes[2 * axis * boxes.len()..].split_at_mut(boxes.len());
            for (lane, rect) in boxes.clone().enumerate() {
                [low[lane], high[lane]] = quantizer.codes(rect.side(axis));
            }
        }
    }

    #[inline(always)]
    pub fn within(self, frame: &'a Rect) -> CodedBoxes<'a> {
        CodedBoxes { frame, codes: self }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct CodedBoxes<'a> {
    pub frame: &'a Rect,
    pub codes: Codes<'a>,
}

impl CodedBoxes<'_> {
    /// Whether no side of a box is further than [`MAX_SLACK`] from that of the box that it codes.
    pub fn is_tight(&self, lane: usize, exact: &Rect) -> bool {
        let Codes { bytes, len } = self.codes;
        exact.sides().enumerate().all(|(axis, [exact_low, exact_high])| {
            let quantizer = Quantizer::new(self.frame.side(axis));
            let low = bytes[2 * axis * len + lane].saturating_add(MAX_SLACK);
            let high = bytes[(2 * axis + 1) * len + lane].saturating_sub(MAX_SLACK);
            exact_low <= quantizer.value(low.into()) && quantizer.value(high.into()) <= exact_high
        })
    }
}

impl Boxes for CodedBoxes<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.codes.len
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let quantizer = Quantizer::new(self.frame.side(axis));
        let Codes { bytes, len } = self.codes;
        let mut low = widen(&bytes[2 * axis * len..]);
        let mut high = widen(&bytes[(2 * axis + 1) * len..]);
        for lane in 0..LANES {
            low[lane] = quantizer.value(low[lane]);
            high[lane] = quantizer.value(high[lane]);
        }
        [low, high]
    }

    fn rect(&self, lane: usize) -> Rect {
        let Codes { bytes, len } = self.codes;
        Rect::from_fn(self.frame.axes(), |axis| {
            let quantizer = Quantizer::new(self.frame.side(axis));
            let low = bytes[2 * axis * len + lane];
            let high = bytes[(2 * axis + 1) * len + lane];
            [quantizer.value(low.into()), quantizer.value(high.into())]
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn codes_round_outward_at_every_scale() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(5);
        for origin in [0.0, -1.0, 5e6, -9e14, 1e-310] {
            for width in [0.0, 5e-324, 1e-300, 1e-9, 0.125, 1.0, 1e14] {
                let frame = [origin, origin + width];
                let quantizer = Quantizer::new(frame);
                let inner = (0..200).map(|_| origin + width * rng.random::<f64>());
                for value in inner.chain(frame) {
                    let [low, high] =
                        quantizer.codes([value; 2]).map(|code| quantizer.value(code.into()));
                    assert!(frame[0] <= low && low <= value && value <= high && high <= frame[1]);
                }
            }
        }
    }
}
