//! Writes a new file from front to back.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::meta::{EncodedCatalog, META_PAGE_IDS, Meta};
use super::page::{Page, PageId, PageSink};
use super::staged::StagedFile;
use crate::error::{Error, Result};

/// Writes of 2 MiB, on multiples of it, let Linux cache and map the file in huge pages.
const PAGES_PER_WRITE: u32 = if cfg!(test) { 4 } else { 512 };
/// After this many pages the device is set to work, so that the final sync has less to wait for.
const PAGES_PER_SYNC: u32 = 16 * PAGES_PER_WRITE;

pub(crate) struct Appender<'a> {
    target: &'a StagedFile,
    meta: Meta,
    /// The file's last pages.
    unwritten: Vec<Page>,
    syncing: Option<JoinHandle<io::Result<()>>>,
}

impl<'a> Appender<'a> {
    pub fn new(target: &'a StagedFile) -> Appender<'a> {
        Appender { target, meta: Meta::new(), unwritten: Vec::new(), syncing: None }
    }

    pub fn finish(mut self, catalog: EncodedCatalog) -> Result<()> {
        self.flush()?;
        self.meta.set_catalog(catalog);
        let copies = META_PAGE_IDS.map(|id| self.meta.to_page(id));
        self.write(&copies)?;
        self.await_sync()
    }

    fn flush(&mut self) -> Result<()> {
        self.write(&self.unwritten)?;
        self.unwritten.clear();
        Ok(())
    }

    /// Does nothing while the last one is still under way, or if no thread is to be had.
    fn start_sync(&mut self) -> Result<()> {
        if self.syncing.as_ref().is_none_or(JoinHandle::is_finished) {
            self.await_sync()?;
            let device = Arc::clone(self.target.device());
            self.syncing = thread::Builder::new().spawn(move || device.sync()).ok();
        }
        Ok(())
    }

    /// The system reports a failed write only once, so no sync's outcome may be dropped.
    fn await_sync(&mut self) -> Result<()> {
        let Some(thread) = self.syncing.take() else { return Ok(()) };
        let outcome = thread.join().unwrap_or_else(|_| Err(io::ErrorKind::Other.into()));
        outcome.map_err(Error::io("sync", self.target.path()))
    }

    fn write(&self, run: &[Page]) -> Result<()> {
        let Some(first) = run.first() else { return Ok(()) };
        self.target
            .device()
            .write(first.id().offset(), bytemuck::cast_slice(run))
            .map_err(Error::io("write", self.target.path()))
    }
}

impl PageSink for Appender<'_> {
    fn put(&mut self, mut page: Page) -> Result<PageId> {
        let id = self.meta.grow()?;
        self.meta.pages_by_kind[page.kind_code()] += 1;
        page.seal(id);
        self.unwritten.push(page);
        if self.meta.pages.is_multiple_of(PAGES_PER_WRITE) {
            self.flush()?;
        }
        if self.meta.pages.is_multiple_of(PAGES_PER_SYNC) {
            self.start_sync()?;
        }
        Ok(id)
    }
}
