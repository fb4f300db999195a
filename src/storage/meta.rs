//! The two meta pages, which say what the file holds.

use std::fs::File;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::device::read_at;
use super::page::{PAGE_BYTES, Page, PageId, PageKind};
use crate::error::{Error, Result};

pub(crate) const FORMAT_VERSION: u32 = 1;
pub(crate) const CATALOG_BYTES: usize = 2048;
pub(super) const META_PAGES: u32 = 2;
const MAGIC: [u8; 8] = *b"hazedb\r\n";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Meta {
    magic: [u8; 8],
    version: u32,
    /// The file may be longer; the rest is not part of the database.
    pub pages: u32,
    /// How many commits have followed the build.
    pub commit: u64,
    pub free: FreeList,
    /// Pages in use, indexed by the kind's code.
    pub pages_by_kind: [u32; 16],
    /// The indexes' roots and settings, which storage does not interpret.
    pub catalog: [u8; CATALOG_BYTES],
}

/// The ends of the queue of pages that can be used again. All zero in a freshly built file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct FreeList {
    pub head: PageId,
    /// How many of the head page's entries are in use again.
    pub taken: u32,
    /// Reserved for the queue's next page, and not yet written.
    pub tail: PageId,
    pub len: u32,
}

impl Meta {
    pub(super) fn new() -> Meta {
        let mut meta =
            Meta { magic: MAGIC, version: FORMAT_VERSION, pages: META_PAGES, ..Meta::zeroed() };
        meta.pages_by_kind[PageKind::Meta as usize] = META_PAGES;
        meta
    }

    pub(super) fn to_page(self, id: PageId) -> Page {
        let mut page = Page::new(PageKind::Meta, 0, 0);
        page.write(0, &[self]);
        page.seal(id);
        page
    }

    fn from_page(page: &Page) -> Meta {
        bytemuck::pod_read_unaligned(&page.body[..size_of::<Meta>()])
    }

    /// The later of the sound copies.
    pub(super) fn load(file: &File, file_bytes: u64, path: &Path) -> Result<Meta> {
        let mut pages = [Page::zeroed(); META_PAGES as usize];
        let present = file_bytes.min(size_of_val(&pages) as u64) as usize;
        read_at(file, 0, &mut bytemuck::bytes_of_mut(&mut pages)[..present])
            .map_err(Error::io("read", path))?;

        let ours = || (0..).zip(&pages).filter(|(_, page)| Meta::from_page(page).magic == MAGIC);
        let Some(version) = ours().map(|(_, page)| Meta::from_page(page).version).min() else {
            return Err(Error::NotADatabase { path: path.to_owned() });
        };
        let latest = ours()
            .filter(|(id, page)| page.verify(*id).and(page.expect_kind(PageKind::Meta)).is_ok())
            .map(|(_, page)| Meta::from_page(page))
            .max_by_key(|meta| meta.commit);
        // A later format may checksum differently, so its version counts even without a sound copy.
        let found = latest.map_or(version, |meta| meta.version);
        if found > FORMAT_VERSION {
            let (path, supported) = (path.to_owned(), FORMAT_VERSION);
            return Err(Error::NewerFormat { path, found, supported });
        }
        match latest {
            Some(meta) if meta.version == FORMAT_VERSION && meta.pages >= META_PAGES => Ok(meta),
            _ => Err(Error::damaged("neither meta page (0 and 1) is sound")),
        }
    }

    pub fn file_bytes(&self) -> u64 {
        u64::from(self.pages) * PAGE_BYTES as u64
    }

    /// Adds a page to the end of the file.
    pub(super) fn grow(&mut self) -> Result<PageId> {
        let id = self.pages;
        self.pages = id
            .checked_add(1)
            .ok_or_else(|| Error::argument("a file holds at most 16 TiB; split the data"))?;
        Ok(id)
    }
}
