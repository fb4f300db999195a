//! What a filter hands to verification: an object, and how far the filter got with it.

use super::question::Bounds;
use crate::geometry::{LaneMask, Split};
use crate::index::Number;
use crate::index::artree::{ArtreeNode, Layout};

/// An object that its bounds leave undecided.
pub(super) struct Candidate {
    pub number: Number,
    pub bounds: Bounds,
    pub start: Start,
}

/// Where verification begins.
#[derive(Clone, Copy)]
pub(super) enum Start {
    /// At the top of the aggregate R-tree.
    Root,
    /// At the blocks that a sketch left undecided.
    Blocks(Layout, Tally, LaneMask),
    /// At every block, without the tree.
    Everything,
}

impl Start {
    /// Where to go on once a sketch has been classified.
    #[inline(always)]
    pub fn below_top(layout: &Layout, mass: f64, node: &ArtreeNode<'_>, split: Split) -> Start {
        // Lower nodes are framed by the record's own top node, so a deep tree is entered there.
        match layout.depth() {
            1 => Start::Blocks(*layout, Tally::of_top(mass, node, split), split.crossing),
            _ => Start::Root,
        }
    }
}

/// How much of an object is known to be inside, and how much is undecided.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    mass: f64,
    pub inside: f64,
    pub open: f64,
}

impl Tally {
    pub fn new(layout: &Layout, mass: f64) -> Tally {
        let open = if layout.even { layout.instances() as f64 } else { mass };
        Tally { mass, inside: 0.0, open }
    }

    /// The tally after the top node's children have been classified.
    #[inline(always)]
    pub fn of_top(mass: f64, node: &ArtreeNode<'_>, split: Split) -> Tally {
        Tally { mass, inside: node.amount(split.inside), open: node.amount(split.crossing) }
    }

    #[inline(always)]
    pub fn bounds(&self, layout: &Layout) -> Bounds {
        let probability = |amount| layout.probability(amount, self.mass);
        Bounds { low: probability(self.inside), high: probability(self.inside + self.open) }
    }

    /// Like [`Tally::bounds`], after `open` has been reduced step by step. Rounding may then have
    /// swallowed a tiny weight, which still decides whether the object can be inside at all.
    #[inline(always)]
    pub fn running_bounds(&self, layout: &Layout) -> Bounds {
        let Bounds { low, high } = self.bounds(layout);
        Bounds { low, high: if layout.even { high } else { high + 1e-12 } }
    }
}
