//! Accounts for every page of a file, and collects what is wrong with it.

use super::free_list::FreePage;
use super::meta::META_PAGES;
use super::page::{NO_PAGE, Page, PageId, PageKind, PageSource};
use super::snapshot::Snapshot;
use crate::error::{Damage, Error, Result};

/// A source of pages that refuses to give one twice.
pub(crate) struct Audit<'a> {
    snapshot: &'a Snapshot,
    claimed: Vec<bool>,
    pages_by_kind: [u32; 16],
    pub damage: Vec<Damage>,
}

impl<'a> Audit<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Audit<'a> {
        let mut pages_by_kind = [0; 16];
        pages_by_kind[PageKind::Meta as usize] = META_PAGES;
        let claimed = vec![false; snapshot.data_pages().end as usize];
        Audit { snapshot, claimed, pages_by_kind, damage: Vec::new() }
    }

    /// Notes damage and goes on without the value. Any other error ends the audit.
    pub fn survive<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Damaged { damage, .. }) => self.damage.push(damage),
            other => return other.map(Some),
        }
        Ok(None)
    }

    fn claim(&mut self, id: PageId) -> Result<()> {
        self.snapshot.unverified(id)?;
        if std::mem::replace(&mut self.claimed[id as usize], true) {
            return Err(Error::bad_page(id, "is used twice"));
        }
        Ok(())
    }

    /// The data pages that nothing has claimed so far.
    pub fn unclaimed(&self) -> impl Iterator<Item = PageId> {
        self.snapshot.data_pages().filter(|&id| !self.claimed[id as usize])
    }

    /// Claims the free pages, whose contents mean nothing.
    pub fn free_list(&mut self) -> Result<()> {
        let free = self.snapshot.meta.free;
        let (mut id, mut skip, mut len) = (free.head, free.taken as usize, 0);
        let claim_if_present = |audit: &mut Self, id: PageId| {
            let cut_off =
                (audit.claimed.len()..audit.snapshot.meta.pages as usize).contains(&(id as usize));
            if cut_off { Ok(()) } else { audit.claim(id) }
        };
        while id != free.tail {
            let page = self.page(id, PageKind::FreeList)?;
            let list = FreePage::parse(page)?;
            let pages =
                list.pages.get(skip..).filter(|_| list.freed_by <= self.snapshot.meta.commit);
            for &free_page in pages.ok_or_else(|| page.damaged("disagrees with the meta pages"))? {
                claim_if_present(self, free_page)?;
                len += 1;
            }
            (id, skip) = (list.next, 0);
        }
        if len != free.len {
            return Err(Error::damaged(format!("the free list has {len} pages, not {}", free.len)));
        }
        if free.tail == NO_PAGE { Ok(()) } else { claim_if_present(self, free.tail) }
    }

    /// Looks at the pages that no structure led to. Call it last.
    pub fn leftovers(&mut self, free_pages_known: bool) -> Result<()> {
        let all_reached = self.damage.is_empty();
        for id in self.unclaimed().collect::<Vec<_>>() {
            if all_reached {
                self.survive::<()>(Err(Error::bad_page(id, "is neither in use nor free")))?;
            } else if free_pages_known {
                // It lies below a damaged page, and may be damaged as well.
                self.survive(self.snapshot.verified(id))?;
            }
        }
        if self.damage.is_empty() && self.pages_by_kind != self.snapshot.meta.pages_by_kind {
            self.survive::<()>(Err(Error::damaged("the meta pages (0 and 1) miscount the pages")))?;
        }
        Ok(())
    }
}

impl<'a> PageSource for Audit<'a> {
    type Handle = &'a Page;

    fn page(&mut self, id: PageId, kind: PageKind) -> Result<&'a Page> {
        self.claim(id)?;
        self.pages_by_kind[kind as usize] += 1;
        self.snapshot.page(id, kind)
    }
}
