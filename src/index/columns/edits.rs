//! A transaction's changes to the stored columns. They wait, so that a segment is rewritten once.

use super::pieces::{self, SegmentJoiner};
use super::reader::read_segment;
use super::segment::{Segment, block_of};
use super::writer::ColumnAppender;
use super::{ColumnEntry, ColumnList};
use crate::columns::row;
use crate::error::Result;
use crate::index::btree::{self, Change};
use crate::index::{Catalog, Number};
use crate::storage::{Edit, PageKind};

/// At most so many removals wait, which take 4 MiB.
const MAX_REMOVALS: usize = 1 << 20;
/// Rewritten segments go into their tree together, about this many bytes at a time.
const REWRITE_BYTES: usize = 256 << 10;

pub(crate) struct ColumnEdits {
    /// Columns and types may be added to it. Its roots are right only after a flush.
    pub list: ColumnList,
    /// As the file's pages have it.
    stored: ColumnList,
    /// By place, for the columns that have been given a value since the last flush.
    appenders: Vec<Option<ColumnAppender>>,
    removed: Vec<Number>,
}

impl ColumnEdits {
    pub fn new(edit: &mut Edit, catalog: &Catalog) -> Result<ColumnEdits> {
        let stored = ColumnList::read(edit, catalog)?;
        Ok(ColumnEdits { list: stored.clone(), stored, appenders: Vec::new(), removed: Vec::new() })
    }

    /// The number must be above all others, and the row's values of their columns' types.
    pub fn push(&mut self, edit: &mut Edit, number: Number, row: &[u8]) -> Result<()> {
        let entries = &self.list.entries;
        self.appenders.resize_with(entries.len(), || None);
        for (entry, value) in entries.iter().zip(row::values(row)) {
            let Some(value) = value else { continue };
            let appender = match &mut self.appenders[entry.place] {
                Some(appender) => appender,
                none => none.insert(ColumnAppender::resume(edit, entry, entries.len(), number)?),
            };
            appender.push(edit, number, value)?;
        }
        Ok(())
    }

    pub fn remove(
        &mut self,
        edit: &mut Edit,
        catalog: &mut Catalog,
        numbers: &[Number],
    ) -> Result<()> {
        if !self.list.entries.is_empty() {
            self.removed.extend_from_slice(numbers);
        }
        if self.removed.len() >= MAX_REMOVALS { self.flush(edit, catalog) } else { Ok(()) }
    }

    /// Brings the pages up to date, as must be done before they are read or committed.
    pub fn flush(&mut self, edit: &mut Edit, catalog: &mut Catalog) -> Result<()> {
        for appender in self.appenders.drain(..).flatten() {
            appender.finish(edit, &mut self.list)?;
        }
        self.removed.sort_unstable();
        for entry in &mut self.list.entries {
            let mut numbers = &self.removed[..];
            while !numbers.is_empty() && !entry.root.is_empty() {
                remove_some(edit, entry, &mut numbers)?;
            }
        }
        self.removed.clear();
        self.list.write_over(&self.stored, edit, catalog)?;
        self.stored.clone_from(&self.list);
        Ok(())
    }
}

/// A segment with fewer values, under the key that it had.
struct Rewrite {
    old_keys: Vec<u64>,
    /// Empty if no value is left.
    bytes: Vec<u8>,
}

/// Removes the values of the first of some rising numbers, and takes those off the list.
fn remove_some(edit: &mut Edit, entry: &mut ColumnEntry, numbers: &mut &[Number]) -> Result<()> {
    let mut joiner = SegmentJoiner::default();
    let mut segment = Segment::new(entry.shown_type());
    let mut rewrites = Vec::new();
    let mut bytes_read = 0;
    while let Some(&first) = numbers.first()
        && bytes_read < REWRITE_BYTES as u64
    {
        let is_found = read_segment(edit, entry, first.into(), &mut joiner, &mut segment)?;
        let end = if is_found { segment.numbers().end } else { block_of(first.into()).end };
        let (within, later) = numbers.split_at(numbers.partition_point(|&n| u64::from(n) < end));
        *numbers = later;
        if within.iter().filter(|&&number| segment.remove(number)).count() > 0 {
            let bytes = segment.encode().unwrap_or_default();
            entry.bytes = entry.bytes.saturating_sub(joiner.segment_bytes()) + bytes.len() as u64;
            bytes_read += joiner.segment_bytes();
            rewrites.push(Rewrite { old_keys: joiner.keys().collect(), bytes });
        }
    }
    let mut changes = Vec::new();
    for Rewrite { old_keys, bytes } in &rewrites {
        let start = changes.len();
        changes.extend(pieces::cut(old_keys[0], bytes).map(|(key, piece)| Change::set(key, piece)));
        changes.extend(old_keys.iter().skip(changes.len() - start).copied().map(Change::remove));
    }
    btree::apply(edit, PageKind::Column, &mut entry.root, &changes)
}
