//! One query's way to pages: through the pool, and counted.

use std::ops::Range;

use super::cost::Meter;
use super::map::prefetch;
use super::page::{BODY_BYTES, Page, PageId, PageKind, PageSource};
use super::pool::Pool;
use super::snapshot::Snapshot;
use crate::error::Result;

/// Hits are reported to the pool in batches of this many, to take its lock seldom.
const HIT_BATCH: usize = 256;
const CACHE_LINE: usize = 64;

pub(crate) struct Reader<'a> {
    snapshot: &'a Snapshot,
    pool: &'a Pool,
    unreported_hits: Vec<PageId>,
    pub meter: Meter,
}

impl<'a> Reader<'a> {
    pub(super) fn new(snapshot: &'a Snapshot, pool: &'a Pool, meter: Meter) -> Reader<'a> {
        Reader { snapshot, pool, unreported_hits: Vec::new(), meter }
    }
}

impl<'a> PageSource for Reader<'a> {
    type Handle = &'a Page;

    #[inline]
    fn page(&mut self, id: PageId, kind: PageKind) -> Result<&'a Page> {
        let page = self.snapshot.unverified(id)?;
        let hit = self.pool.holds(id);
        self.meter.request(id, kind, hit);
        if !hit {
            page.verify(id)?;
            self.pool.record(&mut self.unreported_hits, Some(id));
        } else if self.pool.may_evict(self.snapshot.meta.pages) {
            self.unreported_hits.push(id);
            if self.unreported_hits.len() == HIT_BATCH {
                self.pool.record(&mut self.unreported_hits, None);
            }
        }
        page.expect_kind(kind)?;
        Ok(page)
    }

    #[inline]
    fn prefetch(&self, id: PageId, bytes: Range<usize>) {
        let Ok(page) = self.snapshot.unverified(id) else { return };
        let wanted = page.body.get(bytes.start..bytes.end.min(BODY_BYTES)).unwrap_or(&[]);
        wanted.iter().step_by(CACHE_LINE).chain(wanted.last()).for_each(prefetch);
    }
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        if !self.unreported_hits.is_empty() {
            self.pool.record(&mut self.unreported_hits, None);
        }
    }
}
