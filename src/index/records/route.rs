//! Plans reads of records from the level above the leaves, so that they can be fetched early.

use std::ops::Range;

use super::{FULL_PIECE_WORDS, WORD_BYTES, key, number_in};
use crate::error::Result;
use crate::index::btree::{Cursor, LeafAddress};
use crate::index::{Catalog, Number};
use crate::storage::{BODY_BYTES, PageId, PageKind, PageReader, PageSource};

/// Where the values start in a leaf with two keys, and nearly so with one or three.
const USUAL_VALUES_OFFSET: usize = 24;
/// Page headers are prefetched in groups. The first touch of a page waits for its address to be
/// translated, and several such waits can overlap.
const HEADERS_AT_ONCE: usize = 16;

/// The leaves that coming reads will need. They are added and prefetched by rising key.
pub(crate) struct Route<P: PageSource> {
    cursor: Cursor<P>,
    leaves: Vec<LeafAddress>,
    /// How many of the leaves the prefetches have passed, and how many the reads have.
    prefetched: usize,
    read: usize,
    guess: PieceGuess,
}

/// Where a piece probably lies. It is only a guess, so it serves for nothing but prefetching.
#[derive(Default)]
struct PieceGuess {
    keys: Range<u64>,
    page: PageId,
    offset: usize,
}

impl<P: PageSource> Route<P> {
    pub(super) fn new(catalog: &Catalog) -> Self {
        let cursor = Cursor::new(PageKind::Artree, catalog.records);
        Route { cursor, leaves: Vec::new(), prefetched: 0, read: 0, guess: PieceGuess::default() }
    }

    pub fn clear(&mut self) {
        self.leaves.clear();
        self.prefetched = 0;
        self.read = 0;
        self.guess = PieceGuess::default();
    }

    /// Adds the leaves that hold some words of a record, without reading them. Returns the word
    /// from which more would have to be added. In a tree of one leaf, nothing ever has to be.
    #[inline(always)]
    pub fn add(&mut self, pages: &mut P, number: Number, words: Range<usize>) -> Result<usize> {
        let mut covered = self.leaves.last().map_or(0, |leaf| leaf.keys.end);
        while covered < key(number, words.end) {
            let wanted = covered.max(key(number, words.start));
            let leaf = self.cursor.locate(pages, wanted)?;
            let Some(leaf) = leaf.filter(|leaf| leaf.keys.contains(&wanted)) else {
                return Ok(usize::MAX);
            };
            covered = leaf.keys.end;
            self.leaves.push(leaf);
        }
        Ok(usize::try_from(covered - key(number, 0)).unwrap_or(usize::MAX))
    }

    /// The leaf that holds a word of a record, and the word at which it ends. It is neither read nor
    /// added. `None` in a tree of one leaf.
    #[inline(always)]
    pub fn find(
        &mut self,
        pages: &mut P,
        number: Number,
        word: usize,
    ) -> Result<Option<(LeafAddress, usize)>> {
        let wanted = key(number, word);
        let leaf = self.cursor.locate(pages, wanted)?.filter(|leaf| leaf.keys.contains(&wanted));
        Ok(leaf.map(|leaf| {
            let end = usize::try_from(leaf.keys.end - key(number, 0)).unwrap_or(usize::MAX);
            (leaf, end)
        }))
    }

    /// Adds a leaf that was found.
    #[inline(always)]
    pub fn push(&mut self, leaf: LeafAddress) {
        if self.leaves.last().is_none_or(|last| last.keys.end <= leaf.keys.start) {
            self.leaves.push(leaf);
        }
    }

    /// The leaf that holds a key, if the route leads there. It never leads back.
    #[inline]
    pub(super) fn advance_to(&mut self, wanted: u64) -> Option<&LeafAddress> {
        while self.leaves.get(self.read)?.keys.end <= wanted {
            self.read += 1;
        }
        let leaf = &self.leaves[self.read];
        if leaf.keys.start <= wanted { Some(leaf) } else { None }
    }
}

impl<C> Route<PageReader<'_, C>> {
    /// Asks the system for all of the route's pages.
    pub fn read_ahead(&self, pages: &mut PageReader<'_, C>) {
        pages.read_ahead(self.leaves.iter().map(|leaf| leaf.page));
        self.prefetch_headers(pages, 0);
        self.prefetch_headers(pages, HEADERS_AT_ONCE);
    }

    /// Starts to bring some words that were added into the processor's cache.
    #[inline(always)]
    pub fn prefetch(&mut self, pages: &PageReader<'_, C>, number: Number, words: Range<usize>) {
        let mut wanted = key(number, words.start);
        let end = key(number, words.end);
        while wanted < end && (self.guess.keys.contains(&wanted) || self.guess_piece(pages, wanted))
        {
            let PieceGuess { ref keys, page, offset } = self.guess;
            let skip = wanted - keys.start;
            let len = end.min(keys.end) - wanted;
            pages.prefetch(page, offset + WORD_BYTES * skip as usize, WORD_BYTES * len as usize);
            wanted = keys.end;
        }
    }

    /// Whether the place of this word's piece can be guessed.
    #[inline]
    fn guess_piece(&mut self, pages: &PageReader<'_, C>, wanted: u64) -> bool {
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
        let Range { start, end } = leaf.keys;
        let record_start = key(number_in(wanted), 0);
        let page = leaf.page;
        if start >= record_start {
            // A record that runs into a leaf comes first in it.
            let keys = start..end.min(start.saturating_add(FULL_PIECE_WORDS as u64));
            self.guess = PieceGuess { keys, page, offset: USUAL_VALUES_OFFSET };
        } else if end - record_start <= FULL_PIECE_WORDS as u64 {
            // One that runs out of it comes last.
            let offset = BODY_BYTES - WORD_BYTES * (end - record_start) as usize;
            self.guess = PieceGuess { keys: record_start..end, page, offset };
        } else {
            return false;
        }
        self.guess.keys.contains(&wanted)
    }

    fn prefetch_headers(&self, pages: &PageReader<'_, C>, first: usize) {
        for leaf in self.leaves.iter().skip(first).take(HEADERS_AT_ONCE) {
            pages.prefetch_header(leaf.page);
        }
    }
}
