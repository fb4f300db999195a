//! Accounts for every page of a file, and collects what is wrong with it.

use super::free_list::FreePage;
use super::meta::{KIND_SLOTS, META_PAGES};
use super::page::{NO_PAGE, Page, PageId, PageKind, PageSource};
use super::snapshot::Snapshot;
use crate::cancel::CancelFlag;
use crate::error::{Damage, Error, Result};
use crate::message::counted;

/// A source of pages that refuses to give one twice.
pub(crate) struct Audit<'a> {
    snapshot: &'a Snapshot,
    /// Checked at every page.
    pub cancel: &'a CancelFlag,
    /// For each page, whether a structure or the free list has led to it.
    claimed: Vec<bool>,
    pages_by_kind: [u32; KIND_SLOTS],
    pub damage: Vec<Damage>,
}

impl<'a> Audit<'a> {
    pub fn new(snapshot: &'a Snapshot, cancel: &'a CancelFlag) -> Audit<'a> {
        let mut pages_by_kind = [0; KIND_SLOTS];
        pages_by_kind[PageKind::Meta as usize] = META_PAGES;
        let claimed = vec![false; snapshot.present_pages() as usize];
        Audit { snapshot, cancel, claimed, pages_by_kind, damage: Vec::new() }
    }

    /// Notes damage and goes on without the value. Any other error ends the audit.
    pub fn note_damage<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) => {
                self.report(error)?;
                Ok(None)
            }
        }
    }

    /// Notes an error that is damage, and returns any other.
    pub fn report(&mut self, error: Error) -> Result<()> {
        let Error::Damaged { damage, .. } = error else { return Err(error) };
        self.damage.push(damage);
        Ok(())
    }

    fn claim(&mut self, id: PageId) -> Result<()> {
        self.cancel.check()?;
        self.snapshot.unverified(id)?;
        if self.claimed[id.index()] {
            return Err(Error::bad_page(id, "is used twice"));
        }
        self.claimed[id.index()] = true;
        Ok(())
    }

    /// Like [`Audit::claim`], but a free page that was cut off the file's end is no loss.
    fn claim_free(&mut self, id: PageId) -> Result<()> {
        let cut_off = self.claimed.len()..self.snapshot.meta.pages as usize;
        if cut_off.contains(&id.index()) { Ok(()) } else { self.claim(id) }
    }

    /// The data pages that nothing has claimed so far.
    pub fn unclaimed(&self) -> impl Iterator<Item = PageId> {
        self.snapshot.data_pages().filter(|&id| !self.claimed[id.index()])
    }

    /// Claims the free pages, whose contents mean nothing.
    pub fn free_list(&mut self) -> Result<()> {
        let free = self.snapshot.meta.free;
        let mut id = free.head;
        // Only the head page can have entries that are in use again.
        let mut taken = free.taken as usize;
        let mut len: u32 = 0;
        while id != free.tail {
            let page = self.page(id, PageKind::FreeList)?;
            let list = FreePage::parse(page)?;
            if taken > list.pages.len() || list.freed_by > self.snapshot.meta.commit {
                return Err(page.damaged("disagrees with the meta pages"));
            }
            for &free_page in &list.pages[taken..] {
                self.claim_free(free_page)?;
                len += 1;
            }
            id = list.next;
            taken = 0;
        }
        if len != free.len {
            let found = counted(u64::from(len), "page");
            return Err(Error::damaged(format!("the free list has {found}, not {}", free.len)));
        }
        if free.tail == NO_PAGE { Ok(()) } else { self.claim_free(free.tail) }
    }

    /// Looks at the pages that no structure led to. Call it last.
    pub fn check_unclaimed(&mut self, free_pages_known: bool) -> Result<()> {
        let all_reached = self.damage.is_empty();
        for id in self.unclaimed().collect::<Vec<_>>() {
            self.cancel.check()?;
            if all_reached {
                self.report(Error::bad_page(id, "is neither in use nor free"))?;
            } else if free_pages_known {
                // It lies below a damaged page, and may be damaged as well.
                self.note_damage(self.snapshot.verified(id))?;
            }
        }
        if self.damage.is_empty() && self.pages_by_kind != self.snapshot.meta.pages_by_kind {
            self.report(Error::damaged("the meta pages (0 and 1) miscount the pages"))?;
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
