//! An open file: its pool, and the state that readers see.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cost::Meter;
use super::map::Map;
use super::meta::{META_PAGES, Meta};
use super::page::{PAGE_BYTES, Page, PageId};
use super::pool::Pool;
use super::reader::Reader;
use crate::error::{Error, Result};

/// One committed state of the file. Its pages stay as they are for as long as it is held.
pub(crate) struct Snapshot {
    pub meta: Meta,
    map: Map,
}

impl Snapshot {
    #[inline]
    pub(super) fn unverified(&self, id: PageId) -> Result<&Page> {
        (META_PAGES..self.meta.pages)
            .contains(&id)
            .then(|| self.map.page(id))
            .flatten()
            .ok_or_else(|| Error::bad_page(id, "is pointed to, but is not among the data pages"))
    }
}

pub(crate) struct Store {
    path: PathBuf,
    pool: Pool,
    current: Arc<Snapshot>,
}

impl Store {
    pub fn open(path: &Path, pool_pages: usize) -> Result<Store> {
        let file = File::open(path).map_err(Error::io("open", path))?;
        let file_bytes = file.metadata().map_err(Error::io("open", path))?.len();
        let meta = Meta::load(&file, file_bytes, path)?;
        if file_bytes < meta.file_bytes() {
            let (present, pages) = (file_bytes / PAGE_BYTES as u64, meta.pages);
            return Err(Error::damaged(format!("it is cut short at {present} of {pages} pages")));
        }
        let map = Map::new(&file, meta.pages).map_err(Error::io("map", path))?;
        let current = Arc::new(Snapshot { meta, map });
        Ok(Store { path: path.to_owned(), pool: Pool::new(pool_pages), current })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.current)
    }

    pub fn reader<'a>(&'a self, snapshot: &'a Snapshot, meter: Meter) -> Reader<'a> {
        Reader::new(snapshot, &self.pool, meter)
    }

    pub fn clear_pool(&self) {
        self.pool.clear();
    }
}
