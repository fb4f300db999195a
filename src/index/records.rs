//! Objects' records, of any length, packed without gaps into a B+tree.
//!
//! A record is an array of 8-byte words, cut into pieces wherever a page ends. A piece's key is
//! the object's number followed by the piece's offset, so any part can be read without the rest.

use std::ops::Range;

use super::btree::{self, Cursor, Packer};
use super::{Catalog, Number};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::storage::{BODY_BYTES, Edit, NO_PAGE, PageId, PageKind, PageSink, PageSource};

/// A piece that has a page to itself.
const FULL_PIECE_WORDS: usize = BODY_BYTES / 8 - 2;
/// Shorter pieces are not worth an entry, and would cost small records a second page.
const MIN_PIECE_WORDS: usize = 12;

fn key(number: Number, offset: usize) -> u64 {
    u64::from(number) << 32 | offset as u64
}

/// Cuts a record into keyed pieces, the first of which fits `room` bytes if that is worth while.
fn pieces(number: Number, record: &[u64], room: usize) -> impl Iterator<Item = (u64, &[u8])> {
    let first = if room / 8 >= MIN_PIECE_WORDS { room / 8 } else { FULL_PIECE_WORDS };
    let (head, tail) = record.split_at(first.min(record.len()));
    std::iter::once(head).chain(tail.chunks(FULL_PIECE_WORDS)).scan(0, move |offset, piece| {
        *offset += piece.len();
        Some((key(number, *offset - piece.len()), bytemuck::cast_slice(piece)))
    })
}

pub(super) fn pack(
    packer: &mut Packer,
    sink: &mut impl PageSink,
    number: Number,
    record: &[u64],
) -> Result<()> {
    pieces(number, record, packer.room()).try_for_each(|(key, piece)| packer.push(sink, key, piece))
}

/// Adds a record whose number is the highest.
pub(super) fn append(
    edit: &mut Edit<'_>,
    catalog: &mut Catalog,
    number: Number,
    record: &[u64],
) -> Result<()> {
    let mut cursor = Cursor::new(PageKind::Artree, catalog.records);
    let last = cursor.leaf(edit, key(number, 0))?;
    if last.is_some_and(|leaf| leaf.keys[leaf.keys.len() - 1] >= key(number, 0)) {
        return Err(Error::damaged(format!("object number {number} should be unused, and is not")));
    }
    pieces(number, record, last.map_or(0, |leaf| leaf.room())).try_for_each(|(key, piece)| {
        btree::set(edit, PageKind::Artree, &mut catalog.records, key, Some(piece))
    })
}

pub(super) fn remove(edit: &mut Edit<'_>, catalog: &mut Catalog, number: Number) -> Result<()> {
    let (mut cursor, mut keys) = (Cursor::new(PageKind::Artree, catalog.records), Vec::new());
    while let Some((found, _)) =
        cursor.ceiling(edit, keys.last().map_or(key(number, 0), |last| last + 1))?
        && found >> 32 == u64::from(number)
    {
        keys.push(found);
    }
    keys.into_iter()
        .try_for_each(|key| btree::set(edit, PageKind::Artree, &mut catalog.records, key, None))
}

#[cold]
pub(crate) fn bad_record(number: Number) -> Error {
    Error::damaged(format!("the record of object number {number} is missing or malformed"))
}

/// Part of a page's body.
pub(crate) struct Place {
    pub page: PageId,
    pub bytes: Range<usize>,
}

pub(crate) struct Records<P: PageSource> {
    cursor: Cursor<P>,
    /// The keys of the words in the piece last read, and its place in the cursor's page.
    piece: Range<u64>,
    piece_offset: usize,
    /// Stays above the leaves, and has last found this one with these keys.
    scout: Cursor<P>,
    scouted: (PageId, Range<u64>),
    space: Space,
    /// Holds a range that spans pages.
    joined: Vec<u64>,
}

