//! Reads any words of a record.

use std::ops::Range;

use super::route::Route;
use super::{WORD_BYTES, bad_record, key, number_in};
use crate::error::Result;
use crate::geometry::Space;
use crate::index::btree::{BtreeNode, Cursor};
use crate::index::{Catalog, Number};
use crate::storage::{PageKind, PageSource};

pub(crate) struct Records<P: PageSource> {
    /// Reads along the planned route need no descent. Any other read uses the cursor.
    pub route: Route<P>,
    cursor: Cursor<P>,
    /// The piece last read: its page, the keys of its words, and its place in the page.
    leaf: Option<P::Handle>,
    piece: Range<u64>,
    piece_offset: usize,
    space: Space,
    /// Holds a range that spans pages.
    joined: Vec<u64>,
}

impl<P: PageSource> Records<P> {
    pub fn new(catalog: &Catalog) -> Self {
        Records {
            route: Route::new(catalog),
            cursor: Cursor::new(PageKind::Artree, catalog.records),
            leaf: None,
            piece: 0..0,
            piece_offset: 0,
            space: catalog.space(),
            joined: Vec::new(),
        }
    }

    pub fn space(&self) -> Space {
        self.space
    }

    /// Some words of a record, in place unless they span pages.
    #[inline(always)]
    pub fn words(&mut self, pages: &mut P, number: Number, range: Range<usize>) -> Result<&[u64]> {
        let wanted = key(number, range.start);
        let end = key(number, range.end);
        if !self.piece.contains(&wanted) {
            self.seek_piece(pages, wanted)?;
        }
        if end <= self.piece.end {
            self.in_piece(wanted..end)
        } else {
            self.join(pages, wanted..end)
        }
    }

    /// Like [`Records::words`], but with all that follows of the record in the same page.
    #[inline(always)]
    pub fn words_from(
        &mut self,
        pages: &mut P,
        number: Number,
        range: Range<usize>,
    ) -> Result<&[u64]> {
        let wanted = key(number, range.start);
        if !self.piece.contains(&wanted) {
            self.seek_piece(pages, wanted)?;
        }
        let end = key(number, range.end);
        if end <= self.piece.end {
            self.in_piece(wanted..self.piece.end)
        } else {
            self.join(pages, wanted..end)
        }
    }

    /// Moves to the piece that holds a word.
    fn seek_piece(&mut self, pages: &mut P, wanted: u64) -> Result<()> {
        let missing = || bad_record(number_in(wanted));
        self.piece = 0..0;
        if let Some(address) = self.route.advance_to(wanted) {
            if self.leaf.as_ref().is_none_or(|held| held.id() != address.page) {
                self.leaf = Some(address.open(pages, PageKind::Artree)?);
            }
        } else {
            self.cursor.leaf(pages, wanted)?;
            self.leaf = self.cursor.page().cloned();
        }
        let leaf = BtreeNode::parse(self.leaf.as_ref().ok_or_else(missing)?)?;
        let index = leaf.floor(wanted).ok_or_else(missing)?;
        let first_key = leaf.keys[index];
        let words = (leaf.value(index)?.len() / WORD_BYTES) as u64;
        self.piece = first_key..first_key.saturating_add(words);
        self.piece_offset = leaf.offset(index);
        if self.piece.contains(&wanted) { Ok(()) } else { Err(missing()) }
    }

    #[inline(always)]
    fn in_piece(&self, keys: Range<u64>) -> Result<&[u64]> {
        let page = self.leaf.as_ref().ok_or_else(|| bad_record(number_in(keys.start)))?;
        let skip = (keys.start - self.piece.start) as usize;
        page.array(self.piece_offset + WORD_BYTES * skip, (keys.end - keys.start) as usize)
    }

    /// Copies words that start in the current piece and run on into later ones.
    fn join(&mut self, pages: &mut P, keys: Range<u64>) -> Result<&[u64]> {
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        joined.extend_from_slice(self.in_piece(keys.start..self.piece.end)?);
        while self.piece.end < keys.end {
            let next = self.piece.end;
            self.seek_piece(pages, next)?;
            joined.extend_from_slice(self.in_piece(next..keys.end.min(self.piece.end))?);
        }
        self.joined = joined;
        Ok(&self.joined)
    }
}
