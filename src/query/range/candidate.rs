//! What a filter hands to verification: an object, and how far the filter got with it.

use super::stop_rule::Bounds;
use crate::geometry::{Classification, LaneMask};
use crate::index::Number;
use crate::index::artree::{ArtreeNode, Layout};

/// Covers the rounding of weights that are subtracted one after another.
const SUBTRACTION_ERROR: f64 = 1e-12;

/// An object that its bounds leave undecided.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub number: Number,
    pub bounds: Bounds,
    pub start: VerifyFrom,
}

/// Where verification begins.
#[derive(Clone, Copy)]
pub(super) enum VerifyFrom {
    /// At the top of the aggregate R-tree.
    Root,
    Blocks(UndecidedBlocks),
    /// At every block, without the tree.
    Everything,
}

/// The blocks that a sketch left undecided.
#[derive(Clone, Copy)]
pub(super) struct UndecidedBlocks {
    pub layout: Layout,
    pub tally: WeightTally,
    /// Those to be read in this round of verification.
    pub lanes: LaneMask,
    /// Those that wait for a later round, since they may not be needed.
    pub postponed: LaneMask,
}

impl VerifyFrom {
    /// Where to go on once a sketch has been classified.
    #[inline(always)]
    pub fn after_sketch(
        layout: &Layout,
        mass: f64,
        node: &ArtreeNode<'_>,
        split: Classification,
    ) -> VerifyFrom {
        // The boxes of lower nodes are relative to those in the record's own top node, so a deep
        // tree must be entered there.
        match layout.depth() {
            1 if split.crossing != 0 => VerifyFrom::Blocks(UndecidedBlocks {
                layout: *layout,
                tally: WeightTally::of_top(mass, node, split),
                lanes: split.crossing,
                postponed: 0,
            }),
            _ => VerifyFrom::Root,
        }
    }
}

/// How much of an object is known to be inside, and how much is undecided. The amounts are
/// counts of instances if those are equally likely, and weights otherwise.
#[derive(Clone, Copy)]
pub(super) struct WeightTally {
    mass: f64,
    pub inside: f64,
    pub undecided: f64,
}

impl WeightTally {
    pub fn new(layout: &Layout, mass: f64) -> WeightTally {
        let undecided = if layout.even { layout.instances() as f64 } else { mass };
        WeightTally { mass, inside: 0.0, undecided }
    }

    /// The tally after the top node's children have been classified.
    #[inline(always)]
    pub fn of_top(mass: f64, node: &ArtreeNode<'_>, split: Classification) -> WeightTally {
        WeightTally {
            mass,
            inside: node.amount(split.inside),
            undecided: node.amount(split.crossing),
        }
    }

    /// The tally once so many equally likely instances are known to be inside, and outside.
    #[inline(always)]
    pub fn with_known(mut self, inside: u32, outside: u32) -> WeightTally {
        self.inside += f64::from(inside);
        self.undecided -= f64::from(inside + outside);
        self
    }

    #[inline(always)]
    pub fn bounds(&self, layout: &Layout) -> Bounds {
        let probability = |amount| layout.probability(amount, self.mass);
        Bounds { low: probability(self.inside), high: probability(self.inside + self.undecided) }
    }

    /// Like [`WeightTally::bounds`], after `undecided` has been reduced step by step. Rounding may
    /// then have swallowed a tiny weight, which still decides whether the object can be inside at
    /// all.
    #[inline(always)]
    pub fn running_bounds(&self, layout: &Layout) -> Bounds {
        let Bounds { low, high } = self.bounds(layout);
        Bounds { low, high: if layout.even { high } else { high + SUBTRACTION_ERROR } }
    }
}
