//! Merges sorted runs in a spool.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::record::{HEADER_BYTES, Record, prefix};
use crate::error::Result;
use crate::spill::Spool;

/// Runs are read in pieces of at least this size, which limits how many are merged at once.
pub(super) const MIN_READ_BYTES: usize = 16 << 10;
const MAX_READ_BYTES: usize = 256 << 10;

pub(super) struct Merge {
    heap: BinaryHeap<Box<Run>>,
    /// Whether the top run's record has been handed out.
    has_started: bool,
}

impl Merge {
    pub fn new(spool: &Spool, runs: &[Range<u64>], memory: usize) -> Result<Merge> {
        let read_bytes = (memory / runs.len()).clamp(MIN_READ_BYTES, MAX_READ_BYTES);
        let mut heap = BinaryHeap::new();
        for unread in runs.iter().cloned() {
            let mut run = Run { unread, buffer: Vec::new(), start: 0, prefix: 0, read_bytes };
            if run.load(spool)? {
                heap.push(Box::new(run));
            }
        }
        Ok(Merge { heap, has_started: false })
    }

    pub fn next(&mut self, spool: &Spool) -> Result<Option<Record<'_>>> {
        self.advance(spool)?;
        self.has_started = true;
        Ok(self.heap.peek().map(|run| run.record()))
    }

    /// Like [`Merge::next`], but only if that record's key is at most `key`.
    #[inline]
    pub fn next_up_to(&mut self, spool: &Spool, key: &[u8]) -> Result<Option<Record<'_>>> {
        self.advance(spool)?;
        let is_due = |run: &Run| {
            run.prefix.cmp(&prefix(key)).then_with(|| run.record().key().cmp(key)).is_le()
        };
        let record = self.heap.peek().filter(|run| is_due(run)).map(|run| run.record());
        self.has_started = record.is_some();
        Ok(record)
    }

    /// Moves past the record that has been handed out, if any has.
    #[inline]
    fn advance(&mut self, spool: &Spool) -> Result<()> {
        if self.has_started
            && let Some(mut top) = self.heap.peek_mut()
        {
            top.start += top.record().bytes.len();
            if !top.load(spool)? {
                PeekMut::pop(top);
            }
        }
        Ok(())
    }
}

struct Run {
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// Where in the buffer the current record starts, and its key's prefix.
    start: usize,
    prefix: u64,
    read_bytes: usize,
}

impl Run {
    #[inline]
    fn record(&self) -> Record<'_> {
        Record::at_start_of(&self.buffer[self.start..])
    }

    /// Brings the whole current record into the buffer. False at the end of the run.
    #[inline]
    fn load(&mut self, spool: &Spool) -> Result<bool> {
        if self.start == self.buffer.len() && self.unread.is_empty() {
            return Ok(false);
        }
        if self.buffered() < HEADER_BYTES {
            self.fill(spool, HEADER_BYTES)?;
        }
        let size = Record::size(&self.buffer[self.start..]);
        if self.buffered() < size {
            self.fill(spool, size)?;
        }
        self.prefix = prefix(self.record().key());
        Ok(true)
    }

    fn buffered(&self) -> usize {
        self.buffer.len() - self.start
    }

    fn fill(&mut self, spool: &Spool, needed: usize) -> Result<()> {
        let kept = self.buffered();
        self.buffer.copy_within(self.start.., 0);
        self.start = 0;
        let wanted = (needed.max(self.read_bytes) - kept) as u64;
        let more = wanted.min(self.unread.end - self.unread.start);
        self.buffer.resize(kept + more as usize, 0);
        spool.read(self.unread.start, &mut self.buffer[kept..])?;
        self.unread.start += more;
        Ok(())
    }
}

/// Reversed, because the heap yields its greatest. Among equal keys the earlier run comes first.
impl Ord for Run {
    #[inline]
    fn cmp(&self, other: &Run) -> Ordering {
        let by_key = || other.record().key().cmp(self.record().key());
        let by_run = || other.unread.end.cmp(&self.unread.end);
        other.prefix.cmp(&self.prefix).then_with(by_key).then_with(by_run)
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
