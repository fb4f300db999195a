//! The stored columns. Each is a B+tree of [`Segment`]s, and a [`ColumnList`] names them.
//!
//! A segment holds the values of a run of object numbers, within one aligned block of them. It is
//! cut into short pieces, whose keys are the column, the run's last number, and the piece's place.
//! So the first key from a number on leads to the only segment that can hold it.

mod edits;
mod encoding;
mod list;
mod pieces;
mod reader;
mod salvage;
mod segment;
mod writer;

pub(crate) use edits::ColumnEdits;
pub(crate) use list::{ColumnEntry, ColumnList};
pub(super) use pieces::SegmentJoiner;
pub(crate) use reader::{ColumnReader, RowReader};
pub(crate) use salvage::SalvagedColumns;
pub(crate) use segment::{BLOCK_LEN, Segment};
pub(super) use writer::ColumnWriter;
