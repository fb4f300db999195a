//! Writes a new file from front to back.

use super::device::write_at;
use super::meta::{CATALOG_BYTES, META_PAGES, Meta};
use super::page::{Page, PageId, PageSink, offset_of};
use super::staged::StagedFile;
use crate::error::{Error, Result};

/// Writes of 2 MiB, on multiples of it, let Linux cache and map the file in huge pages.
const PAGES_PER_WRITE: u32 = 512;

pub(crate) struct Appender<'a> {
    target: &'a StagedFile,
    meta: Meta,
    /// The file's last pages.
    unwritten: Vec<Page>,
}

impl<'a> Appender<'a> {
    pub fn new(target: &'a StagedFile) -> Appender<'a> {
        Appender { target, meta: Meta::new(), unwritten: Vec::new() }
    }

    pub fn finish(mut self, catalog: [u8; CATALOG_BYTES]) -> Result<()> {
        self.flush()?;
        self.meta.catalog = catalog;
        let copies: Vec<Page> = (0..META_PAGES).map(|id| self.meta.to_page(id)).collect();
        self.write(&copies)
    }

    fn flush(&mut self) -> Result<()> {
        self.write(&self.unwritten)?;
        self.unwritten.clear();
        Ok(())
    }

    fn write(&self, run: &[Page]) -> Result<()> {
        let Some(first) = run.first() else { return Ok(()) };
        write_at(self.target.file(), offset_of(first.id()), bytemuck::cast_slice(run))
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
        Ok(id)
    }
}
