//! The inner levels of a tree of boxes. What the leaves hold is up to each index.

mod bulk;
mod columns;
mod edit;
mod graft;
mod inner;
mod measure;
mod placement;
mod removal;
mod search;
mod walk;

pub(crate) use bulk::BoxTreePacker;
pub(crate) use columns::{BoxBatch, BoxColumns};
pub(crate) use edit::{Nodes, insert};
pub(crate) use graft::insert_many;
pub(crate) use inner::Branch;
pub(crate) use measure::{BoxMeasure, Size};
pub(crate) use placement::Footprint;
pub(crate) use removal::{Leaves, NumberSet, RemovalQueue};
pub(crate) use search::{FoundNode, find_leaves};
pub(crate) use walk::walk;

use crate::storage::PageKind;

/// What tells one tree of boxes from another: its pages, its boxes and its weights.
#[derive(Clone, Copy)]
pub(crate) struct TreeSpec {
    pub kind: PageKind,
    pub axes: usize,
    pub weight: Weight,
}

/// How a branch's weight aggregates the weights below it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Weight {
    Largest,
    Sum,
}