impl<P: PageSource> Records<P> {
    pub fn new(catalog: &Catalog) -> Self {
        let [cursor, scout] = [(); 2].map(|()| Cursor::new(PageKind::Artree, catalog.records));
        Records {
            cursor,
            piece: 0..0,
            piece_offset: 0,
            scout,
            scouted: (NO_PAGE, 0..0),
            space: catalog.space(),
            joined: Vec::new(),
        }
    }

    pub fn space(&self) -> Space {
        self.space
    }

    /// Adds where some words of a record lie to `places`. Their place in each page is guessed from
    /// the level above, so no leaf is read.
    #[inline]
    pub fn locate(
        &mut self,
        pages: &mut P,
        number: Number,
        words: Range<usize>,
        places: &mut Vec<Place>,
    ) -> Result<()> {
        let (mut wanted, end) = (key(number, words.start), key(number, words.end));
        let bytes = |from: u64, to: u64| 8 * to.wrapping_sub(from).min(BODY_BYTES as u64) as usize;
        while wanted < end {
            if !self.scouted.1.contains(&wanted) {
                let leaf = self.scout.locate(pages, wanted)?;
                let Some(leaf) = leaf.filter(|(_, keys)| keys.contains(&wanted)) else { break };
                self.scouted = leaf;
            }
            let (page, keys) = (self.scouted.0, &self.scouted.1);
            let len = bytes(wanted, end.min(keys.end));
            if places.last().is_none_or(|last| last.page != page) {
                places.push(Place { page, bytes: 0..1 });
            }
            if keys.start >> 32 == u64::from(number) {
                // The record runs into this page, and follows its usual two keys.
                let start = 24 + bytes(keys.start, wanted);
                places.push(Place { page, bytes: start..start + len });
            } else if keys.end >> 32 == u64::from(number) {
                let start = BODY_BYTES.saturating_sub(bytes(wanted, keys.end));
                places.push(Place { page, bytes: start..start + len });
            }
            wanted = keys.end;
        }
        Ok(())
    }

    /// Some words of a record, in place unless they span pages.
    #[inline(always)]
    pub fn words(&mut self, pages: &mut P, number: Number, range: Range<usize>) -> Result<&[u64]> {
        let (wanted, end) = (key(number, range.start), key(number, range.end));
        if !self.piece.contains(&wanted) {
            self.turn_to(pages, wanted)?;
        }
        if end <= self.piece.end {
            self.in_piece(wanted..end)
        } else {
            self.join(pages, wanted..end)
        }
    }

    /// Moves to the piece that holds a word.
    fn turn_to(&mut self, pages: &mut P, wanted: u64) -> Result<()> {
        let missing = || bad_record((wanted >> 32) as Number);
        self.piece = 0..0;
        let leaf = self.cursor.leaf(pages, wanted)?.ok_or_else(missing)?;
        let index = leaf.floor(wanted).ok_or_else(missing)?;
        let (first, words) = (leaf.keys[index], leaf.value(index)?.len() as u64 / 8);
        (self.piece, self.piece_offset) = (first..first.saturating_add(words), leaf.offset(index));
        if self.piece.contains(&wanted) { Ok(()) } else { Err(missing()) }
    }

    #[inline(always)]
    fn in_piece(&self, keys: Range<u64>) -> Result<&[u64]> {
        let page = self.cursor.page().ok_or_else(|| bad_record((keys.start >> 32) as Number))?;
        let skip = (keys.start - self.piece.start) as usize;
        page.array(self.piece_offset + 8 * skip, (keys.end - keys.start) as usize)
    }

    fn join(&mut self, pages: &mut P, keys: Range<u64>) -> Result<&[u64]> {
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        joined.extend_from_slice(self.in_piece(keys.start..self.piece.end)?);
        while self.piece.end < keys.end {
            let next = self.piece.end;
            self.turn_to(pages, next)?;
            joined.extend_from_slice(self.in_piece(next..keys.end.min(self.piece.end))?);
        }
        self.joined = joined;
        Ok(&self.joined)
    }
}
