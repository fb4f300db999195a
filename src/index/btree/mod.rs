//! A B+tree from 64-bit keys to byte strings. It holds the records, and the ids in both directions.
//!
//! An inner node is laid out like a leaf: its keys are each child's first key, and its values are
//! the children's page numbers.

mod builder;
mod bulk;
mod cursor;
mod edit;
mod node;
mod walk;

pub(crate) use bulk::BtreePacker;
pub(crate) use cursor::{Cursor, LeafAddress};
pub(crate) use edit::{Change, apply};
pub(crate) use node::BtreeNode;
pub(crate) use walk::walk;
