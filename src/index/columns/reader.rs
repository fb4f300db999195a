//! Reads values by the numbers of their objects.

use std::ops::Range;

use super::pieces::{self, SegmentJoiner};
use super::segment::{BLOCK_LEN, Segment, block_of};
use super::{ColumnEntry, ColumnList};
use crate::columns::{ByteStrings, ValueRef, row};
use crate::error::Result;
use crate::index::Number;
use crate::index::btree::Cursor;
use crate::object::Object;
use crate::storage::{PageKind, PageSource};

/// Reads one column, and keeps the segments that it has decoded last. It holds no page.
#[derive(Clone)]
pub(crate) struct ColumnReader {
    entry: ColumnEntry,
    /// Each block has one place here.
    decoded: Vec<DecodedSegment>,
    joiner: SegmentJoiner,
}

#[derive(Clone)]
struct DecodedSegment {
    segment: Segment,
    /// The numbers of which no other segment has a value.
    covered: Range<u64>,
}

impl ColumnReader {
    /// For numbers that come in rising order.
    pub fn new(entry: &ColumnEntry) -> ColumnReader {
        ColumnReader::keeping(entry, 1)
    }

    /// For numbers that move between several blocks.
    pub fn keeping(entry: &ColumnEntry, segments: usize) -> ColumnReader {
        let nothing = DecodedSegment { segment: Segment::new(entry.shown_type()), covered: 0..0 };
        let decoded = vec![nothing; segments];
        ColumnReader { entry: entry.clone(), decoded, joiner: SegmentJoiner::default() }
    }

    #[inline]
    pub fn value(
        &mut self,
        pages: &mut impl PageSource,
        number: Number,
    ) -> Result<Option<ValueRef<'_>>> {
        Ok(self.segment_from(pages, number.into())?.value(number.into()))
    }

    /// The first segment of a number's block that does not end before it. It is empty if there is none.
    #[inline]
    pub fn segment_from(&mut self, pages: &mut impl PageSource, number: u64) -> Result<&Segment> {
        let slot = number as usize / BLOCK_LEN % self.decoded.len();
        let decoded = &mut self.decoded[slot];
        if !decoded.covered.contains(&number) {
            let segment = &mut decoded.segment;
            decoded.covered = 0..0;
            decoded.covered =
                if read_segment(pages, &self.entry, number, &mut self.joiner, segment)? {
                    segment.numbers().start.min(number)..segment.numbers().end
                } else {
                    number..block_of(number).end
                };
        }
        Ok(&decoded.segment)
    }
}

/// Reads the first segment of a number's block that does not end before it. Returns whether there is one.
pub(super) fn read_segment(
    pages: &mut impl PageSource,
    entry: &ColumnEntry,
    number: u64,
    joiner: &mut SegmentJoiner,
    segment: &mut Segment,
) -> Result<bool> {
    segment.clear();
    let mut cursor = Cursor::new(PageKind::Column, entry.root);
    let end_key = pieces::key(entry.place, block_of(number).end);
    let first = cursor.ceiling(pages, pieces::key(entry.place, number))?;
    let Some((mut key, mut piece)) = first.filter(|&(key, _)| key < end_key) else {
        return Ok(false);
    };
    while !joiner.add(key, piece, segment)? {
        key += 1;
        piece = match cursor.ceiling(pages, key)? {
            Some((found, piece)) if found == key => piece,
            _ => return Err(pieces::malformed(key)),
        };
    }
    if Some(segment.column_type()) != entry.column_type {
        segment.clear();
        return Err(pieces::malformed(key));
    }
    Ok(true)
}

/// Reads several columns of objects that come in the order of their numbers.
#[derive(Clone, Default)]
pub(crate) struct RowReader {
    columns: Vec<ColumnReader>,
}

impl RowReader {
    pub fn new(entries: &[ColumnEntry]) -> RowReader {
        RowReader { columns: entries.iter().map(ColumnReader::new).collect() }
    }

    pub fn of_all(list: &ColumnList) -> RowReader {
        RowReader::new(&list.entries)
    }

    /// A row for each number, with a value or a null for every column.
    pub fn rows(&mut self, pages: &mut impl PageSource, numbers: &[Number]) -> Result<ByteStrings> {
        let mut rows = ByteStrings::default();
        for &number in numbers {
            rows.push_with(|bytes| -> Result<()> {
                for column in &mut self.columns {
                    row::append(column.value(pages, number)?, bytes);
                }
                Ok(())
            })?;
        }
        Ok(rows)
    }

    /// Gives an object that has just been read its values.
    pub fn fill(
        &mut self,
        pages: &mut impl PageSource,
        number: Number,
        object: &mut Object,
    ) -> Result<()> {
        for column in &mut self.columns {
            if let Some(value) = column.value(pages, number)?.map(ValueRef::to_value) {
                object.push_value(column.entry.name.clone(), value);
            }
        }
        Ok(())
    }
}
