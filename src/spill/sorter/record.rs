//! A key and a value as one run of bytes.

use crate::spill::{Append, Fields};

/// A record starts with the lengths of its key and its value, each a u32.
pub(super) const HEADER_BYTES: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub bytes: &'a [u8],
    key_bytes: usize,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn append(key: &[u8], value: &[u8], records: &mut Vec<u8>) {
        records.append_all(&[key.len() as u32, value.len() as u32]);
        records.extend_from_slice(key);
        records.extend_from_slice(value);
    }

    /// The length of the record that has this header.
    #[inline]
    pub fn size(header: &[u8]) -> usize {
        let [key_bytes, value_bytes] = Fields(header).take::<[u32; 2]>();
        HEADER_BYTES + key_bytes as usize + value_bytes as usize
    }

    #[inline]
    pub fn at_start_of(bytes: &'a [u8]) -> Record<'a> {
        let key_bytes = Fields(bytes).take::<u32>() as usize;
        Record { bytes: &bytes[..Record::size(bytes)], key_bytes }
    }

    #[inline]
    pub fn key(self) -> &'a [u8] {
        &self.bytes[HEADER_BYTES..][..self.key_bytes]
    }

    #[inline]
    pub fn value(self) -> &'a [u8] {
        &self.bytes[HEADER_BYTES + self.key_bytes..]
    }
}

/// The first eight bytes of a key as a number, which settles most comparisons.
#[inline]
pub(crate) fn prefix(key: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|index| key.get(index).copied().unwrap_or(0));
    u64::from_be_bytes(key.first_chunk().copied().unwrap_or_else(padded))
}
