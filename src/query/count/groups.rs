//! Tallies by key, within a memory budget: a hash aggregation that spills to a sorter.

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::tally::Tally;
use crate::error::Result;
use crate::in_order::JOBS_PER_WORKER;
use crate::spill::{Fields, Sorted, Sorter, Workspace};

/// Bytes that sort as their rows do. None is the start of another.
pub(super) type GroupKey = SmallVec<[u8; 32]>;

/// A hash table has empty places, and while it grows it is there twice.
const ENTRY_BYTES: usize = 4 * size_of::<(GroupKey, Tally)>();
/// The number of the table that all parts are merged into.
const TOTAL: u64 = u64::MAX;

/// Where the tables of one count put what they have no room for.
pub(super) struct Aggregation {
    sorter: Mutex<Sorter>,
    /// Half of the memory is the sorter's, a quarter the total's, and a quarter the parts'.
    memory: usize,
    threads: usize,
}

impl Aggregation {
    pub fn new(memory: usize, threads: usize, workspace: &Workspace) -> Aggregation {
        Aggregation { sorter: Mutex::new(Sorter::new(memory / 2, workspace)), memory, threads }
    }

    pub fn total(&self) -> GroupTable<'_> {
        self.table(TOTAL, self.memory / 4)
    }

    /// A table for one part of the work. Each part must have a number of its own.
    pub fn part(&self, number: u64) -> GroupTable<'_> {
        self.table(number, self.memory / 4 / (JOBS_PER_WORKER * self.threads))
    }

    fn table(&self, number: u64, memory: usize) -> GroupTable<'_> {
        GroupTable { aggregation: self, number, tallies: FxHashMap::default(), bytes: 0, memory }
    }

    /// The groups that were spilled, which hold about `memory` bytes while they are read.
    pub fn finish(self, memory: usize) -> Result<SortedGroups> {
        let mut groups = SortedGroups {
            sorted: self.sorter.into_inner().finish(memory)?,
            next_key: GroupKey::new(),
            next_tally: None,
        };
        groups.advance()?;
        Ok(groups)
    }
}

pub(super) struct GroupTable<'a> {
    aggregation: &'a Aggregation,
    /// Follows each key in the sorter, so that the order of a sum does not depend on timing.
    number: u64,
    tallies: FxHashMap<GroupKey, Tally>,
    bytes: usize,
    memory: usize,
}

impl GroupTable<'_> {
    #[inline]
    pub fn add(&mut self, key: &[u8], tally: Tally) -> Result<()> {
        if let Some(known) = self.tallies.get_mut(key) {
            known.add(tally);
            return Ok(());
        }
        if self.bytes >= self.memory {
            self.spill()?;
        }
        let key = GroupKey::from_slice(key);
        self.bytes += ENTRY_BYTES + if key.spilled() { key.len() } else { 0 };
        self.tallies.insert(key, tally);
        Ok(())
    }

    pub fn merge(&mut self, part: GroupTable<'_>) -> Result<()> {
        for (key, tally) in part.tallies {
            self.add(&key, tally)?;
        }
        Ok(())
    }

    /// Moves all tallies to the sorter.
    pub fn spill(&mut self) -> Result<()> {
        let mut sorter = self.aggregation.sorter.lock();
        for (mut key, tally) in self.tallies.drain() {
            key.extend_from_slice(&self.number.to_be_bytes());
            sorter.push(&key, bytemuck::bytes_of(&tally))?;
        }
        self.bytes = 0;
        Ok(())
    }
}

pub(super) struct SortedGroups {
    sorted: Sorted,
    /// The record that was read ahead, if there is one.
    next_key: GroupKey,
    next_tally: Option<Tally>,
}

impl SortedGroups {
    /// The next group's tally. Its key goes into `key`.
    pub fn next(&mut self, key: &mut GroupKey) -> Result<Option<Tally>> {
        let Some(mut tally) = self.next_tally else { return Ok(None) };
        std::mem::swap(key, &mut self.next_key);
        while let Some(more) = self.advance()?
            && self.next_key == *key
        {
            tally.add(more);
        }
        Ok(Some(tally))
    }

    fn advance(&mut self) -> Result<Option<Tally>> {
        self.next_key.clear();
        self.next_tally = None;
        if let Some((key, value)) = self.sorted.next()? {
            self.next_key.extend_from_slice(&key[..key.len() - size_of_val(&TOTAL)]);
            self.next_tally = Some(Fields(value).take());
        }
        Ok(self.next_tally)
    }
}
