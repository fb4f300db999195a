//! The UI-Tree of Zhang et al. (2010): an R-tree of words.
//!
//! Each object is split into groups, and neighbouring groups of different objects are merged into a
//! word: one box, with a posting list of the objects in it and their probabilities.

mod bulk;
mod edit;
mod leaf;
mod units;

pub(super) use bulk::UiLoader;
pub(super) use edit::{insert, remove};
pub(crate) use leaf::{Postings, UiLeaf};
pub(crate) use units::{MAX_PARTITIONS, UiGroup, WHOLE, groups, is_sound};

use super::boxtree::{TreeSpec, Weight};
use crate::storage::PageKind;

/// Each branch carries the sum of the probabilities below it.
pub(crate) fn spec(axes: usize) -> TreeSpec {
    TreeSpec { kind: PageKind::Uitree, axes, weight: Weight::Sum }
}
