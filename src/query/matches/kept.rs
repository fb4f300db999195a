//! The pairs that a match's threads have handed over, in memory or on disk.
//!
//! A pair of objects can arrive many times, with the scores of different points. A top-k match cuts
//! the pairs back to the best k whenever they have doubled. That raises its threshold however small
//! the memory is, and keeps its temporary files in proportion to k.

use crate::error::Result;
use crate::index::Number;
use crate::query::Reader;
use crate::query::order::Order;
use crate::query::pairs::{Cutoff, JoinInputs, NamedPair, NumberedPair, PairSorter};
use crate::spill::{Fields, Sorted, Sorter};

/// Each sort gets one part in this many of the memory.
const SORT_PART: usize = 8;
/// Reading ids is slow, so ties may add one pair for this many of the top before they are settled.
const PAIRS_PER_SPARE_TIE: usize = 4;

pub(super) struct KeptPairs<'a> {
    inputs: &'a JoinInputs,
    /// Sorts by the objects' numbers, which brings the scores of one pair together.
    by_numbers: Sorter,
    len: usize,
    len_after_cut: usize,
}

/// What a cut has learned of the k-th best pair.
pub(super) enum KthPair {
    /// No cut was due, or there are fewer than k pairs.
    Unknown,
    Value(f64),
    ValueAndIds(Cutoff),
}

impl<'a> KeptPairs<'a> {
    pub fn new(inputs: &'a JoinInputs) -> KeptPairs<'a> {
        let by_numbers = inputs.sorter(inputs.memory_part(SORT_PART));
        KeptPairs { inputs, by_numbers, len: 0, len_after_cut: 0 }
    }

    /// `value` is a score as [`Order::Scores`] takes it.
    pub fn push(&mut self, [left, right]: [Number; 2], value: f64) -> Result<()> {
        self.inputs.cancel().check()?;
        self.len += 1;
        let key = u64::from(left) << 32 | u64::from(right);
        self.by_numbers.push(&key.to_be_bytes(), &value.to_ne_bytes())
    }

    /// Drops what cannot be among the best `k`, if k more pairs have come since the last time.
    pub fn cut_if_due(&mut self, pages: &mut Reader<'_>, k: usize) -> Result<KthPair> {
        if self.len - self.len_after_cut < k {
            return Ok(KthPair::Unknown);
        }
        let mut kth = self.cut_by_value(k)?;
        if self.len.saturating_sub(k) > k / PAIRS_PER_SPARE_TIE {
            kth = self.cut_by_id(pages, k)?;
        }
        self.len_after_cut = self.len;
        Ok(kth)
    }

    /// Keeps the best k and all that tie with the last of them.
    fn cut_by_value(&mut self, k: usize) -> Result<KthPair> {
        let memory = self.inputs.memory_part(SORT_PART);
        let mut by_value = self.inputs.sorter(memory);
        self.take().for_each_pair(|[left, right], value| {
            let fields = [u64::from(left), u64::from(right), value.to_bits()];
            by_value.push(&Order::Scores.key(value), bytemuck::bytes_of(&fields))
        })?;
        let mut sorted = by_value.finish(memory)?;
        let mut kth = KthPair::Unknown;
        while let Some((_, fields)) = sorted.next()? {
            let [left, right, bits]: [u64; 3] = Fields(fields).take();
            let value = f64::from_bits(bits);
            if let KthPair::Value(kth_value) = kth
                && Order::Scores.compare(value, kth_value).is_gt()
            {
                break;
            }
            self.push([Number::new(left as u32), Number::new(right as u32)], value)?;
            if self.len == k {
                kth = KthPair::Value(value);
            }
        }
        Ok(kth)
    }

    /// Keeps exactly the best k.
    fn cut_by_id(&mut self, pages: &mut Reader<'_>, k: usize) -> Result<KthPair> {
        let mut sorted = self.take().into_sorted(pages, f64::NEG_INFINITY)?;
        while let Some(pair) = NamedPair::read(&mut sorted)? {
            let NumberedPair { numbers, value, .. } = pair.numbered();
            self.push(numbers, value)?;
            if self.len == k {
                return Ok(KthPair::ValueAndIds(Cutoff {
                    value,
                    ids: pair.ids().map(String::from),
                }));
            }
        }
        Ok(KthPair::Unknown)
    }

    /// The pairs whose value is at least `min_value`, with their ids, in the order of the answer.
    pub fn into_sorted(self, pages: &mut Reader<'_>, min_value: f64) -> Result<Sorted> {
        let sorter = PairSorter::new(self.inputs, Order::Scores);
        let mut batch = Vec::new();
        self.for_each_pair(|numbers, value| {
            if value < min_value {
                return Ok(());
            }
            sorter.push(pages, &mut batch, NumberedPair::new(numbers, value))
        })?;
        sorter.flush(pages, &mut batch)?;
        sorter.into_sorted()
    }

    fn take(&mut self) -> KeptPairs<'a> {
        std::mem::replace(self, KeptPairs::new(self.inputs))
    }

    /// Visits each pair once, with its best value.
    fn for_each_pair(self, mut visit: impl FnMut([Number; 2], f64) -> Result<()>) -> Result<()> {
        let mut sorted = self.by_numbers.finish(self.inputs.memory_part(SORT_PART))?;
        let mut current: Option<[Number; 2]> = None;
        let mut best = f64::NEG_INFINITY;
        while let Some((key, value)) = sorted.next()? {
            self.inputs.cancel().check()?;
            let numbers = Fields(key).take::<[[u8; 4]; 2]>().map(Number::from_be_bytes);
            if let Some(previous) = current.replace(numbers)
                && previous != numbers
            {
                visit(previous, best)?;
                best = f64::NEG_INFINITY;
            }
            best = best.max(Fields(value).take());
        }
        match current {
            Some(last) => visit(last, best),
            None => Ok(()),
        }
    }
}
