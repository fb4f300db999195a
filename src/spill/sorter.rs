//! A stable external merge sort of (key, value) byte strings.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::path::Path;

use rayon::slice::ParallelSliceMut;

use super::{Append, Fields, Spool, Traffic, reserve_within};
use crate::error::Result;

/// A record starts with the lengths of its key (u32) and value (u32).
const HEADER_BYTES: usize = 8;
/// Runs are read in pieces of at least this size, which limits how many are merged at once.
const MIN_READ_BYTES: usize = 16 << 10;
const MAX_READ_BYTES: usize = 256 << 10;

pub(crate) struct Sorter {
    memory: usize,
    batch: Batch,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

impl Sorter {
    pub fn new(memory: usize, folder: &Path) -> Sorter {
        Sorter { memory, batch: Batch::default(), spool: Spool::new(folder), runs: Vec::new() }
    }

    /// See [`Spool::counted`].
    pub fn counted(mut self, traffic: &Traffic) -> Sorter {
        self.spool = self.spool.counted(traffic);
        self
    }

    /// Sorts each run on all cores, which a query with its own number of threads must not.
    pub fn on_all_cores(mut self) -> Sorter {
        self.batch.parallel = true;
        self
    }

    /// Neither part may reach 4 GiB.
    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let bytes = HEADER_BYTES + key.len() + value.len();
        let (for_records, for_order) = (self.memory / 4 * 3, self.memory / 4);
        if self.batch.records.len() + bytes > for_records
            || size_of_val(&*self.batch.order) >= for_order
        {
            self.spill()?;
        }
        let Batch { records, order, .. } = &mut self.batch;
        reserve_within(records, bytes, for_records);
        reserve_within(order, 1, for_order);
        order.push((prefix(key), records.len()));
        records.append_all(&[key.len() as u32, value.len() as u32]);
        records.extend_from_slice(key);
        records.extend_from_slice(value);
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.batch.sort();
        let start = self.spool.end();
        for &(_, at) in &self.batch.order {
            self.spool.append(Record::at(&self.batch.records[at..]).0)?;
        }
        self.runs.push(start..self.spool.end());
        self.batch.records.clear();
        self.batch.order.clear();
        Ok(())
    }

    /// The records in key order, holding about `memory` bytes while they are read.
    pub fn finish(mut self, memory: usize) -> Result<Sorted> {
        let held = self.batch.records.capacity() + size_of_val(&*self.batch.order);
        if self.runs.is_empty() && held <= memory {
            self.batch.sort();
            return Ok(Sorted(Source::Memory { batch: self.batch, next: 0 }));
        }
        self.spill()?;
        let Sorter { mut spool, mut runs, batch, .. } = self;
        drop(batch);
        let fan_in = (memory / MIN_READ_BYTES).max(2);
        while runs.len() > fan_in {
            let mut merged = spool.sibling();
            let merge_group = |group: &[Range<u64>]| {
                let start = merged.end();
                let mut merge = Merge::new(&spool, group, memory)?;
                while let Some(record) = merge.next(&spool)? {
                    merged.append(record.0)?;
                }
                Ok(start..merged.end())
            };
            runs = runs.chunks(fan_in).map(merge_group).collect::<Result<_>>()?;
            spool = merged;
        }
        let merge = Merge::new(&spool, &runs, memory)?;
        Ok(Sorted(Source::Disk { spool, merge }))
    }
}

pub(crate) struct Sorted(Source);

enum Source {
    Memory { batch: Batch, next: usize },
    Disk { spool: Spool, merge: Merge },
}

impl Sorted {
    /// The next key and value.
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        let record = match &mut self.0 {
            Source::Memory { batch, next } => {
                *next += 1;
                batch.order.get(*next - 1).map(|&(_, at)| Record::at(&batch.records[at..]))
            }
            Source::Disk { spool, merge } => merge.next(spool)?,
        };
        Ok(record.map(|record| (record.key(), record.value())))
    }
}

/// The first eight bytes of a key as a number, which settles most comparisons.
#[inline]
pub(crate) fn prefix(key: &[u8]) -> u64 {
    let short = || std::array::from_fn(|index| key.get(index).copied().unwrap_or(0));
    u64::from_be_bytes(key.first_chunk().copied().unwrap_or_else(short))
}

#[derive(Clone, Copy)]
struct Record<'a>(&'a [u8]);

impl<'a> Record<'a> {
    fn lengths(bytes: &[u8]) -> [usize; 2] {
        Fields(bytes).take::<[u32; 2]>().map(|len| len as usize)
    }

    fn size(bytes: &[u8]) -> usize {
        HEADER_BYTES + Self::lengths(bytes).iter().sum::<usize>()
    }

    fn at(bytes: &'a [u8]) -> Record<'a> {
        Record(&bytes[..Self::size(bytes)])
    }

    fn key(self) -> &'a [u8] {
        &self.0[HEADER_BYTES..][..Self::lengths(self.0)[0]]
    }

