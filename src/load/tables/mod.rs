//! The readers, each of which yields a table as batches of typed columns.

pub(super) mod arrow;
mod file;
mod folder;
mod geojson;
mod sources;
mod text;
mod zipped;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(super) use self::arrow::BatchStream;
pub(super) use self::folder::Partition;
pub(super) use self::sources::TableSource;
pub(crate) use self::sources::parts_of_folder;
pub(super) use self::text::Decimal;
use super::IdType;
use super::batch::{ColumnBatch, WantedColumns};
use super::header::{Header, problem_with};
use super::mapping::Mapping;
use super::settings::Dialect;
use crate::error::Result;
use crate::notice::Notice;
use crate::spill::Workspace;

/// No reader takes more columns than this.
const MAX_COLUMNS: usize = 20_000;
/// A reader ends a chunk once it holds this much, so that it fits a core's cache.
const CHUNK_BYTES: usize = 128 << 10;

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub dialect: &'a Dialect,
    /// The columns of a file without a header: those asked for, and those to try if none is found.
    pub names: &'a [String],
    pub fallback_names: &'a [String],
    /// What the columns would mean under a header, if it would do as one.
    pub mapping: &'a dyn Fn(&Header) -> Result<Mapping>,
    pub bytes_read: &'a Arc<AtomicU64>,
    pub workspace: &'a Workspace,
}

/// A source of rows under one header.
pub(super) trait Table: Send {
    fn header(&self) -> &Header;

    /// Says which columns are wanted. It comes before the first read.
    fn select(&mut self, wanted: &WantedColumns) -> Result<()>;

    /// Some more rows, or `None` at the end.
    fn read(&mut self) -> Result<Option<Chunk>>;

    /// The type of the ids in a column, or without one of the row numbers.
    fn id_type(&self, _column: Option<usize>) -> IdType {
        IdType::Text
    }

    fn text_findings(&self) -> TextFindings {
        TextFindings::default()
    }

    /// What else there is to say of it, once it has been read.
    fn notices(&self) -> Vec<Notice> {
        Vec::new()
    }
}

/// What has been found out so far about a text file.
#[derive(Clone, Copy, Default)]
pub(super) struct TextFindings {
    pub has_decimal_commas: bool,
    pub decimal_is_in_doubt: bool,
    pub comment_lines: u64,
    pub lines_above_header: u64,
}

/// Rows as a reader leaves them. One thread reads at a time, so what can wait is left to
/// [`Chunk::into_batch`], which many do at once.
pub(super) enum Chunk {
    Text(text::TextChunk),
    Arrow(arrow::ArrowChunk),
    Typed(ColumnBatch),
}

impl Chunk {
    pub fn rows(&self) -> usize {
        match self {
            Chunk::Text(chunk) => chunk.cells.lines.len(),
            Chunk::Arrow(chunk) => chunk.rows(),
            Chunk::Typed(batch) => batch.lines.len(),
        }
    }

    /// Whether it holds a row that is far longer than a chunk should be.
    pub fn is_large(&self) -> bool {
        let bytes = match self {
            Chunk::Text(chunk) => chunk.cells.text.len(),
            Chunk::Arrow(_) => 0,
            Chunk::Typed(batch) => batch.text.len(),
        };
        bytes > 4 * CHUNK_BYTES
    }

    pub fn into_batch(self, header: &Header, wanted: &WantedColumns) -> Result<ColumnBatch> {
        match self {
            Chunk::Text(chunk) => Ok(chunk.into_batch(header, wanted)),
            Chunk::Arrow(chunk) => chunk.into_batch(header, wanted),
            Chunk::Typed(batch) => Ok(batch),
        }
    }
}
