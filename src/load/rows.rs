//! Rows of text cells, as every reader yields them.

use std::borrow::Cow;
use std::path::Path;

use crate::error::{Error, Result, excerpt};
use crate::message::Message;

/// A source of rows under one header.
pub(super) trait Table: Send {
    fn header(&self) -> &Header;

    /// Says that only these columns will be looked at. The others may come empty.
    fn only(&mut self, _columns: &[usize]) -> Result<()> {
        Ok(())
    }

    /// Adds some rows, or none at the end. Each has as many cells as the header.
    fn read(&mut self, rows: &mut Rows) -> Result<()>;
}

#[derive(Clone)]
pub(super) struct Header {
    pub path: Box<Path>,
    pub names: Vec<String>,
    /// In a text file: the header's line, and the character between cells.
    pub line: Option<u64>,
    pub delimiter: Option<u8>,
    pub geometry: Option<Geometry>,
}

/// The two columns that a reader has made of each row's point.
#[derive(Clone)]
pub(super) struct Geometry {
    pub columns: [usize; 2],
    pub on_sphere: bool,
}

impl Header {
    pub fn new(path: &Path, names: Vec<String>) -> Header {
        Header { path: path.into(), names, line: None, delimiter: None, geometry: None }
    }

    /// Adds two columns for a point.
    pub fn add_geometry(&mut self, on_sphere: bool) {
        self.geometry =
            Some(Geometry { columns: [self.names.len(), self.names.len() + 1], on_sphere });
        self.names.extend(["geometry.x", "geometry.y"].map(str::to_owned));
    }

    pub fn error(
        &self,
        line: Option<u64>,
        column: Option<usize>,
        problem: impl Into<Message>,
    ) -> Error {
        let column = column.map(|at| format!("{} ({:?})", at + 1, excerpt(self.names[at].trim())));
        let (problem, advice) = problem.into().into_parts();
        Error::Input { path: self.path.to_path_buf(), line, column, problem, advice }
    }
}

#[derive(Default)]
pub(super) struct Rows {
    /// Each cell is followed by one byte, so that a plain line needs no copying.
    pub text: Vec<u8>,
    /// Where in `text` each cell ends.
    pub ends: Vec<usize>,
    /// The line on which each row starts.
    pub lines: Vec<u64>,
}

impl Rows {
    /// A reader stops adding rows once they hold this many bytes.
    const FULL_BYTES: usize = 128 << 10;

    pub fn is_full(&self) -> bool {
        self.text.len() + 8 * self.ends.len() >= Self::FULL_BYTES
    }

    #[inline]
    pub fn push_cell(&mut self, cell: &[u8]) {
        self.text.extend_from_slice(cell);
        self.ends.push(self.text.len());
        self.text.push(0);
    }

    /// Keeps only the first cells.
    pub fn truncate(&mut self, cells: usize) {
        self.ends.truncate(cells);
        self.text.truncate(self.ends.last().map_or(0, |end| end + 1));
    }

    #[inline]
    pub fn cell(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] + 1);
        &self.text[start..self.ends[index]]
    }

    pub fn iter<'a>(&'a self, header: &'a Header) -> impl Iterator<Item = Row<'a>> {
        let firsts = (0..).step_by(header.names.len());
        firsts.zip(&self.lines).map(move |(first, &line)| Row { rows: self, header, first, line })
    }
}

pub(super) struct Row<'a> {
    rows: &'a Rows,
    header: &'a Header,
    first: usize,
    line: u64,
}

impl<'a> Row<'a> {
    #[inline]
    pub fn cell(&self, column: usize) -> &'a [u8] {
        self.rows.cell(self.first + column)
    }

    #[cold]
    pub fn error(&self, column: usize, problem: impl Into<Message>) -> Error {
        self.header.error(Some(self.line), Some(column), problem)
    }
}

/// A cell's text: UTF-8, or where it is not that, Windows-1252.
pub(super) fn decode(cell: &[u8]) -> Cow<'_, str> {
    str::from_utf8(cell).map_or_else(
        |_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell).0,
        Cow::Borrowed,
    )
}
