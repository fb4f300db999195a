//! One query's way to pages: through the pool, and counted.

use std::sync::Arc;

use super::cost::Meter;
use super::map::Access;
use super::page::{HEADER_BYTES, Page, PageId, PageKind, PageSource};
use super::pool::Pool;
use super::snapshot::Snapshot;
use super::store::Store;
use crate::error::{Error, Result};
use crate::watch::Watch;

/// Hits are reported to the pool in batches of this many, to take its lock seldom.
const HIT_BATCH: usize = 256;
const CACHE_LINE_BYTES: usize = 64;

/// A file in the state that a query sees.
#[derive(Clone)]
pub(crate) struct View {
    pub store: Arc<Store>,
    pub snapshot: Arc<Snapshot>,
    /// A private pool, which is used in place of the store's.
    pub own_pool: Option<Arc<Pool>>,
    pub tracing: bool,
    pub watch: Watch,
}

impl View {
    fn pool(&self) -> &Pool {
        self.own_pool.as_deref().unwrap_or(&self.store.pool)
    }
}

/// `C` is whatever else its user counts: see [`Meter::cost`].
pub(crate) struct PageReader<'a, C> {
    /// One file, or the two of a join, and the one that is being read.
    views: &'a [View],
    file: usize,
    snapshot: &'a Snapshot,
    pool: &'a Pool,
    /// The first file's. Its cancel flag is checked at every request for a page.
    pub watch: &'a Watch,
    unreported_hits: Vec<PageId>,
    pub access: Access,
    pub meter: Meter<C>,
}

impl<'a, C> PageReader<'a, C> {
    pub fn new(views: &'a [View]) -> Self
    where
        C: Default,
    {
        let meter = Meter::new(views.iter().any(|view| view.tracing));
        PageReader {
            views,
            file: 0,
            snapshot: &views[0].snapshot,
            pool: views[0].pool(),
            watch: &views[0].watch,
            unreported_hits: Vec::new(),
            access: Access::Streaming,
            meter,
        }
    }

    /// Makes readers like this one, with meters of their own, for other threads.
    pub fn helpers(&self) -> impl Fn() -> Self + Sync + use<'a, C>
    where
        C: Default,
    {
        let views = self.views;
        let access = self.access;
        move || {
            let mut helper = PageReader::new(views);
            helper.access = access;
            helper
        }
    }

    /// Switches to a join's left (0) or right (1) file. With one file, both sides mean that file.
    #[inline]
    pub fn on(&mut self, side: usize) -> &mut Self {
        let file = side.min(self.views.len() - 1);
        if file != self.file {
            self.report_hits();
            self.file = file;
            self.snapshot = &self.views[file].snapshot;
            self.pool = self.views[file].pool();
        }
        self
    }

    /// Runs a step, and names the file that was being read in any report of damage.
    pub fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        step(self).map_err(|error: Error| error.in_file(self.views[self.file].store.path()))
    }

    /// Asks the system, in file order, for those of these pages that the pool lacks. Each counts
    /// as a read when it is requested, and as unused if it never is.
    pub fn read_ahead(&mut self, ids: impl IntoIterator<Item = PageId>) {
        let mut missing: Vec<PageId> = ids.into_iter().filter(|&id| !self.pool.holds(id)).collect();
        missing.sort_unstable();
        missing.dedup();
        for run in missing.chunk_by(|before, after| before.is_just_before(*after)) {
            self.snapshot.map.read_ahead(run[0], run.len());
        }
        for id in missing {
            self.meter.read_ahead(self.file, id);
        }
    }

    /// [`PageReader::read_ahead`] for a few pages that are needed at once. Their headers are
    /// prefetched.
    pub fn announce(&mut self, ids: impl IntoIterator<Item = PageId>) {
        let map = &self.snapshot.map;
        let access = self.access;
        self.read_ahead(ids.into_iter().inspect(|&id| map.prefetch(id, access, 0)));
    }

    /// Tells the processor that a page's header will be read. This reads nothing.
    #[inline(always)]
    pub fn prefetch_header(&self, id: PageId) {
        self.snapshot.map.prefetch(id, self.access, 0);
    }

    /// The same for `len` bytes of its body.
    #[inline(always)]
    pub fn prefetch(&self, id: PageId, offset: usize, len: usize) {
        let start = HEADER_BYTES + offset;
        // The count does not depend on the alignment, so the loop's branch is predictable.
        for step in 0..len.div_ceil(CACHE_LINE_BYTES) {
            self.snapshot.map.prefetch(id, self.access, start + step * CACHE_LINE_BYTES);
        }
        self.snapshot.map.prefetch(id, self.access, start + len - 1);
    }

    /// Brings the pool's order up to date, as is needed before another reader takes over.
    pub fn report_hits(&mut self) {
        if !self.unreported_hits.is_empty() {
            self.pool.record(&mut self.unreported_hits, None);
        }
    }
}

impl<'a, C> PageSource for PageReader<'a, C> {
    type Handle = &'a Page;

    #[inline]
    fn page(&mut self, id: PageId, kind: PageKind) -> Result<&'a Page> {
        self.watch.cancel.check()?;
        let page = self.snapshot.unverified_for(self.access, id)?;
        let hit = self.pool.holds(id);
        self.meter.request(self.file, id, kind, hit);
        if !hit {
            self.meter.missed(self.file, id);
            page.verify(id)?;
            self.pool.record(&mut self.unreported_hits, Some(id));
        } else if self.pool.may_evict(self.snapshot.meta.pages) {
            self.unreported_hits.push(id);
            if self.unreported_hits.len() == HIT_BATCH {
                self.report_hits();
            }
        }
        page.expect_kind(kind)?;
        Ok(page)
    }
}

impl<C> Drop for PageReader<'_, C> {
    fn drop(&mut self) {
        self.report_hits();
    }
}
