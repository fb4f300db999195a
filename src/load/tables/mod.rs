//! The readers, each of which yields a table as batches of typed columns.

mod arrow;
mod crs;
mod file;
mod geojson;
mod text;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(super) use self::arrow::BatchStream;
use super::IdType;
use super::batch::{ColumnBatch, Selection};
use super::header::Header;
use super::mapping::Mapping;
use super::settings::Dialect;
use crate::error::{Error, Result};
use crate::message::Message;
use crate::spill::Workspace;

/// No reader takes more columns than this.
const MAX_COLUMNS: usize = 20_000;
/// A reader ends a chunk once it holds this much, so that it fits a core's cache.
const CHUNK_BYTES: usize = 128 << 10;
/// The name that stands for standard input.
const STANDARD_INPUT: &str = "-";

#[derive(Clone, Debug)]
pub(super) enum TableSource {
    File(PathBuf),
    Batches(BatchStream),
}

pub(super) struct Request<'a> {
    pub dialect: &'a Dialect,
    /// The columns of a file without a header: those asked for, and those to try if none is found.
    pub names: &'a [String],
    pub remembered_names: &'a [String],
    /// What the columns would mean under a header, if it would do as one.
    pub mapping: &'a dyn Fn(&Header) -> Result<Mapping>,
    pub bytes_read: &'a Arc<AtomicU64>,
    pub workspace: &'a Workspace,
}

impl TableSource {
    pub fn open(&self, request: &Request<'_>) -> Result<Box<dyn Table>> {
        match self {
            TableSource::File(path) => file::open(path, request),
            TableSource::Batches(stream) => stream.open(),
        }
    }

    /// `None` if one of them is a stream. A missing file is found here, before any is read.
    pub fn total_bytes(sources: &[TableSource]) -> Result<Option<u64>> {
        let mut total = 0;
        let mut is_known = true;
        for source in sources {
            match source {
                TableSource::File(path) if path != Path::new(STANDARD_INPUT) => {
                    let file = path.metadata().map_err(Error::io("open", path))?;
                    total += file.len();
                    is_known &= file.is_file();
                }
                _ => is_known = false,
            }
        }
        Ok(is_known.then_some(total))
    }
}

/// A source of rows under one header.
pub(super) trait Table: Send {
    fn header(&self) -> &Header;

    /// Says which columns are wanted. It comes before the first read.
    fn select(&mut self, selection: &Selection) -> Result<()>;

    /// Some more rows, or `None` at the end.
    fn read(&mut self) -> Result<Option<Chunk>>;

    /// The type of the ids in a column, or without one of the row numbers.
    fn id_type(&self, _column: Option<usize>) -> IdType {
        IdType::Text
    }

    fn text_findings(&self) -> TextFindings {
        TextFindings::default()
    }
}

/// What has been found out so far about a text file.
#[derive(Clone, Copy, Default)]
pub(super) struct TextFindings {
    pub has_decimal_commas: bool,
    pub decimal_is_in_doubt: bool,
    pub comment_lines: u64,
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

    pub fn into_batch(self, header: &Header, selection: &Selection) -> Result<ColumnBatch> {
        match self {
            Chunk::Text(chunk) => Ok(chunk.into_batch(header, selection)),
            Chunk::Arrow(chunk) => chunk.into_batch(header, selection),
            Chunk::Typed(batch) => Ok(batch),
        }
    }
}

fn problem_with(path: &Path, line: Option<u64>, problem: impl Into<Message>) -> Error {
    Header::new(path, Vec::new()).error(line, None, problem)
}
