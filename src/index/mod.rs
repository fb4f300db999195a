//! The structures kept in pages. `format/README.md` gives their bytes.
//!
//! Inside a file an object goes by a 32-bit number. A build hands numbers out in the order of the
//! R-tree's leaves, so the records and ids of neighbours share pages.

pub(crate) mod artree;
pub(crate) mod boxtree;
mod btree;
mod bulk;
mod bulk_insert;
mod catalog;
mod check;
pub(crate) mod clusters;
pub(crate) mod columns;
pub(crate) mod ids;
mod number;
mod numbering;
mod options;
pub(crate) mod records;
mod root;
pub(crate) mod rtree;
mod salvage;
pub(crate) mod sketch;
mod staging;
pub(crate) mod uitree;
pub(crate) mod update;
pub(crate) mod utree;

pub(crate) use bulk::{Contents, build};
pub(crate) use bulk_insert::insert_all;
pub(crate) use catalog::{Catalog, NOTES_BYTES};
pub(crate) use check::check;
pub(crate) use number::Number;
pub use options::Index;
pub(crate) use root::Root;
pub(crate) use salvage::Salvager;
pub(crate) use staging::{EncodedObjects, Staging};
