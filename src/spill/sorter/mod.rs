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
        if !self.held.has_room(key, value) {
            self.spill()?;
        }
        self.held.push(key, value);
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.held.sort(&self.workspace)?;
        let start = self.spool.end();
        for record in self.held.iter() {
            self.spool.append(record.bytes)?;
        }
        self.runs.push(start..self.spool.end());
        self.held.clear();
        Ok(())
    }

    /// The records in key order, holding about `memory` bytes while they are read.
    pub fn finish(mut self, memory: usize) -> Result<Sorted> {
        if self.runs.is_empty() && self.held.bytes() <= memory {
            self.held.sort(&self.workspace)?;
            return Ok(Sorted(SortedStore::Memory { held: self.held, next: 0 }));
        }
        self.spill()?;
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
    Memory { held: Held, next: usize },
    Disk { spool: Spool, merge: Merge },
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
    fn agrees_with_a_stable_sort_at_any_budget() {
        let folder = tempfile::tempdir().unwrap();
        let workspace =
            Workspace { threads: Threads::new(Some(3)), ..Workspace::new(folder.path()) };
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        let sizes = [(0, 100), (500, 1 << 20), (5000, 2000), (5000, 100_000), (140_000, 64 << 20)];
        for (count, memory) in sizes {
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
