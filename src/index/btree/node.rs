//! A node's page: its keys, where each value ends, and the values.

use std::ops::Range;

use crate::error::Result;
use crate::storage::{BODY_BYTES, Page, PageId};

/// The bytes that an entry takes besides its value.
const ENTRY_BYTES: usize = size_of::<u64>() + size_of::<u16>();

/// How many keys around a guess are looked at.
const NEAR: usize = 8;
/// So few keys are simply counted.
const FEW: usize = 3;

/// Values start on a multiple of 8, so that records can be read in place as f64.
pub(super) fn values_offset(entries: usize) -> usize {
    (entries * ENTRY_BYTES).next_multiple_of(8)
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
        let (keys, ends) = (page.array(0, len)?, page.array(8 * len, len)?);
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
        if self.keys.len() <= FEW {
            return Some(self.keys[1..].iter().filter(|&&other| other <= key).count());
        }
        self.interpolate(key)
    }

    /// Keys are mostly spread evenly, and a binary search would miss the cache at each step.
    fn interpolate(&self, key: u64) -> Option<usize> {
        let (last, first) = (self.keys.len() - 1, self.keys[0]);
        let share = (key - first) as f32 / self.keys[last].wrapping_sub(first) as f32;
        let from = ((share * last as f32) as usize).min(last).saturating_sub(NEAR / 2);
        self.floor_after(from, key)
            .or_else(|| self.keys.partition_point(|&other| other <= key).checked_sub(1))
    }

    /// The entries of `len` consecutive keys, at least one, if all are there.
    #[inline]
    pub fn run_of(&self, first: u64, len: usize) -> Option<Range<usize>> {
        let start = self.floor(first)?;
        let keys = self.keys.get(start..start + len)?;
        (keys[0] == first && keys[len - 1] == first + len as u64 - 1).then_some(start..start + len)
    }

    /// [`BtreeNode::floor`], if that is `from` or one of the next few entries.
    #[inline(always)]
    pub fn floor_after(&self, from: usize, key: u64) -> Option<usize> {
        let near = self.keys.get(from..)?.first_chunk::<NEAR>()?;
        (near[0] <= key && key < near[NEAR - 1])
            .then(|| from + near[1..].iter().filter(|&&other| other <= key).count())
    }

    #[inline]
    pub fn value(&self, index: usize) -> Result<&'a [u8]> {
        (self.values.get(self.start(index)..self.ends[index].into()))
            .ok_or_else(|| self.page.damaged("has a value that does not fit it"))
    }

    /// Appends the values of some entries to `bytes`, and where each then ends to `ends`.
    #[inline]
    pub fn copy_values(
        &self,
        entries: Range<usize>,
        bytes: &mut Vec<u8>,
        ends: &mut Vec<usize>,
    ) -> Result<()> {
        let (start, own) = (self.start(entries.start), &self.ends[entries]);
        let rising =
            own.iter().zip(&own[1..]).fold(start <= own[0].into(), |all, (a, b)| all & (a <= b));
        let values = self.values.get(start..own[own.len() - 1].into()).filter(|_| rising);
        let values = values.ok_or_else(|| self.page.damaged("has a value that does not fit it"))?;
        let before = bytes.len();
        ends.extend(own.iter().map(|&end| before + usize::from(end) - start));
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
        index.checked_sub(1).map_or(0, |before| self.ends[before].into())
    }

    #[inline]
    pub fn child(&self, index: usize) -> Result<PageId> {
        // Its place follows from the index, so loading it need not wait for the ends.
        let bytes = self.values.get(4 * index..).and_then(<[u8]>::first_chunk);
        let whole =
            self.start(index) == 4 * index && usize::from(self.ends[index]) == 4 * index + 4;
        let child = bytes.filter(|_| whole).copied().map(PageId::from_le_bytes);
        child.ok_or_else(|| self.page.damaged("has a bad child pointer"))
    }
}
