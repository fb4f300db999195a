//! The queue of pages that commits have freed.
//!
//! It is a chain of pages, the oldest first, each with the commit that freed its entries. The last
//! page points to one that is reserved and unwritten, so a commit adds to the chain without
//! rewriting any of it.

use super::page::{BODY_BYTES, Page, PageId, PageKind};
use crate::error::Result;

/// A page starts with the commit, and then the next page of the chain.
const NEXT_OFFSET: usize = size_of::<u64>();
const HEADER_BYTES: usize = NEXT_OFFSET + size_of::<PageId>();
pub(super) const ENTRIES_PER_PAGE: usize = (BODY_BYTES - HEADER_BYTES) / size_of::<PageId>();

pub(super) struct FreePage<'a> {
    /// Snapshots from before this commit may still reach the pages.
    pub freed_by: u64,
    pub next: PageId,
    pub pages: &'a [PageId],
}

impl<'a> FreePage<'a> {
    pub fn parse(page: &'a Page) -> Result<FreePage<'a>> {
        page.expect_kind(PageKind::FreeList)?;
        page.expect_level(0)?;
        Ok(FreePage {
            freed_by: page.array(0, 1)?[0],
            next: page.array(NEXT_OFFSET, 1)?[0],
            pages: page.array(HEADER_BYTES, page.count())?,
        })
    }

    pub fn to_page(&self) -> Page {
        let mut page = Page::new(PageKind::FreeList, 0, self.pages.len());
        page.write(0, &[self.freed_by]);
        page.write(NEXT_OFFSET, &[self.next]);
        page.write(HEADER_BYTES, self.pages);
        page
    }
}
