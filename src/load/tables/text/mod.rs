//! Reads CSV and TSV.

mod astronomy;
mod cells;
mod footer;
mod line_ends;
mod lines;
mod numbers;
mod plain;
mod row_names;
mod sniff;
mod splitter;

use std::io::BufReader;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use self::cells::Cells;
use self::footer::WithoutFooter;
use self::lines::Lines;
pub(in crate::load) use self::numbers::Decimal;
use self::row_names::RowNames;
use self::splitter::Splitter;
use super::{Chunk, Request, Table, TextFindings};
use crate::error::Result;
use crate::load::batch::{ColumnBatch, WantedColumns};
use crate::load::formats::Peeked;
use crate::load::header::{Header, sexagesimal_degrees};
use crate::load::keep::KeptCell;
use crate::message::{counted, message};
use crate::notice::Notice;

const BUFFER_BYTES: usize = 64 << 10;
/// After a line that is not plain, so many rows are read before the quick way is tried again.
const CAREFUL_ROWS: usize = 64;

pub(super) fn open(path: &Path, text: Peeked, request: &Request<'_>) -> Result<Box<dyn Table>> {
    let footer_lines = Arc::default();
    let stream = WithoutFooter::new(line_ends::normalized(text), &footer_lines);
    let stream = BufReader::with_capacity(BUFFER_BYTES, stream);
    let mut lines = Lines::new(path, Box::new(stream));
    let start = sniff::find_start(&mut lines, request)?;
    let delimiter = start.header.delimiter.unwrap_or(b',');
    let splitter = Splitter::new(lines, delimiter, request.dialect.quoting);
    let mut table = Delimited::new(splitter, start.header);
    table.findings.comment_lines = start.comment_lines;
    table.findings.lines_above_header = start.lines_above_header;
    table.row_names = start.row_names;
    table.footer_lines = footer_lines;
    table.decimal = match request.dialect.decimal_comma {
        Some(true) => Decimal::Comma,
        Some(false) => Decimal::Point,
        None => Decimal::Either,
    };
    Ok(Box::new(table))
}

struct Delimited {
    splitter: Splitter,
    header: Header,
    decimal: Decimal,
    number_columns: Vec<usize>,
    /// The first rows, which are read early to find the decimal mark.
    first_cells: Option<Cells>,
    findings: TextFindings,
    row_names: RowNames,
    footer_lines: Arc<AtomicU64>,
}

impl Delimited {
    fn new(splitter: Splitter, header: Header) -> Delimited {
        Delimited {
            splitter,
            header,
            decimal: Decimal::Either,
            number_columns: Vec::new(),
            first_cells: None,
            findings: TextFindings::default(),
            row_names: RowNames::Absent,
            footer_lines: Arc::default(),
        }
    }

    /// Some rows, or none at the end.
    fn read_cells(&mut self) -> Result<Cells> {
        let width = self.header.names.len();
        let mut cells = Cells::for_chunk();
        let mut careful_rows = 0;
        while !cells.is_full() {
            if careful_rows == 0 {
                let Splitter { lines, delimiter, .. } = &mut self.splitter;
                if plain::take_rows(lines, *delimiter, width, &mut cells)? > 0 {
                    continue;
                }
                careful_rows = CAREFUL_ROWS;
            }
            careful_rows -= 1;
            let first = cells.ends.len();
            let Some(line) = self.splitter.row(&mut cells, Some(width))? else { break };
            self.fit_row(&mut cells, first, line)?;
        }
        Ok(cells)
    }

    /// Makes a row of the cells from `first` on, or drops them if they are a comment.
    fn fit_row(&mut self, cells: &mut Cells, first: usize, line: u64) -> Result<()> {
        let width = self.header.names.len();
        let found = cells.ends.len() - first;
        if found >= width && (first + width..first + found).all(|at| cells.get(at).is_empty()) {
            cells.truncate(first + width);
            cells.lines.push(line);
        } else if found < width && cells.get(first).starts_with(b"#") {
            cells.truncate(first);
            self.findings.comment_lines += 1;
        } else {
            let problem = format!(
                "the row has {} and the header has {width}; give every row as many, and quote any \
                 cell that holds a {:?}",
                counted(found as u64, "cell"),
                char::from(self.splitter.delimiter)
            );
            return Err(self.header.error(Some(line), None, problem));
        }
        Ok(())
    }

    fn number_cells<'a>(&self, cells: &'a Cells) -> Vec<&'a [u8]> {
        let width = self.header.names.len();
        let column = |&column: &usize| cells.column(column, width);
        let spans = self.number_columns.iter().flat_map(column);
        spans.map(|span| cells.text[span].trim_ascii()).collect()
    }
}

impl Table for Delimited {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &WantedColumns) -> Result<()> {
        self.number_columns = wanted.numbers().collect();
        let cells = self.read_cells()?;
        if self.decimal == Decimal::Either {
            let numbers = self.number_cells(&cells);
            self.decimal = Decimal::detect(&numbers, self.splitter.delimiter);
            self.findings.decimal_is_in_doubt =
                self.decimal.is_in_doubt(&numbers, self.splitter.delimiter);
        }
        self.findings.has_decimal_commas = self.decimal == Decimal::Comma;
        self.first_cells = Some(cells);
        Ok(())
    }

    fn read(&mut self) -> Result<Option<Chunk>> {
        let cells = match self.first_cells.take() {
            Some(cells) => cells,
            None => self.read_cells()?,
        };
        if cells.lines.is_empty() {
            return Ok(None);
        }
        if self.decimal == Decimal::Either {
            self.decimal = Decimal::detect(&self.number_cells(&cells), self.splitter.delimiter);
        }
        Ok(Some(Chunk::Text(TextChunk { cells, decimal: self.decimal })))
    }

    fn text_findings(&self) -> TextFindings {
        self.findings
    }

    fn notices(&self) -> Vec<Notice> {
        let mut notices = Vec::from_iter(self.row_names.notice());
        let footer_lines = self.footer_lines.load(Ordering::Relaxed);
        if footer_lines > 0 {
            let lines = counted(footer_lines, "line");
            notices.push(Notice::warning(
                "footer",
                message!("a zero byte ends the table, so {lines} after it passed for a footer"),
            ));
        }
        notices
    }
}

pub(in crate::load) struct TextChunk {
    pub(super) cells: Cells,
    decimal: Decimal,
}

impl TextChunk {
    pub(super) fn into_batch(mut self, header: &Header, wanted: &WantedColumns) -> ColumnBatch {
        let width = header.names.len();
        let mut batch = ColumnBatch::new(header, std::mem::take(&mut self.cells.lines));
        for column in wanted.numbers() {
            let cells = self.cells.column(column, width).map(|span| &self.cells.text[span]);
            batch.numbers[column] = match header.unit(column).and_then(sexagesimal_degrees) {
                Some(degrees) => astronomy::read_sexagesimal(cells, degrees),
                None => self.decimal.read_column(cells),
            };
        }
        for &column in &wanted.texts {
            batch.texts[column] = self.cells.column(column, width).collect();
        }
        for &column in &wanted.kept {
            let cells = self.cells.column(column, width).map(KeptCell::Untyped);
            batch.kept[column].cells = cells.collect();
        }
        batch.decimal_marks = self.decimal.marks();
        batch.text = self.cells.text;
        batch
    }
}
