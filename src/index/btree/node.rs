//! A node's page: its keys, where each value ends, and the values.

use std::ops::Range;

use crate::error::Result;
use crate::storage::{BODY_BYTES, Page, PageId};

/// The bytes that an entry takes besides its value.
const ENTRY_BYTES: usize = size_of::<u64>() + size_of::<u16>();

/// An inner node's values are page numbers.
pub(super) const CHILD_BYTES: usize = size_of::<PageId>();

/// How many keys around a guess are compared before a binary search takes over: a cache line.
const PROBE_KEYS: usize = 8;
/// In a node of up to this many keys, counting the smaller ones is faster than any search.
const MAX_KEYS_TO_SCAN: usize = 3;

/// Values start on a multiple of 8, so that records can be read in place as f64.
pub(super) fn values_offset(entries: usize) -> usize {
    (entries * ENTRY_BYTES).next_multiple_of(size_of::<f64>())
}

#[derive(Clone, Copy)]
pub(crate) struct BtreeNode<'a> {
    pub(super) page: &'a Page,
    /// Never empty.
    pub keys: &'a [u64],
    ends: &'a [u16],
    values: &'a [u8],
}

impl<'a> BtreeNode<'a> {
    #[inline(always)]
    pub fn parse(page: &'a Page) -> Result<BtreeNode<'a>> {
        let len = page.count();
        if len == 0 {
            return Err(page.damaged("has no entries"));
        }
        let keys = page.array(0, len)?;
        let ends = page.array(size_of::<u64>() * len, len)?;
        Ok(BtreeNode { page, keys, ends, values: &page.body[values_offset(len)..] })
    }

    /// The bytes of the page's body that are in use.
    pub fn bytes(&self) -> usize {
        values_offset(self.keys.len()) + self.start(self.keys.len())
    }

    /// The longest value that would still fit.
    pub fn room(&self) -> usize {
        BODY_BYTES.saturating_sub(values_offset(self.keys.len() + 1) + self.start(self.keys.len()))
    }

    /// The last entry whose key is at most `key`.
    #[inline(always)]
    pub fn floor(&self, key: u64) -> Option<usize> {
        // Object numbers mostly run without gaps.
        let guess = key.checked_sub(self.keys[0])? as usize;
        if self.keys.get(guess) == Some(&key) {
            return Some(guess);
        }
        if self.keys.len() <= MAX_KEYS_TO_SCAN {
            return Some(self.keys[1..].iter().filter(|&&other| other <= key).count());
        }
        self.interpolate(key)
    }

    /// Keys are mostly spread evenly, and a binary search would miss the cache at each step.
    fn interpolate(&self, key: u64) -> Option<usize> {
        let last_index = self.keys.len() - 1;
        let first_key = self.keys[0];
        let share = (key - first_key) as f32 / self.keys[last_index].wrapping_sub(first_key) as f32;
        let guess = ((share * last_index as f32) as usize).min(last_index);
        if let Some(index) = self.floor_after(guess.saturating_sub(PROBE_KEYS / 2), key) {
            return Some(index);
        }
        self.keys.partition_point(|&other| other <= key).checked_sub(1)
    }

    /// The entries of `len` consecutive keys, at least one, if all are there.
    #[inline]
    pub fn run_of(&self, first: u64, len: usize) -> Option<Range<usize>> {
        let start = self.floor(first)?;
        let keys = self.keys.get(start..start + len)?;
        if keys[0] == first && keys[len - 1] == first + len as u64 - 1 {
            Some(start..start + len)
        } else {
            None
        }
    }

    /// [`BtreeNode::floor`], if that is `from` or one of the next few entries.
    #[inline(always)]
    pub fn floor_after(&self, from: usize, key: u64) -> Option<usize> {
        let near = self.keys.get(from..)?.first_chunk::<PROBE_KEYS>()?;
        if near[0] <= key && key < near[PROBE_KEYS - 1] {
            Some(from + near[1..].iter().filter(|&&other| other <= key).count())
        } else {
            None
        }
    }

    #[inline]
    pub fn value(&self, index: usize) -> Result<&'a [u8]> {
        let range = self.start(index)..usize::from(self.ends[index]);
        self.values.get(range).ok_or_else(|| self.page.damaged("has a value that does not fit it"))
    }

    /// Appends the values of some entries to `bytes`, and where each then ends to `ends`.
    #[inline(always)]
    pub fn copy_values(
        &self,
        entries: Range<usize>,
        bytes: &mut Vec<u8>,
        ends: &mut Vec<usize>,
    ) -> Result<()> {
        let start = self.start(entries.start);
        let stored_ends = &self.ends[entries];
        // Without an early exit, the compiler compares many ends at once.
        let mut is_rising = start <= usize::from(stored_ends[0]);
        for (end, next_end) in stored_ends.iter().zip(&stored_ends[1..]) {
            is_rising &= end <= next_end;
        }
        let last_end = usize::from(stored_ends[stored_ends.len() - 1]);
        let values = match self.values.get(start..last_end) {
            Some(values) if is_rising => values,
            _ => return Err(self.page.damaged("has a value that does not fit it")),
        };
        let before = bytes.len();
        ends.extend(stored_ends.iter().map(|&end| before + usize::from(end) - start));
        bytes.extend_from_slice(values);
        Ok(())
    }

    /// Where in the page's body an entry's value starts.
    #[inline]
    pub fn offset(&self, index: usize) -> usize {
        values_offset(self.keys.len()) + self.start(index)
    }

    #[inline]
    fn start(&self, index: usize) -> usize {
        if index == 0 { 0 } else { self.ends[index - 1].into() }
    }

    #[inline]
    pub fn child(&self, index: usize) -> Result<PageId> {
        // Its place follows from the index, so loading it need not wait for the ends.
        let start = CHILD_BYTES * index;
        let bytes = self.values.get(start..).and_then(<[u8]>::first_chunk);
        let ends_agree =
            self.start(index) == start && usize::from(self.ends[index]) == start + CHILD_BYTES;
        match bytes {
            Some(&bytes) if ends_agree => Ok(PageId::new(u32::from_le_bytes(bytes))),
            _ => Err(self.page.damaged("has a bad child pointer")),
        }
    }
}
