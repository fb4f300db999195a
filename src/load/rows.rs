//! Rows of text cells, as every reader yields them.

use std::path::Path;

use crate::error::{Error, Result, excerpt};

/// A source of rows under one header.
pub(super) trait Table {
    fn header(&self) -> &Header;

    /// Adds some rows, or none at the end. Each has as many cells as the header.
    fn read(&mut self, rows: &mut Rows) -> Result<()>;

    fn bytes_read(&self) -> u64;
}

#[derive(Clone)]
pub(super) struct Header {
    pub path: Box<Path>,
    pub names: Vec<String>,
}

impl Header {
    pub fn error(
        &self,
        line: Option<u64>,
        column: Option<usize>,
        problem: impl Into<String>,
    ) -> Error {
        let column = column.map(|at| format!("{} ({:?})", at + 1, excerpt(&self.names[at])));
        Error::Input { path: self.path.to_path_buf(), line, column, problem: problem.into() }
    }
}

#[derive(Default)]
pub(super) struct Rows {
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

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.lines.clear();
    }

    #[inline]
    pub fn cell(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    pub fn iter<'a>(&'a self, header: &'a Header) -> impl Iterator<Item = Row<'a>> {
        let width = header.names.len();
        (0..).step_by(width).zip(&self.lines).map(move |(first, &line)| Row {
            rows: self,
            header,
            first,
            line,
        })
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
    pub fn error(&self, column: usize, problem: impl Into<String>) -> Error {
        self.header.error(Some(self.line), Some(column), problem)
    }

    /// The finite number in a cell, or `None` if the cell is blank.
    #[inline]
    pub fn number(&self, column: usize) -> Result<Option<f64>> {
        const BLANKS: [&str; 7] = ["", "NA", "N/A", "#N/A", "null", "None", "\\N"];
        let cell = self.cell(column).trim_ascii();
        match fast_float2::parse::<f64, _>(cell) {
            Ok(value) if value.is_finite() => Ok(Some(value)),
            _ if BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank.as_bytes())) => Ok(None),
            _ => {
                let found = excerpt(&String::from_utf8_lossy(cell));
                let problem =
                    format!("{found:?} is not a finite number; correct it, or leave it empty");
                Err(self.error(column, problem))
            }
        }
    }
}
