//! The structures kept in pages. `format/README.md` gives their bytes.
//!
//! Inside a file an object goes by a 32-bit number. A build hands numbers out in the order of the
//! R-tree's leaves, so the records and ids of neighbours share pages.

pub(crate) mod artree;
pub(crate) mod boxtree;
mod btree;
mod bulk;
mod catalog;
mod check;
pub(crate) mod ids;
mod options;
mod prepared;
pub(crate) mod records;
pub(crate) mod rtree;
mod salvage;
pub(crate) mod sketch;
pub(crate) mod uitree;
pub(crate) mod update;
pub(crate) mod utree;

pub(crate) use bulk::BulkLoad;
pub(crate) use catalog::{Catalog, NOTES_BYTES, Root};
pub(crate) use check::check;
pub use options::Index;
pub(crate) use salvage::Salvager;

pub(crate) type Number = u32;
