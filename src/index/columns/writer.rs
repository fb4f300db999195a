//! Appends the values of new objects, whose numbers are above all others.

use super::pieces::{self, SegmentJoiner};
use super::reader::read_segment;
use super::segment::{Segment, block_of};
use super::{ColumnEntry, ColumnList};
use crate::columns::{ValueRef, row};
use crate::error::{Error, Result};
use crate::index::btree::{self, BtreePacker, Change, Cursor};
use crate::index::{Catalog, Number};
use crate::storage::{Edit, PageKind, PageSink};

/// The open segments of all columns hold about this much text together.
const OPEN_TEXT_BYTES: usize = 8 << 20;
/// Reading one value decodes its whole segment, so none holds much more text than this.
const MAX_TEXT_BYTES: usize = 64 << 10;

/// The end of one column's tree.
pub(super) struct ColumnAppender {
    place: usize,
    packer: BtreePacker,
    open: Segment,
    /// Those of the column's closed segments.
    bytes: u64,
    max_text_bytes: usize,
}

impl ColumnAppender {
    /// For a column that has no values, among `columns` in all.
    fn new(entry: &ColumnEntry, columns: usize) -> ColumnAppender {
        ColumnAppender {
            place: entry.place,
            packer: BtreePacker::new(PageKind::Column),
            open: Segment::new(entry.shown_type()),
            bytes: entry.bytes,
            max_text_bytes: MAX_TEXT_BYTES.min(OPEN_TEXT_BYTES / columns),
        }
    }

    /// Goes on with the last segment of a number's block, so that small commits leave no small ones.
    pub fn resume(
        edit: &mut Edit,
        entry: &ColumnEntry,
        columns: usize,
        number: Number,
    ) -> Result<ColumnAppender> {
        let mut appender = ColumnAppender::new(entry, columns);
        let mut root = entry.root;
        if let Some(last) = last_number_from(edit, entry, block_of(number.into()).start)? {
            if last >= number.into() {
                let problem = format!("object number {number} should be unused, and is not");
                return Err(Error::damaged(problem));
            }
            let mut joiner = SegmentJoiner::default();
            read_segment(edit, entry, last, &mut joiner, &mut appender.open)?;
            let removals: Vec<Change<'_>> = joiner.keys().map(Change::remove).collect();
            btree::apply(edit, PageKind::Column, &mut root, &removals)?;
            appender.bytes = appender.bytes.saturating_sub(joiner.segment_bytes());
        }
        appender.packer = BtreePacker::resume(edit, PageKind::Column, root)?;
        Ok(appender)
    }

    #[inline]
    pub fn push(
        &mut self,
        sink: &mut impl PageSink,
        number: Number,
        value: ValueRef<'_>,
    ) -> Result<()> {
        let is_in_block = block_of(self.open.first).contains(&number.into());
        if !is_in_block || self.open.texts.total_bytes() >= self.max_text_bytes {
            self.close_segment(sink)?;
        }
        self.open.push(number, value);
        Ok(())
    }

    fn close_segment(&mut self, sink: &mut impl PageSink) -> Result<()> {
        let Some(bytes) = self.open.encode() else { return Ok(()) };
        let first_key = pieces::key(self.place, self.open.numbers().end - 1);
        for (key, piece) in pieces::cut(first_key, &bytes) {
            self.packer.push(sink, key, piece)?;
        }
        self.bytes += bytes.len() as u64;
        // One long value would otherwise keep its memory to the end, in every column.
        if self.open.texts.total_bytes() > 2 * self.max_text_bytes {
            self.open = Segment::new(self.open.column_type);
        }
        self.open.clear();
        Ok(())
    }

    pub fn finish(mut self, sink: &mut impl PageSink, list: &mut ColumnList) -> Result<()> {
        self.close_segment(sink)?;
        let entry = &mut list.entries[self.place];
        entry.root = self.packer.finish(sink)?;
        entry.bytes = self.bytes;
        Ok(())
    }
}

/// Where a column's last segment ends, unless that is before `from`.
fn last_number_from(edit: &mut Edit, entry: &ColumnEntry, from: u64) -> Result<Option<u64>> {
    let mut cursor = Cursor::new(PageKind::Column, entry.root);
    // The greatest key stands for "no limit".
    let last_leaf = cursor.leaf(edit, u64::MAX - 1)?;
    let last_key = last_leaf.and_then(|leaf| leaf.keys.last().copied());
    Ok(last_key.map(pieces::last_number_in).filter(|&last| last >= from))
}

/// Writes the columns of a new file.
pub(in crate::index) struct ColumnWriter {
    list: ColumnList,
    appenders: Vec<ColumnAppender>,
}

impl ColumnWriter {
    /// The columns must have no values yet.
    pub fn new(list: ColumnList) -> ColumnWriter {
        let columns = list.entries.len();
        let appenders = list.entries.iter().map(|entry| ColumnAppender::new(entry, columns));
        ColumnWriter { appenders: appenders.collect(), list }
    }

    #[inline]
    pub fn push(&mut self, sink: &mut impl PageSink, number: Number, row: &[u8]) -> Result<()> {
        for (appender, value) in self.appenders.iter_mut().zip(row::values(row)) {
            if let Some(value) = value {
                appender.push(sink, number, value)?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        for appender in self.appenders {
            appender.finish(sink, &mut self.list)?;
        }
        self.list.write_new(sink, catalog)
    }
}
