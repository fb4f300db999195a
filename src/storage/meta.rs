//! The two meta pages, which say what the file holds.

use std::fs::File;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::device::read_at;
use super::page::{NO_PAGE, PAGE_BYTES, Page, PageId, PageKind};
use crate::error::{Damage, Error, Result};

/// A file has the lowest version that holds its contents, so that older releases can read it.
const FIRST_VERSION: u32 = 1;
const LATEST_VERSION: u32 = 2;
pub(crate) const CATALOG_BYTES: usize = 3840;
pub(super) const META_PAGES: u32 = 2;
pub(super) const META_PAGE_IDS: [PageId; META_PAGES as usize] = [PageId::new(0), PageId::new(1)];
/// The format has room for this many kinds of page.
pub(super) const KIND_SLOTS: usize = 16;
const MAGIC: [u8; 8] = *b"hazedb\r\n";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Meta {
    magic: [u8; 8],
    pub version: u32,
    /// The file may be longer; the rest is not part of the database.
    pub pages: u32,
    /// How many commits have followed the build.
    pub commit: u64,
    pub free: FreeList,
    /// Pages in use, indexed by the kind's code.
    pub pages_by_kind: [u32; KIND_SLOTS],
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

/// What the indexes put into a meta page.
pub(crate) struct EncodedCatalog {
    pub bytes: [u8; CATALOG_BYTES],
    /// The lowest format version that holds what they have written.
    pub version: u32,
}

impl Meta {
    pub(super) fn new() -> Meta {
        let mut meta =
            Meta { magic: MAGIC, version: FIRST_VERSION, pages: META_PAGES, ..Meta::zeroed() };
        meta.pages_by_kind[PageKind::Meta as usize] = META_PAGES;
        meta
    }

    /// The version rises in the same write as the roots change, so no reader sees one without the
    /// other. It never falls.
    pub(super) fn set_catalog(&mut self, catalog: EncodedCatalog) {
        self.catalog = catalog.bytes;
        self.version = self.version.max(catalog.version);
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

    pub(super) fn from_sound_page(page: &Page, id: PageId) -> Result<Meta> {
        page.verify(id)?;
        page.expect_kind(PageKind::Meta)?;
        let meta = Meta::from_page(page);
        // Nothing is known of a later version's fields.
        let is_possible = meta.version > LATEST_VERSION
            || (meta.version >= FIRST_VERSION && meta.is_consistent());
        if meta.magic != MAGIC || !is_possible {
            return Err(page.damaged("is malformed"));
        }
        Ok(meta)
    }

    fn is_consistent(&self) -> bool {
        let counted: u64 = PageKind::ALL.iter().map(|&kind| self.count(kind)).sum();
        let tail = self.free.tail;
        let tail_is_possible = tail == NO_PAGE || (META_PAGES..self.pages).contains(&tail.get());
        self.pages >= META_PAGES && counted == u64::from(self.pages) && tail_is_possible
    }

    /// The pages of one kind.
    pub fn count(&self, kind: PageKind) -> u64 {
        match kind {
            // The page that is reserved for the list's tail counts as free.
            PageKind::Free if self.free.tail != NO_PAGE => u64::from(self.free.len) + 1,
            PageKind::Free => self.free.len.into(),
            _ => self.pages_by_kind[kind as usize].into(),
        }
    }

    pub fn file_bytes(&self) -> u64 {
        u64::from(self.pages) * PAGE_BYTES as u64
    }

    /// Adds a page to the end of the file.
    pub(super) fn grow(&mut self) -> Result<PageId> {
        if self.pages == u32::MAX {
            return Err(Error::argument("a file holds at most 16 TiB; split the data"));
        }
        let id = PageId::new(self.pages);
        self.pages += 1;
        Ok(id)
    }
}

/// Both meta pages, as the file has them now.
pub(super) struct MetaCopies {
    /// The later of the sound ones.
    pub latest: Meta,
    /// The other one, if it is damaged or outdated.
    pub to_mend: Option<PageId>,
    pub damage: Option<Damage>,
}

impl MetaCopies {
    pub fn read(file: &File, path: &Path) -> Result<MetaCopies> {
        let mut pages = [Page::zeroed(); META_PAGES as usize];
        let file_bytes = file.metadata().map_err(Error::io("read", path))?.len();
        let present = file_bytes.min(size_of_val(&pages) as u64) as usize;
        read_at(file, 0, &mut bytemuck::bytes_of_mut(&mut pages)[..present])
            .map_err(Error::io("read", path))?;

        let with_magic = pages.iter().map(Meta::from_page).filter(|meta| meta.magic == MAGIC);
        let Some(version) = with_magic.map(|meta| meta.version).min() else {
            return Err(Error::NotADatabase { path: path.to_owned() });
        };
        let copies = META_PAGE_IDS.map(|id| Meta::from_sound_page(&pages[id.index()], id));
        let latest = copies.iter().flatten().copied().max_by_key(|meta| meta.commit);
        // A later format may checksum differently, so its version counts even without a sound copy.
        let found = latest.map_or(version, |meta| meta.version);
        if found > LATEST_VERSION {
            return Err(Error::NewerFormat {
                path: path.to_owned(),
                found,
                supported: LATEST_VERSION,
            });
        }
        let Some(latest) = latest else {
            return Err(Error::damaged("neither meta page (0 and 1) is sound"));
        };
        let is_current =
            |copy: &Result<Meta>| copy.as_ref().is_ok_and(|meta| meta.commit == latest.commit);
        let to_mend = META_PAGE_IDS.into_iter().find(|id| !is_current(&copies[id.index()]));
        let damage = copies.into_iter().find_map(|copy| match copy {
            Err(Error::Damaged { damage, .. }) => Some(damage),
            _ => None,
        });
        Ok(MetaCopies { latest, to_mend, damage })
    }
}
