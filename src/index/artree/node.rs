//! A node: its children's weights, and their boxes in 8 bits a side within the node's own box.

use super::layout::{Layout, Span};
use crate::geometry::{Boxes, LANES, Lanes, Mask, Rect, first_lanes, lanes_in, widen};

/// The 256 values that a code can stand for along one side of a frame.
#[derive(Clone, Copy)]
pub(super) struct Ruler {
    low: f64,
    high: f64,
    step: f64,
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

    /// The codes of a side that is rounded outward.
    pub fn codes(self, [low, high]: [f64; 2]) -> [u8; 2] {
        let guess = |value: f64| ((value - self.low) / self.step) as u8;
        let below = (0..=guess(low)).rev().find(|&code| self.value(code.into()) <= low);
        let above = (guess(high)..=u8::MAX).find(|&code| self.value(code.into()) >= high);
        [below.unwrap_or(0), above.unwrap_or(u8::MAX)]
    }
}

pub(crate) struct Node<'a> {
    frame: &'a Rect,
    fanout: usize,
    /// See [`Layout::division`].
    division: (usize, usize),
    /// Empty when the weights are even.
    sums: &'a [f64],
    codes: &'a [u8],
}

impl<'a> Node<'a> {
    #[inline]
    pub fn new(layout: &Layout, span: Span, frame: &'a Rect, words: &'a [u64]) -> Node<'a> {
        let fanout = layout.fanout(span.level);
        let (sums, codes) = words.split_at(if layout.even { 0 } else { fanout });
        let (sums, codes) = (bytemuck::cast_slice(sums), bytemuck::cast_slice(codes));
        Node { frame, fanout, division: layout.division(span), sums, codes }
    }

    /// What some children hold, in the units of [`Layout::probability`].
    #[inline]
    pub fn amount(&self, children: Mask) -> f64 {
        if !self.sums.is_empty() {
            return lanes_in(children).map(|lane| self.sums[lane]).sum();
        }
        let (least, larger) = self.division;
        let extra = (children & first_lanes(larger)).count_ones();
        f64::from(children.count_ones() * least as u32 + extra)
    }
}

impl Boxes for Node<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.fanout
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let ruler = Ruler::new(self.frame.side(axis));
        let start = 2 * axis * self.fanout;
        let (mut low, mut high) =
            (widen(&self.codes[start..]), widen(&self.codes[start + self.fanout..]));
        for lane in 0..LANES {
            (low[lane], high[lane]) = (ruler.value(low[lane]), ruler.value(high[lane]));
        }
        [low, high]
    }

    fn rect(&self, lane: usize) -> Rect {
        Rect::from_fn(self.frame.axes(), |axis| {
            let ruler = Ruler::new(self.frame.side(axis));
            [0, 1].map(|end| ruler.value(self.codes[(2 * axis + end) * self.fanout + lane].into()))
        })
    }
}

impl Layout {
    /// The probability of an amount of an object that exists with probability `mass`.
    ///
    /// With even weights an amount is a count of instances, which every method adds up to exactly
    /// the same. Otherwise it is a sum of weights.
    #[inline]
    pub fn probability(&self, amount: f64, mass: f64) -> f64 {
        if self.even {
            mass * (amount / self.instances() as f64)
        } else {
            crate::object::settle(amount, mass).min(mass)
        }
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
