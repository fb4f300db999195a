//! Objects' records, of any length, packed without gaps into a B+tree.
//!
//! A record is an array of 8-byte words, cut into pieces wherever a page ends. A piece's key is
//! the object's number followed by the piece's offset, so any part can be read without the rest.

mod read;
mod route;

pub(crate) use read::Records;

use super::btree::{self, BtreePacker, Change, Cursor};
use super::{Catalog, Number};
use crate::error::{Error, Result};
use crate::storage::{BODY_BYTES, Edit, PageKind, PageSink};

/// A piece that has a page to itself.
const FULL_PIECE_WORDS: usize = BODY_BYTES / 8 - 2;
/// Shorter pieces are not worth an entry, and would cost small records a second page.
const MIN_PIECE_WORDS: usize = 12;

pub(super) fn key(number: Number, offset: usize) -> u64 {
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
    packer: &mut BtreePacker,
    sink: &mut impl PageSink,
    number: Number,
    record: &[u64],
) -> Result<()> {
    pieces(number, record, packer.room()).try_for_each(|(key, piece)| packer.push(sink, key, piece))
}

/// Adds a record whose number is the highest.
pub(super) fn append(
    edit: &mut Edit,
    catalog: &mut Catalog,
    number: Number,
    record: &[u64],
) -> Result<()> {
    let mut cursor = Cursor::new(PageKind::Artree, catalog.records);
    let last = cursor.leaf(edit, key(number, 0))?;
    if last.is_some_and(|leaf| leaf.keys[leaf.keys.len() - 1] >= key(number, 0)) {
        return Err(Error::damaged(format!("object number {number} should be unused, and is not")));
    }
    let room = last.map_or(0, |leaf| leaf.room());
    // One at a time, so that a long record is not held twice.
    for (key, piece) in pieces(number, record, room) {
        btree::apply(edit, PageKind::Artree, &mut catalog.records, &[Change::set(key, piece)])?;
    }
    Ok(())
}

/// The numbers must be in strictly rising order.
pub(super) fn remove(edit: &mut Edit, catalog: &mut Catalog, numbers: &[Number]) -> Result<()> {
    let mut cursor = Cursor::new(PageKind::Artree, catalog.records);
    let mut pieces = Vec::new();
    for &number in numbers {
        let mut from = key(number, 0);
        while let Some((found, _)) = cursor.ceiling(edit, from)?
            && found >> Number::BITS == u64::from(number)
        {
            pieces.push(Change::remove(found));
            from = found + 1;
        }
    }
    btree::apply(edit, PageKind::Artree, &mut catalog.records, &pieces)
}

#[cold]
pub(crate) fn bad_record(number: Number) -> Error {
    Error::damaged(format!("the record of object number {number} is missing or malformed"))
}
