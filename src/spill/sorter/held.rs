//! The records that a sorter holds in memory.

use std::cmp::Ordering;

use super::record::{HEADER_BYTES, Record, prefix};
use crate::error::Result;
use crate::spill::{Workspace, reserve_within, warm_up};

/// Parting more records than this would delay a cancellation.
const MAX_RECORDS: usize = 8 << 20;
/// Fewer records than this are sorted within milliseconds, on one thread and without interruption.
const SERIAL_RECORDS: usize = 128 << 10;

/// Sorted records lie anywhere in memory, so this many are fetched together.
const RECORDS_AT_ONCE: usize = 32;
const CACHE_LINE: usize = 64;

pub(super) struct Held {
    memory: usize,
    /// The part of the memory that `slots` may take, which suits the first record's size.
    slot_memory: usize,
    records: Vec<u8>,
    slots: Vec<Slot>,
}

/// Stands for a record while it is sorted.
#[derive(Clone, Copy)]
struct Slot {
    prefix: u64,
    offset: usize,
}

impl Held {
    pub fn new(memory: usize) -> Held {
        Held { memory, slot_memory: 0, records: Vec::new(), slots: Vec::new() }
    }

    pub fn bytes(&self) -> usize {
        self.records.capacity() + size_of_val(&*self.slots)
    }

    /// There is always room for one record.
    #[inline]
    pub fn has_room(&self, key: &[u8], value: &[u8]) -> bool {
        let record_bytes = self.records.len() + HEADER_BYTES + key.len() + value.len();
        self.slots.is_empty()
            || (record_bytes <= self.memory - self.slot_memory
                && size_of_val(&*self.slots) < self.slot_memory
                && self.slots.len() < MAX_RECORDS)
    }

    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8]) {
        let bytes = HEADER_BYTES + key.len() + value.len();
        if self.slot_memory == 0 {
            let fitting = self.memory / (bytes + size_of::<Slot>()) * size_of::<Slot>();
            self.slot_memory = fitting.max(self.memory / 8);
        }
        reserve_within(&mut self.records, bytes, self.memory - self.slot_memory);
        reserve_within(&mut self.slots, 1, self.slot_memory);
        self.slots.push(Slot { prefix: prefix(key), offset: self.records.len() });
        Record::append(key, value, &mut self.records);
    }

    /// This is fastest for indices that count up from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Record<'_>> {
        let slot = self.slots.get(index)?;
        if index.is_multiple_of(RECORDS_AT_ONCE) {
            let offsets = self.slots[index..].iter().take(RECORDS_AT_ONCE).map(|slot| slot.offset);
            // A short record has two cache lines at most.
            let both_lines = offsets.flat_map(|offset| [offset, offset + CACHE_LINE - 1]);
            warm_up(both_lines.filter_map(|offset| self.records.get(offset)));
        }
        Some(Record::at_start_of(&self.records[slot.offset..]))
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        (0..).map_while(|index| self.get(index))
    }

    /// Sorts the `count` records that came first.
    pub fn sort_oldest(&mut self, count: usize, workspace: &Workspace) -> Result<()> {
        sort(&mut self.slots[..count], &self.records, workspace)
    }

    /// The others must still be in the order in which they came.
    pub fn remove_oldest(&mut self, count: usize) {
        let bytes = self.slots.get(count).map_or(self.records.len(), |slot| slot.offset);
        self.records.drain(..bytes);
        self.slots.drain(..count);
        for slot in &mut self.slots {
            slot.offset -= bytes;
        }
    }
}

fn sort(slots: &mut [Slot], records: &[u8], workspace: &Workspace) -> Result<()> {
    workspace.cancel.check()?;
    let compare = |one: &Slot, other: &Slot| match one.prefix == other.prefix {
        true => compare_whole(one, other, records),
        false => one.prefix.cmp(&other.prefix),
    };
    if slots.len() <= SERIAL_RECORDS {
        slots.sort_unstable_by(compare);
        return Ok(());
    }
    let (lower, _, upper) = slots.select_nth_unstable_by(slots.len() / 2, compare);
    workspace.threads.join(|| sort(lower, records, workspace), || sort(upper, records, workspace))
}

/// Among equal keys the earlier record comes first.
#[inline(never)]
fn compare_whole(one: &Slot, other: &Slot, records: &[u8]) -> Ordering {
    let key = |slot: &Slot| Record::at_start_of(&records[slot.offset..]).key();
    key(one).cmp(key(other)).then(one.offset.cmp(&other.offset))
}
