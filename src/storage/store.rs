//! An open file: its lock, its pool, the state that readers see, and its one writer.

use std::path::Path;
use std::sync::Arc;

use parking_lot::RwLock;

use super::device;
use super::lock::{LockedFile, is_at};
use super::map::Map;
use super::meta::{Meta, MetaCopies};
use super::page::PAGE_BYTES;
use super::path::{FilePath, folder_of};
use super::pool::Pool;
use super::snapshot::Snapshot;
use super::writer::WriterSlot;
use crate::error::{Damage, Error, Result};

pub(crate) struct Store {
    pub(super) path: FilePath,
    pub(super) locked: LockedFile,
    pub(super) pool: Pool,
    pub(super) current: RwLock<Arc<Snapshot>>,
    pub(super) writer: Arc<WriterSlot>,
}

impl Store {
    pub fn open(path: &FilePath, writable: bool, pool_pages: usize) -> Result<Store> {
        Store::over(LockedFile::open(path, writable)?, path, pool_pages)
    }

    /// Opens a file that is locked already, and must have all its pages.
    pub fn over(locked: LockedFile, path: &FilePath, pool_pages: usize) -> Result<Store> {
        let store = Store::even_if_cut_short(locked, path, pool_pages)?;
        let snapshot = store.snapshot();
        let present = snapshot.map.pages();
        let pages = snapshot.meta.pages;
        if present < pages {
            return Err(Error::damaged(format!("it is cut short at {present} of {pages} pages")));
        }
        Ok(store)
    }

    /// Like [`Store::over`], but maps only as many pages as the file has.
    pub fn even_if_cut_short(
        locked: LockedFile,
        path: &FilePath,
        pool_pages: usize,
    ) -> Result<Store> {
        let file = locked.file();
        let meta: Meta = MetaCopies::read(file, path.given())?.latest;
        let present =
            file.metadata().map_err(Error::io("open", path.given()))?.len() / PAGE_BYTES as u64;
        let map = Map::new(file, present.min(meta.pages.into()) as u32);
        let map = Arc::new(map.map_err(Error::io("map", path.given()))?);
        let for_writing = file.try_clone().map_err(Error::io("open", path.given()))?;
        let device = device::over(for_writing, folder_of(path.absolute()));
        Ok(Store {
            path: path.clone(),
            locked,
            pool: Pool::new(pool_pages),
            current: RwLock::new(Arc::new(Snapshot { meta, map })),
            writer: WriterSlot::new(device),
        })
    }

    /// For messages.
    pub fn path(&self) -> &Path {
        self.path.given()
    }

    /// Where temporary files go.
    pub fn folder(&self) -> &Path {
        folder_of(self.path.absolute())
    }

    pub(super) fn expect_at_its_path(&self) -> Result<()> {
        let found = is_at(self.locked.file(), self.path.absolute());
        if !found.map_err(Error::io("open", self.path()))? {
            return Err(Error::Replaced { path: self.path().to_owned() });
        }
        Ok(())
    }

    /// A forked child shares the lock, and would write over its parent's pages.
    pub(super) fn expect_writable(&self) -> Result<()> {
        if !self.locked.writable {
            return Err(Error::ReadOnly { path: self.path().to_owned() });
        }
        if !self.locked.holder.is_current() {
            return Err(Error::Forked { path: self.path().to_owned() });
        }
        Ok(())
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.read().clone()
    }

    pub fn clear_pool(&self) {
        self.pool.clear();
    }

    pub fn last_commit_on_disk(&self) -> Result<u64> {
        Ok(MetaCopies::read(self.locked.file(), self.path())?.latest.commit)
    }

    /// What is wrong with a meta page, if one is damaged.
    pub fn meta_damage(&self) -> Result<Option<Damage>> {
        // A transaction in progress may be writing one, and will leave both sound.
        match self.writer.if_idle(|| MetaCopies::read(self.locked.file(), self.path())) {
            Some(copies) => Ok(copies?.damage),
            None => Ok(None),
        }
    }
}
