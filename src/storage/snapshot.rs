//! One committed state of a file.

use std::sync::Arc;

use super::map::{Access, Map};
use super::meta::{META_PAGES, Meta};
use super::page::{Page, PageId, PageKind, PageSource};
use crate::error::{Error, Result};

/// Its pages stay as they are for as long as it is held.
pub(crate) struct Snapshot {
    pub meta: Meta,
    pub(super) map: Arc<Map>,
}

impl Snapshot {
    #[inline]
    pub(super) fn unverified(&self, id: PageId) -> Result<&Page> {
        self.unverified_for(Access::Streaming, id)
    }

    #[inline]
    pub(super) fn unverified_for(&self, access: Access, id: PageId) -> Result<&Page> {
        if !(META_PAGES..self.meta.pages).contains(&id.get()) {
            return Err(Error::bad_page(id, "is pointed to, but is not among the data pages"));
        }
        self.map.page(id, access).ok_or_else(|| Error::bad_page(id, "is cut off"))
    }

    pub fn verified(&self, id: PageId) -> Result<&Page> {
        let page = self.unverified(id)?;
        page.verify(id)?;
        Ok(page)
    }

    /// How many of its pages the file really has, which is fewer if it was cut short.
    pub(super) fn present_pages(&self) -> u32 {
        self.meta.pages.min(self.map.pages())
    }

    /// The data pages that the file really has.
    pub fn data_pages(&self) -> impl Iterator<Item = PageId> {
        (META_PAGES..self.present_pages()).map(PageId::new)
    }
}

/// Past the pool, so that every page is verified afresh. This is for checks, and not for queries.
impl<'a> PageSource for &'a Snapshot {
    type Handle = &'a Page;

    fn page(&mut self, id: PageId, kind: PageKind) -> Result<&'a Page> {
        let page = self.verified(id)?;
        page.expect_kind(kind)?;
        Ok(page)
    }
}
