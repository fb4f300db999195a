//! Collects pairs from all threads, gives them their ids, and sorts them within the memory budget.

use std::borrow::Cow;

use parking_lot::Mutex;

use super::{Cutoff, JoinInputs, LEFT, NamedPair, NumberedPair, RIGHT};
use crate::columns::ByteStrings;
use crate::error::Result;
use crate::index::Number;
use crate::index::ids::{self, IdList};
use crate::query::Reader;
use crate::query::order::Order;
use crate::spill::{Sorted, Sorter};
use crate::storage::Phase;

/// A thread fetches the ids of this many pairs at once, so that they share pages.
const MAX_BATCH: usize = 4096;
/// A top-k query takes smaller batches, to learn its cutoff sooner, but none smaller than this.
const MIN_BATCH: usize = 64;
/// A sort of pairs gets one part in this many of the memory.
pub(super) const SORT_PART: usize = 4;

pub(in crate::query) struct PairSorter<'a> {
    inputs: &'a JoinInputs,
    order: Order,
    batch_size: usize,
    collected: Mutex<CollectedPairs>,
}

struct CollectedPairs {
    sorter: Sorter,
    /// How many pairs the last cut left.
    kept_at_cut: usize,
    /// How many pairs with a final value have come since.
    final_since_cut: usize,
}

impl CollectedPairs {
    fn new(inputs: &JoinInputs) -> CollectedPairs {
        let sorter = inputs.sorter(inputs.memory_part(SORT_PART));
        CollectedPairs { sorter, kept_at_cut: 0, final_since_cut: 0 }
    }
}

/// The ids and the selected values of the objects on one side of a batch.
struct BatchIds {
    /// Each object's id, once.
    ids: IdList,
    /// Likewise, unless no column is selected.
    selected: ByteStrings,
    /// For each pair of the batch, its place in `ids`.
    places: Vec<usize>,
}

impl BatchIds {
    fn of_pair(&self, index: usize) -> &str {
        self.ids.get(self.places[index])
    }

    fn selected_of_pair(&self, index: usize) -> &[u8] {
        if self.selected.len() == 0 { &[] } else { self.selected.get(self.places[index]) }
    }
}

impl<'a> PairSorter<'a> {
    pub fn new(inputs: &'a JoinInputs, order: Order) -> PairSorter<'a> {
        let batch_size = match inputs.settings.top {
            Some(k) => k.clamp(MIN_BATCH, MAX_BATCH),
            None => MAX_BATCH,
        };
        let collected = Mutex::new(CollectedPairs::new(inputs));
        PairSorter { inputs, order, batch_size, collected }
    }

    /// Adds a pair to a thread's batch, and flushes the batch if it is full.
    #[inline]
    pub fn push(
        &self,
        pages: &mut Reader<'_>,
        batch: &mut Vec<NumberedPair>,
        pair: NumberedPair,
    ) -> Result<()> {
        batch.push(pair);
        if batch.len() < self.batch_size {
            return Ok(());
        }
        self.flush(pages, batch)
    }

    /// Moves a thread's batch into the sorter.
    pub fn flush(&self, pages: &mut Reader<'_>, batch: &mut Vec<NumberedPair>) -> Result<()> {
        let interrupted_phase = pages.meter.enter(Phase::Output);
        let left_ids = self.fetch_ids(pages, batch, LEFT)?;
        let right_ids = self.fetch_ids(pages, batch, RIGHT)?;
        let final_pairs = batch.iter().filter(|pair| pair.is_final).count();
        // The records are made before the lock is taken, so that threads seldom wait for it.
        let mut records = Vec::new();
        let mut places = Vec::with_capacity(batch.len());
        for (index, pair) in batch.drain(..).enumerate() {
            let mut sides = [&left_ids, &right_ids];
            if self.inputs.orders_ids() {
                sides.sort_unstable_by_key(|side| side.of_pair(index));
            }
            let ids = sides.map(|side| side.of_pair(index));
            let key_start = records.len();
            pair.append_key(ids, self.order, &mut records);
            let fields_start = records.len();
            pair.append_fields(&mut records);
            for side in sides {
                records.extend_from_slice(side.selected_of_pair(index));
            }
            places.push([key_start..fields_start, fields_start..records.len()]);
        }
        let mut collected = self.collected.lock();
        collected.final_since_cut += final_pairs;
        for [key, fields] in places {
            collected.sorter.push(&records[key], &records[fields])?;
        }
        pages.meter.enter(interrupted_phase);
        Ok(())
    }

    fn fetch_ids(
        &self,
        pages: &mut Reader<'_>,
        batch: &[NumberedPair],
        side: usize,
    ) -> Result<BatchIds> {
        // Each key is a number above an index into the batch, since plain integers sort fastest.
        let mut keys = Vec::with_capacity(batch.len());
        for (index, pair) in batch.iter().enumerate() {
            keys.push(u64::from(pair.numbers[side]) << u32::BITS | index as u64);
        }
        keys.sort_unstable();
        let mut numbers: Vec<Number> = Vec::with_capacity(batch.len());
        let mut places = vec![0; batch.len()];
        for key in keys {
            let index = key as u32 as usize;
            let number = batch[index].numbers[side];
            if numbers.last() != Some(&number) {
                numbers.push(number);
            }
            places[index] = numbers.len() - 1;
        }
        let ids = ids::fetch(pages.on(side), &self.inputs.catalogs[side], &numbers)?;
        let selected = self.inputs.projections[side].rows(pages, &numbers)?;
        Ok(BatchIds { ids, selected, places })
    }

    /// Once the pairs have doubled, drops all that come after the k-th final one, and gives that one
    /// to `publish`. So a top-k query keeps pairs in proportion to k, in memory or on disk.
    pub fn cut_if_due(&self, k: usize, publish: impl FnOnce(Cutoff)) -> Result<()> {
        let mut collected = self.collected.lock();
        if collected.final_since_cut < k.max(collected.kept_at_cut) {
            return Ok(());
        }
        let uncut = std::mem::replace(&mut *collected, CollectedPairs::new(self.inputs));
        let mut sorted = uncut.sorter.finish(self.inputs.memory_part(SORT_PART))?;
        let mut final_pairs = 0;
        while let Some(pair) = NamedPair::read(&mut sorted)? {
            self.inputs.cancel().check()?;
            pair.write(&mut collected.sorter)?;
            collected.kept_at_cut += 1;
            let NumberedPair { value, is_final, .. } = pair.numbered();
            if is_final {
                final_pairs += 1;
            }
            if final_pairs == k {
                publish(Cutoff { value, ids: pair.ids().map(Cow::into_owned) });
                break;
            }
        }
        Ok(())
    }

    /// Records for [`NamedPair::read`], in the order of the answer.
    pub fn into_sorted(self) -> Result<Sorted> {
        self.collected.into_inner().sorter.finish(self.inputs.memory_part(SORT_PART))
    }
}
