//! Pages in a file: checksums, the memory map, the buffer pool and what reading costs.
//! Nothing here knows geometry.

mod appender;
mod cost;
mod device;
mod map;
mod meta;
mod page;
mod pool;
mod reader;
mod staged;
mod store;

pub(crate) use appender::Appender;
pub(crate) use cost::Meter;
pub use cost::{Cost, PageRequest, Phase, PhaseCost};
pub(crate) use device::{read_at, write_at};
pub(crate) use meta::{CATALOG_BYTES, FORMAT_VERSION};
pub use page::PageKind;
pub(crate) use page::{BODY_BYTES, NO_PAGE, Page, PageId, PageSink, PageSource};
pub(crate) use reader::Reader;
pub(crate) use staged::{StagedFile, folder_of};
pub(crate) use store::{Snapshot, Store};
