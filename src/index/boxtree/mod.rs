//! The inner levels of a tree of boxes. What the leaves hold is up to each index.

mod bulk;
mod columns;
mod inner;
mod measure;
mod search;

pub(crate) use bulk::Packer;
pub(crate) use columns::{Batch, Columns};
pub(crate) use inner::Branch;
pub(crate) use measure::{Size, Yardstick};
pub(crate) use search::find_leaves;

use crate::storage::PageKind;

/// What tells one tree of boxes from another.
#[derive(Clone, Copy)]
pub(crate) struct Scheme {
    pub kind: PageKind,
    pub axes: usize,
    /// Folds the weights of a node's entries into the weight of its entry in the parent.
    pub combine: fn(f32, f32) -> f32,
}
