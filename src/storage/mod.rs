//! Pages in a file: checksums, the memory map, the buffer pool and what reading costs.
//! Nothing here knows geometry.

mod appender;
mod attributes;
mod audit;
mod cost;
mod device;
mod edit;
#[cfg(test)]
pub(crate) mod faults;
mod folder;
mod free_list;
mod lock;
mod map;
mod meta;
mod page;
mod path;
mod pool;
mod reader;
mod snapshot;
mod staged;
mod store;
mod writer;

pub(crate) use appender::Appender;
pub(crate) use audit::Audit;
pub(crate) use cost::Meter;
pub use cost::{PageRequest, Phase, PhaseCost};
pub(crate) use device::{Device, read_at, temporary_file};
pub(crate) use edit::Edit;
pub(crate) use lock::LockedFile;
pub(crate) use map::Access;
pub(crate) use meta::{CATALOG_BYTES, EncodedCatalog};
pub use page::PageKind;
pub(crate) use page::{BODY_BYTES, NO_PAGE, PAGE_BYTES, Page, PageId, PageSink, PageSource};
pub(crate) use path::FilePath;
pub(crate) use pool::Pool;
pub(crate) use reader::{PageReader, View};
pub(crate) use snapshot::Snapshot;
pub(crate) use staged::StagedFile;
pub(crate) use store::Store;
