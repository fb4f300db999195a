//! A stable external merge sort of (key, value) byte strings.

mod held;
mod merge;
mod record;

use std::ops::Range;

use self::held::Held;
use self::merge::{MIN_READ_BYTES, Merge};
pub(crate) use self::record::prefix;
use super::{Spool, Workspace};
use crate::error::Result;

/// The first run is only one part in this many of the records held. So input that is a little too
/// large for the memory mostly stays in it.
const FIRST_RUN_PART: usize = 4;

pub(crate) struct Sorter {
    workspace: Workspace,
    held: Held,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

impl Sorter {
    pub fn new(memory: usize, workspace: &Workspace) -> Sorter {
        Sorter {
            workspace: workspace.clone(),
            held: Held::new(memory),
            spool: Spool::new(workspace),
            runs: Vec::new(),
        }
    }

    /// Neither part may reach 4 GiB.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        while !self.held.has_room(key, value) {
            let part = if self.runs.is_empty() { FIRST_RUN_PART } else { 1 };
            self.spill(self.held.len().div_ceil(part))?;
        }
        self.held.push(key, value);
        Ok(())
    }

    /// Makes a run of the `count` oldest records.
    fn spill(&mut self, count: usize) -> Result<()> {
        self.held.sort_oldest(count, &self.workspace)?;
        let start = self.spool.end();
        for record in self.held.iter().take(count) {
            self.spool.append(record.bytes)?;
        }
        self.runs.push(start..self.spool.end());
        self.held.remove_oldest(count);
        Ok(())
    }

    /// The records in key order, holding about `memory` bytes while they are read.
    pub fn finish(mut self, memory: usize) -> Result<Sorted> {
        if self.runs.len() <= 1 && self.held.bytes() <= memory {
            self.held.sort_oldest(self.held.len(), &self.workspace)?;
            let Sorter { held, spool, runs, .. } = self;
            if runs.is_empty() {
                return Ok(Sorted(SortedStore::Memory { held, next: 0 }));
            }
            let merge = Merge::new(&spool, &runs, memory - held.bytes())?;
            return Ok(Sorted(SortedStore::Both { spool, merge, held, next: 0 }));
        }
        self.spill(self.held.len())?;
        let Sorter { workspace, held, mut spool, mut runs } = self;
        drop(held);
        let fan_in = (memory / MIN_READ_BYTES).max(2);
        while runs.len() > fan_in {
            let mut merged = Spool::new(&workspace);
            let mut longer_runs = Vec::new();
            for group in runs.chunks(fan_in) {
                let start = merged.end();
                let mut merge = Merge::new(&spool, group, memory)?;
                while let Some(record) = merge.next(&spool)? {
                    merged.append(record.bytes)?;
                }
                longer_runs.push(start..merged.end());
            }
            runs = longer_runs;
            spool = merged;
        }
        let merge = Merge::new(&spool, &runs, memory)?;
        Ok(Sorted(SortedStore::Disk { spool, merge }))
    }
}

pub(crate) struct Sorted(SortedStore);

enum SortedStore {
    Memory {
        held: Held,
        next: usize,
    },
    Disk {
        spool: Spool,
        merge: Merge,
    },
    /// The older records are on disk, so they go first among equal keys.
    Both {
        spool: Spool,
        merge: Merge,
        held: Held,
        next: usize,
    },
}

impl Sorted {
    /// The next key and value.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        let record = match &mut self.0 {
            SortedStore::Memory { held, next } => {
                *next += 1;
                held.get(*next - 1)
            }
            SortedStore::Disk { spool, merge } => merge.next(spool)?,
            SortedStore::Both { spool, merge, held, next } => match held.get(*next) {
                Some(newer) => merge.next_up_to(spool, newer.key())?.or_else(|| {
                    *next += 1;
                    Some(newer)
                }),
                None => merge.next(spool)?,
            },
        };
        Ok(record.map(|record| (record.key(), record.value())))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::threads::Threads;

    #[test]
    fn input_that_nearly_fits_mostly_stays_in_memory() {
        let folder = tempfile::tempdir().unwrap();
        let mut sorter = Sorter::new(32_000, &Workspace::new(folder.path()));
        // With its header and its slot, each record takes 32 bytes.
        for key in (0u64..1100).rev() {
            sorter.push(&key.to_be_bytes(), &[]).unwrap();
        }
        let mut sorted = sorter.finish(32_000).unwrap();
        assert!(matches!(&sorted.0, SortedStore::Both { held, .. } if held.len() == 850));
        for key in 0u64..1100 {
            assert_eq!(sorted.next().unwrap(), Some((&key.to_be_bytes()[..], &[][..])));
        }
        assert_eq!(sorted.next().unwrap(), None);
    }

    #[test]
    fn agrees_with_a_stable_sort_at_any_budget() {
        let folder = tempfile::tempdir().unwrap();
        let workspace =
            Workspace { threads: Threads::new(Some(3)), ..Workspace::new(folder.path()) };
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        let sizes = [(0, 100), (500, 1 << 20), (5000, 2000), (5000, 100_000), (140_000, 64 << 20)];
        // Some of these overflow the memory by just a little.
        let near_the_limit = (300..900).step_by(20).map(|count| (count, 20_000));
        for (count, memory) in sizes.into_iter().chain(near_the_limit) {
            let mut records: Vec<(Vec<u8>, Vec<u8>)> = Vec::new();
            for index in 0u32..count {
                let key = (0..rng.random_range(0..12)).map(|_| rng.random_range(0..2)).collect();
                let repeats = if index % 999 == 998 { 9000 } else { 1 };
                records.push((key, index.to_le_bytes().repeat(repeats)));
            }
            let mut sorter = Sorter::new(memory, &workspace);
            for (key, value) in &records {
                sorter.push(key, value).unwrap();
            }
            let mut sorted = sorter.finish(memory).unwrap();
            records.sort_by(|a, b| a.0.cmp(&b.0));
            for (key, value) in &records {
                assert_eq!(sorted.next().unwrap(), Some((&key[..], &value[..])));
            }
            assert_eq!(sorted.next().unwrap(), None);
        }
    }
}
