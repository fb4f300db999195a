//! A node: its children's weights, and their boxes in 8 bits a side within the node's own box.

use super::layout::Layout;
use super::span::{Children, Span};
use crate::geometry::{Codes, LaneMask, lanes_in};

pub(crate) struct ArtreeNode<'a> {
    pub codes: Codes<'a>,
    pub children: Children,
    /// Empty when the weights are even.
    sums: &'a [f64],
}

impl<'a> ArtreeNode<'a> {
    #[inline(always)]
    pub fn new(layout: &Layout, span: Span, words: &'a [u64]) -> ArtreeNode<'a> {
        let fanout = layout.fanout(span.level);
        let (sums, codes) = words.split_at(if layout.even { 0 } else { fanout });
        let codes = Codes { bytes: bytemuck::cast_slice(codes), len: fanout };
        ArtreeNode { codes, children: layout.children(span), sums: bytemuck::cast_slice(sums) }
    }

    /// What some children hold, in the units of [`Layout::probability`].
    #[inline(always)]
    pub fn amount(&self, lanes: LaneMask) -> f64 {
        if self.sums.is_empty() {
            return self.children.instances(lanes).into();
        }
        lanes_in(lanes).map(|lane| self.sums[lane]).sum()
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
            crate::object::part_of(amount, mass)
        }
    }
}
