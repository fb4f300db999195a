//! A write transaction's pages. It never changes a page of the committed state: it writes a new
//! one elsewhere and frees the old.

mod commit;

use std::sync::Arc;

use bytemuck::Zeroable;
use rustc_hash::{FxHashMap, FxHashSet};

use super::device::read_at;
use super::free_list::FreePage;
use super::meta::Meta;
use super::page::{Page, PageId, PageKind, PageSink, PageSource};
use super::snapshot::Snapshot;
use super::store::Store;
use super::writer::WriterGuard;
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};

/// More new pages than this go to the file early, which is safe because nothing points to them.
const MAX_HELD_PAGES: usize = if cfg!(test) { 12 } else { 4096 };

pub(crate) struct Edit {
    store: Arc<Store>,
    writer: WriterGuard,
    base: Arc<Snapshot>,
    meta: Meta,
    /// The oldest commit that a reader may be looking at.
    oldest_read: u64,
    /// The pages that this transaction has taken, and those of them not yet in the file.
    allocated: FxHashSet<PageId>,
    held: FxHashMap<PageId, Arc<Page>>,
    /// Allocated pages that were freed again, and can be used at once.
    spare: Vec<PageId>,
    /// Pages of the committed state that this transaction has freed. Readers may still need them.
    freed: FxHashSet<PageId>,
    pages_written: u64,
    page_requests: u64,
    /// Whether the file has been written to, and whether that went as far as a meta page.
    started_writing: bool,
    started_commit: bool,
    /// Checked whenever a page is asked for or put.
    pub cancel: CancelFlag,
}

impl Edit {
    /// Waits until any other transaction has ended.
    pub fn begin(store: &Arc<Store>) -> Result<Edit> {
        store.expect_writable()?;
        Edit::with_writer(store, store.writer.take())
    }

    /// Fails if another transaction is open.
    pub fn try_begin(store: &Arc<Store>) -> Result<Edit> {
        store.expect_writable()?;
        match store.writer.try_take() {
            Some(writer) => Edit::with_writer(store, writer),
            None => Err(Error::TransactionOpen { path: store.path().to_owned() }),
        }
    }

    fn with_writer(store: &Arc<Store>, mut writer: WriterGuard) -> Result<Edit> {
        if writer.failed {
            return Err(Error::MustReopen { path: store.path().to_owned() });
        }
        let base = store.snapshot();
        writer.retired.retain(|snapshot| snapshot.strong_count() > 0);
        let oldest = writer.retired.iter().find_map(|snapshot| snapshot.upgrade());
        Ok(Edit {
            store: Arc::clone(store),
            writer,
            meta: base.meta,
            oldest_read: oldest.map_or(base.meta.commit, |snapshot| snapshot.meta.commit),
            base,
            allocated: FxHashSet::default(),
            held: FxHashMap::default(),
            spare: Vec::new(),
            freed: FxHashSet::default(),
            pages_written: 0,
            page_requests: 0,
            started_writing: false,
            started_commit: false,
            cancel: CancelFlag::new(),
        })
    }

    /// The state that this transaction started from.
    pub fn base(&self) -> &Arc<Snapshot> {
        &self.base
    }

    pub fn page_requests(&self) -> u64 {
        self.page_requests
    }

    /// Refuses all later writes through this handle, whose file is about to be replaced.
    pub fn retire_file(&mut self) {
        self.writer.failed = true;
    }

    pub fn free(&mut self, id: PageId, kind: PageKind) -> Result<()> {
        let count = &mut self.meta.pages_by_kind[kind as usize];
        *count = count.saturating_sub(1);
        if self.allocated.remove(&id) {
            self.held.remove(&id);
            self.spare.push(id);
        } else if !self.freed.insert(id) {
            return Err(Error::bad_page(id, "is used twice"));
        }
        Ok(())
    }

    fn allocate(&mut self) -> Result<PageId> {
        let id = match self.spare.pop() {
            Some(id) => id,
            None => match self.take_free_page()? {
                Some(id) => id,
                None => self.meta.grow()?,
            },
        };
        if !self.allocated.insert(id) || self.freed.contains(&id) {
            return Err(Error::bad_page(id, "is listed as free, and is in use"));
        }
        Ok(id)
    }

    /// The page that has been free longest, unless a reader may still need it.
    fn take_free_page(&mut self) -> Result<Option<PageId>> {
        while self.meta.free.head != self.meta.free.tail {
            let base = Arc::clone(&self.base);
            let free = &mut self.meta.free;
            let list = FreePage::parse(base.verified(free.head)?)?;
            if list.freed_by > self.oldest_read {
                break;
            }
            if let Some(&id) = list.pages.get(free.taken as usize) {
                base.unverified(id)?;
                free.taken += 1;
                free.len = free.len.saturating_sub(1);
                return Ok(Some(id));
            }
            let used_up = std::mem::replace(&mut free.head, list.next);
            free.taken = 0;
            self.free(used_up, PageKind::FreeList)?;
        }
        Ok(None)
    }

    /// Counts a new page, and keeps it in memory until it is written.
    fn hold(&mut self, id: PageId, mut page: Page) {
        let count = &mut self.meta.pages_by_kind[page.kind_code()];
        *count = count.saturating_add(1);
        page.set_id(id);
        self.held.insert(id, Arc::new(page));
    }
}

impl PageSource for Edit {
    type Handle = Arc<Page>;

    fn page(&mut self, id: PageId, kind: PageKind) -> Result<Arc<Page>> {
        self.page_requests += 1;
        self.cancel.check()?;
        let page = if let Some(page) = self.held.get(&id) {
            Arc::clone(page)
        } else if self.allocated.contains(&id) {
            let mut page = Page::zeroed();
            read_at(self.store.locked.file(), id.offset(), bytemuck::bytes_of_mut(&mut page))
                .map_err(Error::io("read", self.store.path()))?;
            page.verify(id)?;
            Arc::new(page)
        } else if self.freed.contains(&id) {
            return Err(Error::bad_page(id, "is used twice"));
        } else {
            Arc::new(*self.base.verified(id)?)
        };
        page.expect_kind(kind)?;
        Ok(page)
    }
}

impl PageSink for Edit {
    fn put(&mut self, page: Page) -> Result<PageId> {
        self.cancel.check()?;
        if self.held.len() >= MAX_HELD_PAGES {
            self.write_held_pages()?;
        }
        let id = self.allocate()?;
        self.hold(id, page);
        Ok(id)
    }
}
