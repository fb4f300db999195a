//! Objects' records, of any length, packed without gaps into a B+tree.
//!
//! A record is an array of 8-byte words, cut into pieces wherever a page ends. A piece's key is
//! the object's number followed by the piece's offset, so any part can be read without the rest.

use std::ops::Range;

use super::btree::{self, Cursor, Packer};
use super::{Catalog, Number};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::storage::{BODY_BYTES, Edit, NO_PAGE, PageKind, PageSink, PageSource};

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

pub(crate) struct Records<P: PageSource> {
    cursor: Cursor<P>,
    scout: Cursor<P>,
    space: Space,
    /// Holds a range that spans pages.
    joined: Vec<u64>,
}

impl<P: PageSource> Records<P> {
    pub fn new(catalog: &Catalog) -> Self {
        let [cursor, scout] = [(); 2].map(|()| Cursor::new(PageKind::Artree, catalog.records));
        Records { cursor, scout, space: catalog.space(), joined: Vec::new() }
    }

    pub fn space(&self) -> Space {
        self.space
    }

    /// Prefetches ranges of a record, in rising order. Where they lie in their pages is guessed
    /// from the level above, so no leaf is read.
    #[inline]
    pub fn foresee(
        &mut self,
        pages: &mut P,
        number: Number,
        ranges: impl Iterator<Item = Range<usize>>,
    ) -> Result<()> {
        let (mut page, mut keys) = (NO_PAGE, 0..0);
        for range in ranges {
            let wanted = key(number, range.start);
            if !keys.contains(&wanted) {
                let Some(leaf) = self.scout.locate(pages, wanted)? else { break };
                (page, keys) = leaf;
                pages.prefetch(page, 0..1);
            }
            let words = |from: u64, to: u64| to.wrapping_sub(from).min(BODY_BYTES as u64) as usize;
            let start = if keys.start >> 32 == u64::from(number) {
                // The record runs into this page, and follows its usual two keys.
                24 + 8 * words(keys.start, wanted)
            } else if keys.end >> 32 == u64::from(number) {
                BODY_BYTES.saturating_sub(8 * words(wanted, keys.end))
            } else {
                continue;
            };
            pages.prefetch(page, start..start + 8 * range.len());
        }
        Ok(())
    }

    /// Some words of a record, in place unless they span pages.
    #[inline]
    pub fn words(&mut self, pages: &mut P, number: Number, range: Range<usize>) -> Result<&[u64]> {
        self.joined.clear();
        let (index, skip) = loop {
            let wanted = key(number, range.start + self.joined.len());
            let leaf = self.cursor.leaf(pages, wanted)?.ok_or_else(|| bad_record(number))?;
            let index = leaf.floor(wanted).ok_or_else(|| bad_record(number))?;
            let skip = wanted.wrapping_sub(leaf.keys[index]) as usize;
            let rest = bytemuck::try_cast_slice::<u8, u64>(leaf.value(index)?)
                .ok()
                .and_then(|piece| piece.get(skip..))
                .filter(|rest| !rest.is_empty())
                .ok_or_else(|| bad_record(number))?;
            if self.joined.is_empty() && rest.len() >= range.len() {
                break (index, skip);
            }
            self.joined.extend_from_slice(&rest[..rest.len().min(range.len() - self.joined.len())]);
            if self.joined.len() == range.len() {
                return Ok(&self.joined);
            }
        };
        let leaf = self.cursor.current()?.ok_or_else(|| bad_record(number))?;
        Ok(&bytemuck::cast_slice(leaf.value(index)?)[skip..][..range.len()])
    }
}
