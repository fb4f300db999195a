//! An open file: its lock, its pool, the state that readers see, and its one writer.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::RwLock;

use super::lock::LockedFile;
use super::map::Map;
use super::meta::{Meta, MetaCopies};
use super::page::PAGE_BYTES;
use super::pool::Pool;
use super::snapshot::Snapshot;
use super::writer::WriterSlot;
use crate::error::{Damage, Error, Result};

pub(crate) struct Store {
    path: PathBuf,
    pub(super) locked: LockedFile,
    pub(super) pool: Pool,
    pub(super) current: RwLock<Arc<Snapshot>>,
    pub(super) writer: Arc<WriterSlot>,
}

impl Store {
    pub fn open(path: &Path, writable: bool, pool_pages: usize) -> Result<Store> {
        Store::over(LockedFile::open(path, writable)?, path, pool_pages)
    }

    pub fn over(locked: LockedFile, path: &Path, pool_pages: usize) -> Result<Store> {
        let store = Store::even_if_cut_short(locked, path, pool_pages)?;
        let snapshot = store.snapshot();
        let (present, pages) = (snapshot.map.pages(), snapshot.meta.pages);
        if present < pages {
            return Err(Error::damaged(format!("it is cut short at {present} of {pages} pages")));
        }
        Ok(store)
    }

    pub fn even_if_cut_short(locked: LockedFile, path: &Path, pool_pages: usize) -> Result<Store> {
        let file = locked.file();
        let meta: Meta = MetaCopies::read(file, path)?.latest;
        let present = file.metadata().map_err(Error::io("open", path))?.len() / PAGE_BYTES as u64;
        let map = Map::new(file, present.min(meta.pages.into()) as u32);
        let map = Arc::new(map.map_err(Error::io("map", path))?);
        let device = Box::new(file.try_clone().map_err(Error::io("open", path))?);
        Ok(Store {
            path: path.to_owned(),
            locked,
            pool: Pool::new(pool_pages),
            current: RwLock::new(Arc::new(Snapshot { meta, map })),
            writer: WriterSlot::new(device),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.read().clone()
    }

    pub fn clear_pool(&self) {
        self.pool.clear();
    }

    /// What is wrong with a meta page, if one is damaged.
    pub fn meta_damage(&self) -> Result<Option<Damage>> {
        // A transaction in progress may be writing one, and will leave both sound.
        match self.writer.if_idle(|| MetaCopies::read(self.locked.file(), &self.path)) {
            Some(copies) => Ok(copies?.damage),
            None => Ok(None),
        }
    }

    #[cfg(test)]
    pub fn wrap_device(&self, wrap: impl FnOnce(std::fs::File) -> Box<dyn super::Device>) {
        self.writer.take().device = wrap(self.locked.file().try_clone().unwrap());
    }
}
