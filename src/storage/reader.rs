//! One query's way to pages: through the pool, and counted.

use super::cost::Meter;
use super::page::{Page, PageId, PageKind, PageSource};
use super::pool::Pool;
use super::store::Snapshot;
use crate::error::Result;

/// Hits are reported to the pool in batches of this many, to take its lock seldom.
const HIT_BATCH: usize = 256;

pub(crate) struct Reader<'a> {
    snapshot: &'a Snapshot,
    pool: &'a Pool,
    unreported_hits: Vec<PageId>,
    pub meter: Meter,
}

impl<'a> Reader<'a> {
    pub(super) fn new(snapshot: &'a Snapshot, pool: &'a Pool, meter: Meter) -> Reader<'a> {
        Reader { snapshot, pool, unreported_hits: Vec::with_capacity(HIT_BATCH), meter }
    }
}

impl<'a> PageSource for Reader<'a> {
    type Handle = &'a Page;

    #[inline]
    fn page(&mut self, id: PageId, kind: PageKind) -> Result<&'a Page> {
        let page = self.snapshot.unverified(id)?;
        let hit = self.pool.holds(id);
        self.meter.request(id, kind, hit);
        if hit {
            self.unreported_hits.push(id);
            if self.unreported_hits.len() == HIT_BATCH {
                self.pool.record(&mut self.unreported_hits, None);
            }
        } else {
            page.verify(id)?;
            self.pool.record(&mut self.unreported_hits, Some(id));
        }
        page.expect_kind(kind)?;
        Ok(page)
    }
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        self.pool.record(&mut self.unreported_hits, None);
    }
}
