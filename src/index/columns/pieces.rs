//! Cuts a segment's bytes into the entries of a B+tree, and puts them together again.

use super::Segment;
use super::encoding::{MAX_SEGMENT_BYTES, stated_bytes};
use crate::error::{Error, Result};

/// Eight of these fill a page, with their keys and ends.
const PIECE_BYTES: usize = 500;
/// A key's low bits are the piece's place, then comes the last number, and above that the column.
const PLACE_BITS: u32 = 20;
const NUMBER_BITS: u32 = 32;

/// The key of the first piece of a segment that ends at this number.
pub(super) fn key(column: usize, last: u64) -> u64 {
    (((column as u64) << NUMBER_BITS) + last) << PLACE_BITS
}

pub(super) fn last_number_in(key: u64) -> u64 {
    u64::from((key >> PLACE_BITS) as u32)
}

pub(super) fn column_in(key: u64) -> usize {
    (key >> (PLACE_BITS + NUMBER_BITS)) as usize
}

pub(super) fn cut(first_key: u64, bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    (first_key..).zip(bytes.chunks(PIECE_BYTES))
}

/// Takes a column's pieces in the order of their keys.
#[derive(Clone, Default)]
pub(in crate::index) struct SegmentJoiner {
    bytes: Vec<u8>,
    first_key: u64,
    /// The key that must come next, while a segment is unfinished.
    next_key: Option<u64>,
}

impl SegmentJoiner {
    /// Returns whether the piece completes a segment, which is then decoded. A piece that starts one
    /// is always taken, so reading can go on after an error.
    pub fn add(&mut self, piece_key: u64, piece: &[u8], segment: &mut Segment) -> Result<bool> {
        let expected = self.next_key.take();
        if piece_key == key(column_in(piece_key), last_number_in(piece_key)) {
            self.bytes.clear();
            self.first_key = piece_key;
        } else if expected != Some(piece_key) {
            return Err(malformed(piece_key));
        }
        self.bytes.extend_from_slice(piece);
        match stated_bytes(&self.bytes).filter(|&stated| stated <= MAX_SEGMENT_BYTES) {
            Some(stated) if self.bytes.len() < stated && piece.len() == PIECE_BYTES => {
                self.next_key = Some(piece_key + 1);
                Ok(false)
            }
            Some(stated)
                if self.bytes.len() == stated
                    && segment.decode(last_number_in(piece_key), &self.bytes) =>
            {
                Ok(true)
            }
            _ => Err(malformed(piece_key)),
        }
    }

    /// The length of the segment that was completed last.
    pub fn segment_bytes(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// The keys of its pieces.
    pub fn keys(&self) -> impl Iterator<Item = u64> {
        cut(self.first_key, &self.bytes).map(|(piece_key, _)| piece_key)
    }

    /// Whether a piece may follow those so far in a sound tree of this column.
    pub fn expects(&self, column: usize, piece_key: u64) -> bool {
        column_in(piece_key) == column && self.next_key.is_none_or(|next| next == piece_key)
    }

    pub fn is_within_segment(&self) -> bool {
        self.next_key.is_some()
    }
}

#[cold]
pub(super) fn malformed(key: u64) -> Error {
    Error::damaged(format!(
        "the values of column {} up to object number {} are missing or malformed",
        column_in(key) + 1,
        last_number_in(key)
    ))
}
