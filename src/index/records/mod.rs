//! Objects' records, of any length, packed without gaps into a B+tree.
//!
//! A record is an array of 8-byte words, cut into pieces wherever a page ends. A piece's key is
//! the object's number followed by the piece's offset, so any part can be read without the rest.
//! Stored clusters are kept in the same way, in a tree of their own.

mod read;
mod route;

pub(crate) use read::Records;
pub(crate) use route::Route;

use super::btree::{self, BtreePacker, Change, Cursor};
use super::{Number, Root};
use crate::error::{Error, Result};
use crate::storage::{BODY_BYTES, Edit, PageKind, PageSink};

pub(super) const WORD_BYTES: usize = size_of::<u64>();

/// A piece that has a page to itself. Its key takes one word, and its end with padding another.
const FULL_PIECE_WORDS: usize = BODY_BYTES / WORD_BYTES - 2;
/// Shorter pieces are not worth an entry, and would cost small records a second page.
const MIN_PIECE_WORDS: usize = 12;

/// A key's low bits are the piece's offset, and its high bits the object's number.
const OFFSET_BITS: u32 = 32;

pub(super) fn key(number: Number, offset: usize) -> u64 {
    u64::from(number) << OFFSET_BITS | offset as u64
}

#[inline(always)]
pub(super) fn number_in(key: u64) -> Number {
    Number::new((key >> OFFSET_BITS) as u32)
}

#[inline(always)]
pub(super) fn word_offset_in(key: u64) -> u32 {
    key as u32
}

/// Cuts a record into keyed pieces, the first of which fits `room` bytes if that is worth while.
fn pieces(number: Number, record: &[u64], room: usize) -> impl Iterator<Item = (u64, &[u8])> {
    let room_words = room / WORD_BYTES;
    let first_words = if room_words >= MIN_PIECE_WORDS { room_words } else { FULL_PIECE_WORDS };
    let (head, tail) = record.split_at(first_words.min(record.len()));
    let mut offset = 0;
    std::iter::once(head).chain(tail.chunks(FULL_PIECE_WORDS)).map(move |piece| {
        let piece_key = key(number, offset);
        offset += piece.len();
        (piece_key, bytemuck::cast_slice(piece))
    })
}

pub(super) fn pack(
    packer: &mut BtreePacker,
    sink: &mut impl PageSink,
    number: Number,
    record: &[u64],
) -> Result<()> {
    for (key, piece) in pieces(number, record, packer.room()) {
        packer.push(sink, key, piece)?;
    }
    Ok(())
}

/// Adds a record whose number is the highest.
pub(super) fn append(
    edit: &mut Edit,
    kind: PageKind,
    root: &mut Root,
    number: Number,
    record: &[u64],
) -> Result<()> {
    let mut cursor = Cursor::new(kind, *root);
    let last = cursor.leaf(edit, key(number, 0))?;
    if last.is_some_and(|leaf| leaf.keys[leaf.keys.len() - 1] >= key(number, 0)) {
        return Err(Error::damaged(format!("object number {number} should be unused, and is not")));
    }
    let room = last.map_or(0, |leaf| leaf.room());
    // One at a time, so that a long record is not held twice.
    for (key, piece) in pieces(number, record, room) {
        btree::apply(edit, kind, root, &[Change::set(key, piece)])?;
    }
    Ok(())
}

/// The numbers must be in strictly rising order.
pub(super) fn remove(
    edit: &mut Edit,
    kind: PageKind,
    root: &mut Root,
    numbers: &[Number],
) -> Result<()> {
    let mut cursor = Cursor::new(kind, *root);
    let mut pieces = Vec::new();
    for &number in numbers {
        let mut from = key(number, 0);
        while let Some((found, _)) = cursor.ceiling(edit, from)?
            && number_in(found) == number
        {
            pieces.push(Change::remove(found));
            from = found + 1;
        }
    }
    btree::apply(edit, kind, root, &pieces)
}

#[cold]
pub(crate) fn bad_record(number: Number) -> Error {
    Error::damaged(format!("the record of object number {number} is missing or malformed"))
}
