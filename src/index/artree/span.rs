//! Which instances each node and block of an aggregate R-tree covers.

use std::ops::Range;

use crate::geometry::{LaneMask, first_lanes};

/// A node, or below the last level of nodes a block, with the instances that it covers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub level: usize,
    /// Its place among all spans of its level.
    pub(super) index: usize,
    pub first: usize,
    pub len: usize,
}

impl Span {
    pub fn instances(self) -> Range<usize> {
        self.first..self.first + self.len
    }
}

/// The children of a node, which share its instances as evenly as they can.
#[derive(Clone, Copy)]
pub(crate) struct Children {
    /// The first child, but with the length of the smaller children.
    pub(super) first: Span,
    /// How many of the first children have one instance more.
    pub(super) larger: usize,
}

impl Children {
    #[inline(always)]
    pub fn get(self, lane: usize) -> Span {
        let Span { level, index, first, len } = self.first;
        Span {
            level,
            index: index + lane,
            first: first + lane * len + lane.min(self.larger),
            // No branch, since the lanes that a query opens are hard to predict.
            len: len + usize::from(lane < self.larger),
        }
    }

    /// How many instances some of the children hold together.
    #[inline(always)]
    pub(super) fn instances(self, lanes: LaneMask) -> u32 {
        let extra = (lanes & first_lanes(self.larger)).count_ones();
        lanes.count_ones() * self.first.len as u32 + extra
    }
}
