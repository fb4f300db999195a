//! Adds up, for each pair of objects, what the leaves of two UI-Trees contribute to its bounds.
//!
//! An object's words lie in several leaves, so the partial sums go through a sort that brings those
//! of one pair together.

use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::index::Number;
use crate::query::pairs::JoinInputs;
use crate::spill::{Fields, Sorted, Sorter};

/// No bound is complete until all partial sums are sorted, so a top-k join cannot skip any. With more
/// than this many it turns to the R-trees, whose filter raises its threshold as it goes.
const MAX_PARTIAL_SUMS_FOR_TOP: usize = 1 << 21;
/// The sort gets one part in this many of the memory.
const SORT_PART: usize = 4;
/// A thread takes this many pairs at once, so that it seldom waits for the others.
const PAIRS_PER_TASK: usize = 1024;

/// The numbers of two objects in one integer, which is quick to hash and to sort.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PairKey {
    bits: u64,
}

impl PairKey {
    #[inline]
    pub fn new(left: Number, right: Number) -> PairKey {
        PairKey { bits: u64::from(left) << 32 | u64::from(right) }
    }

    pub fn numbers(self) -> [Number; 2] {
        [Number::new((self.bits >> 32) as u32), Number::new(self.bits as u32)]
    }
}

/// Sums of the postings' probabilities, or of their products, in the postings' integer units.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct UnitSums {
    /// Over the pairs of words that are wholly near each other. It gives the lower bound.
    pub near: u64,
    /// Over those that are at least partly near. It gives the upper bound.
    pub touching: u64,
}

impl UnitSums {
    #[inline]
    pub fn add_multiple(&mut self, other: UnitSums, factor: u16) {
        self.near = self.near.saturating_add(other.near * u64::from(factor));
        self.touching = self.touching.saturating_add(other.touching * u64::from(factor));
    }
}

/// The partial sums from all threads.
pub(super) struct PartialSums<'a> {
    inputs: &'a JoinInputs,
    sorter: Mutex<Sorter>,
    len: AtomicUsize,
    max_len: usize,
}

impl<'a> PartialSums<'a> {
    pub fn new(inputs: &'a JoinInputs) -> Self {
        let max_len = match inputs.settings.top {
            Some(_) => MAX_PARTIAL_SUMS_FOR_TOP,
            None => usize::MAX,
        };
        let sorter = Mutex::new(inputs.sorter(inputs.memory_part(SORT_PART)));
        PartialSums { inputs, sorter, len: AtomicUsize::new(0), max_len }
    }

    /// Moves a thread's sums into the sorter.
    pub fn flush(&self, sums: &mut FxHashMap<PairKey, UnitSums>) -> Result<()> {
        self.len.fetch_add(sums.len(), Ordering::Relaxed);
        let mut sorter = self.sorter.lock();
        for (key, sums) in sums.drain() {
            self.inputs.cancel().check()?;
            sorter.push(&key.bits.to_be_bytes(), bytemuck::bytes_of(&sums))?;
        }
        Ok(())
    }

    pub fn are_too_many(&self) -> bool {
        self.len.load(Ordering::Relaxed) > self.max_len
    }

    pub fn sort(self) -> Result<SortedSums<'a>> {
        let sorted = self.sorter.into_inner().finish(self.inputs.memory_part(SORT_PART))?;
        Ok(SortedSums {
            inputs: self.inputs,
            sorted,
            current: None,
            records_read: 0,
            records: self.len.into_inner() as u64,
        })
    }
}

pub(super) struct PairSums {
    pub key: PairKey,
    pub sums: UnitSums,
}

/// Reads the sorted partial sums, and adds up those of each pair.
pub(super) struct SortedSums<'a> {
    inputs: &'a JoinInputs,
    sorted: Sorted,
    /// The pair that is being added up.
    current: Option<PairSums>,
    records_read: u64,
    records: u64,
}

impl SortedSums<'_> {
    /// Some pairs with their complete sums. Each call reports the progress.
    pub fn next_pairs(&mut self) -> Result<Option<Vec<PairSums>>> {
        let mut pairs = Vec::new();
        while pairs.len() < PAIRS_PER_TASK {
            let Some((key, value)) = self.sorted.next()? else {
                pairs.extend(self.current.take());
                break;
            };
            self.records_read += 1;
            let key = PairKey { bits: u64::from_be_bytes(Fields(key).take()) };
            let sums: UnitSums = Fields(value).take();
            match &mut self.current {
                Some(current) if current.key == key => current.sums.add_multiple(sums, 1),
                _ => {
                    let complete = self.current.replace(PairSums { key, sums });
                    pairs.extend(complete);
                }
            }
        }
        self.inputs.report_progress(self.records_read, Some(self.records));
        if pairs.is_empty() { Ok(None) } else { Ok(Some(pairs)) }
    }
}
