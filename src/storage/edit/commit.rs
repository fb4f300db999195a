//! Making a transaction durable, all at once.
//!
//! 1. Write the new pages, set the file's length, and sync.
//! 2. Write meta page 0, and sync. This is the moment of the commit.
//! 3. Copy it to meta page 1, and sync, so that damage to either cannot undo the commit.

use std::io;
use std::sync::Arc;

use super::Edit;
use crate::error::{Error, Result};
use crate::storage::device::Device;
use crate::storage::free_list::{ENTRIES_PER_PAGE, FreePage};
use crate::storage::map::Map;
use crate::storage::meta::{EncodedCatalog, META_PAGE_IDS, Meta, MetaCopies};
use crate::storage::page::{NO_PAGE, Page, PageId};
use crate::storage::snapshot::Snapshot;

/// Neighbouring pages are copied into one buffer, of at most 256 KiB, and written together.
const PAGES_PER_WRITE: usize = 64;

impl Edit {
    /// Returns how many pages the transaction wrote.
    pub fn commit(mut self, catalog: EncodedCatalog) -> Result<u64> {
        if self.meta.commit == u64::MAX {
            return Err(Error::damaged("its commit counter is impossible"));
        }
        self.meta.commit += 1;
        self.meta.set_catalog(catalog);
        self.list_free_pages()?;
        let meta = self.meta;
        // Damage that has upset the counts must not go on to make the file unreadable.
        let first_copy = META_PAGE_IDS[0];
        Meta::from_sound_page(&meta.to_page(first_copy), first_copy)?;
        self.write_held_pages()?;
        self.on_device("grow", |device| device.set_len(meta.file_bytes()))?;
        self.on_device("sync", |device| device.sync())?;
        // Mapping can fail, so it comes before the point of no return.
        let mut map = Arc::clone(&self.base.map);
        if map.pages() < meta.pages {
            let larger = Map::new(self.store.locked.file(), meta.pages);
            map = Arc::new(larger.map_err(Error::io("map", self.store.path()))?);
        }
        self.started_commit = true;
        for id in META_PAGE_IDS {
            self.write_run(&[meta.to_page(id)])?;
            self.on_device("sync", |device| device.sync())?;
        }
        self.store.pool.forget(self.allocated.iter().copied());
        self.writer.retired.push(Arc::downgrade(&self.base));
        *self.store.current.write() = Arc::new(Snapshot { meta, map });
        Ok(self.pages_written)
    }

    /// Adds the pages that this transaction gave up to the free list.
    fn list_free_pages(&mut self) -> Result<()> {
        if self.freed.is_empty() && self.spare.is_empty() {
            return Ok(());
        }
        if self.meta.free.tail == NO_PAGE {
            let first = self.allocate()?;
            self.meta.free.head = first;
            self.meta.free.tail = first;
        }
        // Taking a page for the list can free another, or use up a spare one.
        let mut chain = vec![self.meta.free.tail];
        while (chain.len() - 1) * ENTRIES_PER_PAGE < self.freed.len() + self.spare.len() {
            chain.push(self.allocate()?);
        }
        let mut pages: Vec<PageId> = self.freed.iter().chain(&self.spare).copied().collect();
        pages.sort_unstable();
        let mut parts = pages.chunks(ENTRIES_PER_PAGE);
        for (&id, &next) in chain.iter().zip(&chain[1..]) {
            let pages = parts.next().unwrap_or_default();
            let list = FreePage { freed_by: self.meta.commit, next, pages };
            self.hold(id, list.to_page());
            self.meta.free.tail = next;
        }
        self.meta.free.len = self.meta.free.len.saturating_add(pages.len() as u32);
        Ok(())
    }

    pub(super) fn write_held_pages(&mut self) -> Result<()> {
        if !self.started_writing {
            self.started_writing = true;
            self.mend_meta()?;
        }
        let mut held: Vec<Arc<Page>> = self.held.drain().map(|(_, page)| page).collect();
        held.sort_unstable_by_key(|page| page.id());
        let mut run = Vec::new();
        for neighbours in held.chunk_by(|page, next| page.id().is_just_before(next.id())) {
            for pages in neighbours.chunks(PAGES_PER_WRITE) {
                run.clear();
                run.extend(pages.iter().map(|page| **page));
                for page in &mut run {
                    page.seal(page.id());
                }
                self.write_run(&run)?;
            }
        }
        Ok(())
    }

    /// Brings a damaged or outdated meta page up to date. This must come before any other write,
    /// since an outdated one describes pages that are about to be reused.
    fn mend_meta(&mut self) -> Result<()> {
        let copies = MetaCopies::read(self.store.locked.file(), self.store.path())?;
        let Some(id) = copies.to_mend else { return Ok(()) };
        // The sound copy may be from a process that died before it could sync.
        self.on_device("sync", |device| device.sync())?;
        self.write_run(&[self.base.meta.to_page(id)])?;
        self.on_device("sync", |device| device.sync())
    }

    fn write_run(&mut self, run: &[Page]) -> Result<()> {
        self.pages_written += run.len() as u64;
        self.on_device("write", |device| {
            device.write(run[0].id().offset(), bytemuck::cast_slice(run))
        })
    }

    fn on_device(
        &mut self,
        action: &'static str,
        operation: impl FnOnce(&dyn Device) -> io::Result<()>,
    ) -> Result<()> {
        self.store.expect_writable()?;
        let result = operation(&*self.writer.device);
        if result.is_err() {
            self.writer.failed = true;
        }
        result.map_err(Error::io(action, self.store.path()))
    }
}

/// Gives back the space that an abandoned transaction took, as on a full disk.
impl Drop for Edit {
    fn drop(&mut self) {
        let is_ours = self.store.locked.holder.is_current();
        if is_ours && self.started_writing && !self.started_commit {
            let _ = self.writer.device.set_len(self.base.meta.file_bytes());
        }
    }
}
