//! A node: its children's weights, and their boxes in 8 bits a side within the node's own box.

use super::layout::{Layout, Span};
use crate::geometry::{CodedBoxes, Mask, Rect, first_lanes, lanes_in};

pub(crate) struct Node<'a> {
    pub boxes: CodedBoxes<'a>,
    /// See [`Layout::division`].
    division: (usize, usize),
    /// Empty when the weights are even.
    sums: &'a [f64],
}

impl<'a> Node<'a> {
    #[inline(always)]
    pub fn new(layout: &Layout, span: Span, frame: &'a Rect, words: &'a [u64]) -> Node<'a> {
        let fanout = layout.fanout(span.level);
        let (sums, codes) = words.split_at(if layout.even { 0 } else { fanout });
        let (sums, codes) = (bytemuck::cast_slice(sums), bytemuck::cast_slice(codes));
        let boxes = CodedBoxes { frame, codes, len: fanout };
        Node { boxes, division: layout.division(span), sums }
    }

    /// What some children hold, in the units of [`Layout::probability`].
    #[inline(always)]
    pub fn amount(&self, children: Mask) -> f64 {
        if !self.sums.is_empty() {
            return lanes_in(children).map(|lane| self.sums[lane]).sum();
        }
        let (least, larger) = self.division;
        let extra = (children & first_lanes(larger)).count_ones();
        f64::from(children.count_ones() * least as u32 + extra)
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
