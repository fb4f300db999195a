//! Boxes in 8 bits a side, relative to a frame around them and rounded outward.

use super::lanes::{Boxes, LANES, Lanes, widen};
use super::rect::Rect;

/// The 256 values that a code can stand for along one side of a frame.
#[derive(Clone, Copy)]
pub(super) struct Ruler {
    pub low: f64,
    high: f64,
    pub step: f64,
}

impl Ruler {
    #[inline(always)]
    pub fn new([low, high]: [f64; 2]) -> Ruler {
        // A little too long, so that code 255 reaches the high end whatever the rounding.
        Ruler { low, high, step: (high - low) * (1.0 / 254.999) + f64::MIN_POSITIVE }
    }

    #[inline(always)]
    fn value(self, code: f64) -> f64 {
        let value = self.low + code * self.step;
        if value < self.high { value } else { self.high }
    }

    fn codes(self, [low, high]: [f64; 2]) -> [u8; 2] {
        let guess = |value: f64| ((value - self.low) / self.step) as u8;
        let below = (0..=guess(low)).rev().find(|&code| self.value(code.into()) <= low);
        let above = (guess(high)..=u8::MAX).find(|&code| self.value(code.into()) >= high);
        [below.unwrap_or(0), above.unwrap_or(u8::MAX)]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct CodedBoxes<'a> {
    pub frame: &'a Rect,
    /// For each axis, all low ends and then all high ends.
    pub codes: &'a [u8],
    pub len: usize,
}

impl CodedBoxes<'_> {
    /// Fills `codes` for boxes that lie within `frame`.
    pub fn encode<'r>(
        codes: &mut [u8],
        frame: &Rect,
        boxes: impl ExactSizeIterator<Item = &'r Rect> + Clone,
    ) {
        for (axis, side) in frame.sides().enumerate() {
            let ruler = Ruler::new(side);
            let (low, high) = codes[2 * axis * boxes.len()..].split_at_mut(boxes.len());
            for (lane, rect) in boxes.clone().enumerate() {
                [low[lane], high[lane]] = ruler.codes(rect.side(axis));
            }
        }
    }

    /// The codes of the low and high ends along one axis.
    #[inline(always)]
    pub(super) fn axis_codes<F: From<u8> + Copy>(&self, axis: usize) -> [[F; LANES]; 2] {
        let start = 2 * axis * self.len;
        [widen(&self.codes[start..]), widen(&self.codes[start + self.len..])]
    }
}

impl Boxes for CodedBoxes<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let (ruler, [mut low, mut high]) =
            (Ruler::new(self.frame.side(axis)), self.axis_codes(axis));
        for lane in 0..LANES {
            (low[lane], high[lane]) = (ruler.value(low[lane]), ruler.value(high[lane]));
        }
        [low, high]
    }

    fn rect(&self, lane: usize) -> Rect {
        Rect::from_fn(self.frame.axes(), |axis| {
            let ruler = Ruler::new(self.frame.side(axis));
            [0, 1].map(|end| ruler.value(self.codes[(2 * axis + end) * self.len + lane].into()))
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
                let ruler = Ruler::new(frame);
                let inner = (0..200).map(|_| origin + width * rng.random::<f64>());
                for value in inner.chain(frame) {
                    let [low, high] = ruler.codes([value; 2]).map(|code| ruler.value(code.into()));
                    assert!(frame[0] <= low && low <= value && value <= high && high <= frame[1]);
                }
            }
        }
    }
}
