//! Some rows of a table as typed columns, which is what every reader yields.

use std::borrow::Cow;
use std::ops::Range;

use super::header::Header;
use super::keep::{KeptCell, KeptColumn};
use crate::error::{Error, Result};
use crate::message::Message;

/// The columns that a reader is to yield, by their places in the header. One may be in several lists.
#[derive(Clone, Default)]
pub(super) struct WantedColumns {
    /// Numbers that are taken to the last bit.
    pub coordinates: Vec<usize>,
    /// Numbers that people write in decimal: weights and errors.
    pub quantities: Vec<usize>,
    pub texts: Vec<usize>,
    /// Cells of any type, which are to be stored. No column comes twice.
    pub kept: Vec<usize>,
}

impl WantedColumns {
    pub fn numbers(&self) -> impl Iterator<Item = usize> + Clone {
        self.coordinates.iter().chain(&self.quantities).copied()
    }
}

pub(super) struct ColumnBatch {
    /// The line on which each row starts. Where there are no lines, the row's number stands in.
    pub lines: Vec<u64>,
    /// By place in the header. Columns that were not selected are empty.
    pub numbers: Vec<NumberColumn>,
    /// Likewise. Each cell is a span of `text`, so a text file's cells need no copying.
    pub texts: Vec<Vec<Range<usize>>>,
    pub kept: Vec<KeptColumn>,
    pub text: Vec<u8>,
    /// What may stand before a fraction in `text`.
    pub decimal_marks: &'static [u8],
}

impl ColumnBatch {
    pub fn new(header: &Header, lines: Vec<u64>) -> ColumnBatch {
        let columns = header.names.len();
        ColumnBatch {
            lines,
            numbers: vec![NumberColumn::default(); columns],
            texts: vec![Vec::new(); columns],
            kept: vec![KeptColumn::default(); columns],
            text: Vec::new(),
            decimal_marks: b".",
        }
    }

    /// Adds a cell to a text column: whatever `write` appends.
    #[inline]
    pub fn push_text(&mut self, column: usize, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.text.len();
        write(&mut self.text);
        self.texts[column].push(start..self.text.len());
    }

    pub fn rows<'a>(&'a self, header: &'a Header) -> impl Iterator<Item = Row<'a>> {
        (0..self.lines.len()).map(move |index| Row { batch: self, header, index })
    }
}

#[derive(Clone, Default)]
pub(super) struct NumberColumn {
    /// NaN for a blank cell, and an infinity for one that is refused.
    values: Vec<f64>,
    /// A refused cell is an error only once it is used, since its row may be skipped.
    refusals: Vec<Refusal>,
}

#[derive(Clone)]
struct Refusal {
    row: usize,
    problem: Message,
}

impl NumberColumn {
    pub const BLANK: f64 = f64::NAN;

    pub fn with_capacity(rows: usize) -> NumberColumn {
        NumberColumn { values: Vec::with_capacity(rows), refusals: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub fn push(&mut self, value: f64) {
        self.values.push(value);
    }

    #[cold]
    pub fn refuse(&mut self, problem: Message) {
        self.refusals.push(Refusal { row: self.values.len(), problem });
        self.values.push(f64::INFINITY);
    }

    /// Gives each blank cell the first of `default`, which may be refused.
    pub fn fill_blanks(&mut self, default: &NumberColumn) {
        for (row, value) in self.values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            *value = default.values[0];
            if value.is_infinite() {
                self.refusals.push(Refusal { row, problem: default.problem(0) });
            }
        }
    }

    #[cold]
    fn problem(&self, row: usize) -> Message {
        match self.refusals.iter().find(|refusal| refusal.row == row) {
            Some(refusal) => refusal.problem.clone(),
            None => format!("{} is not a finite number; correct it", self.values[row]).into(),
        }
    }
}

impl FromIterator<f64> for NumberColumn {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> NumberColumn {
        NumberColumn { values: values.into_iter().collect(), refusals: Vec::new() }
    }
}

pub(super) struct Row<'a> {
    batch: &'a ColumnBatch,
    header: &'a Header,
    index: usize,
}

impl<'a> Row<'a> {
    /// The finite number in a cell, or `None` if the cell is blank.
    #[inline(always)]
    pub fn number(&self, column: usize) -> Result<Option<f64>> {
        let cells = &self.batch.numbers[column];
        let value = cells.values[self.index];
        if value.is_finite() {
            Ok(Some(value))
        } else if value.is_nan() {
            Ok(None)
        } else {
            Err(self.error(column, cells.problem(self.index)))
        }
    }

    /// A cell's bytes, for [`decode`].
    #[inline]
    pub fn text(&self, column: usize) -> &'a [u8] {
        &self.batch.text[self.batch.texts[column][self.index].clone()]
    }

    #[inline]
    pub fn kept(&self, column: usize) -> &'a KeptCell {
        &self.batch.kept[column].cells[self.index]
    }

    #[cold]
    pub fn error(&self, column: usize, problem: impl Into<Message>) -> Error {
        self.header.error(Some(self.batch.lines[self.index]), Some(column), problem)
    }
}

/// A cell's text: UTF-8, or where it is not that, Windows-1252.
pub(super) fn decode(cell: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(cell) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell).0,
    }
}

/// Whether a cell is one of the usual ways to write that there is no value.
#[inline]
pub(super) fn is_blank(cell: &[u8]) -> bool {
    const BLANKS: [&str; 8] = ["", "NA", "N/A", "#N/A", "NaN", "null", "None", "\\N"];
    // Most cells are longer than any of them, or are numbers.
    if cell.len() > "#N/A".len() || cell.first().is_some_and(u8::is_ascii_digit) {
        return false;
    }
    BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank.as_bytes()))
}
