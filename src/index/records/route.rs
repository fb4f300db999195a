//! Plans reads of records from the level above the leaves, so that they can be fetched early.

use std::ops::Range;

use super::{FULL_PIECE_WORDS, key};
use crate::error::Result;
use crate::index::btree::{Cursor, LeafAddress};
use crate::index::{Catalog, Number};
use crate::storage::{BODY_BYTES, PageId, PageKind, PageSource, Reader};

/// Where the values start in a leaf with two keys, and nearly so with one or three.
const USUAL_VALUES_OFFSET: usize = 24;
/// The first touch of a page waits for its address to be translated, and several can wait together.
const HEADERS_AT_ONCE: usize = 16;

/// The leaves that coming reads will need. They are added and prefetched by rising key.
pub(crate) struct Route<P: PageSource> {
    scout: Cursor<P>,
    leaves: Vec<LeafAddress>,
    /// How many of them the prefetches and the reads have left behind.
    prefetched: usize,
    read: usize,
    aim: Aim,
}

/// Where a piece probably lies. It is only a guess, so it serves for nothing but prefetching.
#[derive(Default)]
struct Aim {
    keys: Range<u64>,
    page: PageId,
    offset: usize,
}

impl<P: PageSource> Route<P> {
    pub(super) fn new(catalog: &Catalog) -> Self {
        let scout = Cursor::new(PageKind::Artree, catalog.records);
        Route { scout, leaves: Vec::new(), prefetched: 0, read: 0, aim: Aim::default() }
    }

    pub fn clear(&mut self) {
        self.leaves.clear();
        (self.prefetched, self.read, self.aim) = (0, 0, Aim::default());
    }

    /// Adds the leaves that hold some words of a record, without reading them. Returns the word
    /// from which more would have to be added. In a tree of one leaf, nothing ever has to be.
    #[inline(always)]
    pub fn add(&mut self, pages: &mut P, number: Number, words: Range<usize>) -> Result<usize> {
        let mut covered = self.leaves.last().map_or(0, |leaf| leaf.keys.end);
        while covered < key(number, words.end) {
            let wanted = covered.max(key(number, words.start));
            let leaf = self.scout.locate(pages, wanted)?;
            let Some(leaf) = leaf.filter(|leaf| leaf.keys.contains(&wanted)) else {
                return Ok(usize::MAX);
            };
            covered = leaf.keys.end;
            self.leaves.push(leaf);
        }
        Ok(usize::try_from(covered - key(number, 0)).unwrap_or(usize::MAX))
    }

    /// The leaf that holds a key, if the route leads there. It never leads back.
    #[inline]
    pub(super) fn advance_to(&mut self, wanted: u64) -> Option<&LeafAddress> {
        while self.leaves.get(self.read)?.keys.end <= wanted {
            self.read += 1;
        }
        Some(&self.leaves[self.read]).filter(|leaf| leaf.keys.start <= wanted)
    }
}

impl<C> Route<Reader<'_, C>> {
    /// Asks the system for all of the route's pages.
    pub fn read_ahead(&self, pages: &mut Reader<'_, C>) {
        pages.read_ahead(self.leaves.iter().map(|leaf| leaf.page));
        [0, HEADERS_AT_ONCE].into_iter().for_each(|first| self.prefetch_headers(pages, first));
    }

    /// Starts to bring some words that were added into the processor's cache.
    #[inline(always)]
    pub fn prefetch(&mut self, pages: &Reader<'_, C>, number: Number, words: Range<usize>) {
        let (mut wanted, end) = (key(number, words.start), key(number, words.end));
        while wanted < end && (self.aim.keys.contains(&wanted) || self.aim_at(pages, wanted)) {
            let Aim { ref keys, page, offset } = self.aim;
            let (skip, len) = (wanted - keys.start, end.min(keys.end) - wanted);
            pages.prefetch(page, offset + 8 * skip as usize, 8 * len as usize);
            wanted = keys.end;
        }
    }

    /// Whether the place of this word's piece can be guessed.
    #[inline]
    fn aim_at(&mut self, pages: &Reader<'_, C>, wanted: u64) -> bool {
        let leaf = loop {
            let Some(leaf) = self.leaves.get(self.prefetched) else { return false };
            if wanted < leaf.keys.end {
                break leaf;
            }
            self.prefetched += 1;
            if self.prefetched.is_multiple_of(HEADERS_AT_ONCE) {
                self.prefetch_headers(pages, self.prefetched + HEADERS_AT_ONCE);
            }
        };
        let (Range { start, end }, record) = (leaf.keys.clone(), wanted >> 32 << 32);
        // A record that runs into a leaf comes first in it, and one that runs out comes last.
        let (keys, offset) = if start >= record {
            (start..end.min(start.saturating_add(FULL_PIECE_WORDS as u64)), USUAL_VALUES_OFFSET)
        } else if end - record <= FULL_PIECE_WORDS as u64 {
            (record..end, BODY_BYTES - 8 * (end - record) as usize)
        } else {
            return false;
        };
        self.aim = Aim { keys, page: leaf.page, offset };
        self.aim.keys.contains(&wanted)
    }

    fn prefetch_headers(&self, pages: &Reader<'_, C>, first: usize) {
        let leaves = self.leaves.iter().skip(first).take(HEADERS_AT_ONCE);
        leaves.for_each(|leaf| pages.prefetch_header(leaf.page));
    }
}