    fn value(self) -> &'a [u8] {
        &self.0[HEADER_BYTES + Self::lengths(self.0)[0]..]
    }
}

#[derive(Default)]
struct Batch {
    parallel: bool,
    records: Vec<u8>,
    /// Each record's key prefix and offset.
    order: Vec<(u64, usize)>,
}

impl Batch {
    fn sort(&mut self) {
        let key = |at: usize| Record::at(&self.records[at..]).key();
        let compare = |a: &(u64, usize), b: &(u64, usize)| {
            a.0.cmp(&b.0).then_with(|| key(a.1).cmp(key(b.1))).then(a.1.cmp(&b.1))
        };
        if self.parallel {
            self.order.par_sort_unstable_by(compare)
        } else {
            self.order.sort_unstable_by(compare)
        }
    }
}

struct Merge {
    heap: BinaryHeap<Box<Run>>,
    /// Whether the top run's record has been handed out.
    started: bool,
}

impl Merge {
    fn new(spool: &Spool, runs: &[Range<u64>], memory: usize) -> Result<Merge> {
        let read_bytes = (memory / runs.len()).clamp(MIN_READ_BYTES, MAX_READ_BYTES);
        let mut heap = BinaryHeap::new();
        for unread in runs.iter().cloned() {
            let mut run = Run { unread, buffer: Vec::new(), at: 0, prefix: 0, read_bytes };
            if run.load(spool)? {
                heap.push(Box::new(run));
            }
        }
        Ok(Merge { heap, started: false })
    }

    fn next(&mut self, spool: &Spool) -> Result<Option<Record<'_>>> {
        if std::mem::replace(&mut self.started, true)
            && let Some(mut top) = self.heap.peek_mut()
        {
            top.at += top.record().0.len();
            if !top.load(spool)? {
                PeekMut::pop(top);
            }
        }
        Ok(self.heap.peek().map(|run| run.record()))
    }
}

struct Run {
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// Where in the buffer the current record starts.
    at: usize,
    prefix: u64,
    read_bytes: usize,
}

impl Run {
    fn record(&self) -> Record<'_> {
        Record::at(&self.buffer[self.at..])
    }

    /// Brings the whole current record into the buffer. False at the end of the run.
    fn load(&mut self, spool: &Spool) -> Result<bool> {
        if self.at == self.buffer.len() && self.unread.is_empty() {
            return Ok(false);
        }
        self.fill(spool, HEADER_BYTES)?;
        self.fill(spool, Record::size(&self.buffer[self.at..]))?;
        self.prefix = prefix(self.record().key());
        Ok(true)
    }

    fn fill(&mut self, spool: &Spool, needed: usize) -> Result<()> {
        let held = self.buffer.len() - self.at;
        if held < needed {
            self.buffer.drain(..std::mem::take(&mut self.at));
            let wanted = (needed.max(self.read_bytes) - held) as u64;
            let more = wanted.min(self.unread.end - self.unread.start);
            self.buffer.resize(held + more as usize, 0);
            spool.read(self.unread.start, &mut self.buffer[held..])?;
            self.unread.start += more;
        }
        Ok(())
    }
}

/// Reversed, because the heap yields its greatest. Among equal keys the earlier run comes first.
impl Ord for Run {
    fn cmp(&self, other: &Run) -> Ordering {
        (other.prefix.cmp(&self.prefix))
            .then_with(|| other.record().key().cmp(self.record().key()))
            .then(other.unread.end.cmp(&self.unread.end))
    }
}

impl PartialOrd for Run {
    fn partial_cmp(&self, other: &Run) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Run {
    fn eq(&self, other: &Run) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Run {}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_a_stable_sort_at_any_budget() {
        let folder = tempfile::tempdir().unwrap();
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for (count, memory) in [(0, 100), (500, 1 << 20), (5000, 2000), (5000, 100_000)] {
            let mut records: Vec<(Vec<u8>, Vec<u8>)> = (0..count)
                .map(|i: u32| {
                    let key = (0..rng.random_range(0..12)).map(|_| rng.random_range(0..2));
                    (
                        key.collect(),
                        i.to_le_bytes().repeat(if i.is_multiple_of(999) { 9000 } else { 1 }),
                    )
                })
                .collect();
            let mut sorter = Sorter::new(memory, folder.path());
            records.iter().for_each(|(key, value)| sorter.push(key, value).unwrap());
            let mut sorted = sorter.finish(memory).unwrap();
            records.sort_by(|a, b| a.0.cmp(&b.0));
            for (key, value) in &records {
                assert_eq!(sorted.next().unwrap(), Some((&key[..], &value[..])));
            }
            assert_eq!(sorted.next().unwrap(), None);
        }
    }
}
