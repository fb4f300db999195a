//! The LRU buffer pool.
//!
//! A frame is the page's own memory in the map, so the pool copies nothing: it is the set of pages
//! whose checksums have been verified. A hit only tests a bit, and its reader reports it later,
//! before that reader's next miss. Order matters only when a miss evicts, so with one thread this
//! is an exact LRU, and with several the hits do not wait for each other.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use lru::LruCache;
use parking_lot::Mutex;

use super::page::PageId;

pub(crate) struct Pool {
    capacity: usize,
    recency: Mutex<LruCache<PageId, ()>>,
    /// Mirrors the keys of `recency`, and changes only under its lock.
    resident: PageSet,
}

impl Pool {
    pub fn new(capacity: usize) -> Pool {
        Pool { capacity, recency: Mutex::new(LruCache::unbounded()), resident: PageSet::new() }
    }

    #[inline]
    pub fn holds(&self, id: PageId) -> bool {
        self.resident.contains(id)
    }

    /// Whether the order of use matters. It does not while the whole file fits.
    #[inline]
    pub fn may_evict(&self, file_pages: u32) -> bool {
        file_pages as usize > self.capacity
    }

    /// Marks the pages in `hits` as used, in order, and then admits `missed`.
    pub fn record(&self, hits: &mut Vec<PageId>, missed: Option<PageId>) {
        let mut recency = self.recency.lock();
        for id in hits.drain(..) {
            recency.promote(&id);
        }
        let Some(id) = missed else { return };
        recency.put(id, ());
        self.resident.insert(id);
        if recency.len() > self.capacity
            && let Some((evicted, ())) = recency.pop_lru()
        {
            self.resident.remove(evicted);
        }
    }

    /// Drops pages whose contents have changed, so that they are verified again.
    pub fn forget(&self, pages: impl Iterator<Item = PageId>) {
        let mut recency = self.recency.lock();
        for id in pages {
            recency.pop(&id);
            self.resident.remove(id);
        }
    }

    pub fn clear(&self) {
        let mut recency = self.recency.lock();
        while let Some((id, ())) = recency.pop_lru() {
            self.resident.remove(id);
        }
    }
}

/// A bit for every possible page, allocated a chunk at a time.
struct PageSet {
    chunks: Box<[OnceLock<Box<[AtomicU64]>>]>,
}

impl PageSet {
    const CHUNK_PAGES: usize = 1 << 20;
    const WORD_BITS: u32 = u64::BITS;

    fn new() -> PageSet {
        let chunks = u32::MAX as usize / Self::CHUNK_PAGES + 1;
        PageSet { chunks: (0..chunks).map(|_| OnceLock::new()).collect() }
    }

    #[inline]
    fn word(&self, id: PageId) -> &AtomicU64 {
        let words_per_chunk = Self::CHUNK_PAGES / Self::WORD_BITS as usize;
        let chunk = self.chunks[id.index() / Self::CHUNK_PAGES]
            .get_or_init(|| (0..words_per_chunk).map(|_| AtomicU64::new(0)).collect());
        &chunk[id.index() % Self::CHUNK_PAGES / Self::WORD_BITS as usize]
    }

    #[inline]
    fn contains(&self, id: PageId) -> bool {
        self.word(id).load(Ordering::Relaxed) >> (id.get() % Self::WORD_BITS) & 1 == 1
    }

    fn insert(&self, id: PageId) {
        self.word(id).fetch_or(1 << (id.get() % Self::WORD_BITS), Ordering::Relaxed);
    }

    fn remove(&self, id: PageId) {
        self.word(id).fetch_and(!(1 << (id.get() % Self::WORD_BITS)), Ordering::Relaxed);
    }
}
