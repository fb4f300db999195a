//! Cuts lines of CSV and TSV into cells.
//!
//! Tab-separated files come with CSV quoting, and with quote marks as plain text. A line that has
//! the header's number of cells as it stands is taken as a whole row, so that a stray mark cannot
//! swallow the rows after it.

use csv_core::{ReadRecordResult, Terminator};

use super::lines::Lines;
use super::{MAX_COLUMNS, plain, problem_with};
use crate::error::{Error, Result};
use crate::limits::MAX_ROW_BYTES;
use crate::load::numbers::is_number;
use crate::load::rows::{Header, Rows, Table};

/// After a line that is not plain, so many rows are read before the quick way is tried again.
const CAREFUL_ROWS: usize = 64;

pub(super) struct Delimited {
    pub splitter: Splitter,
    pub header: Header,
}

impl Table for Delimited {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, rows: &mut Rows) -> Result<()> {
        let expected = self.header.names.len();
        let mut careful_rows = 0;
        while !rows.is_full() {
            if careful_rows == 0 {
                let Splitter { lines, delimiter, .. } = &mut self.splitter;
                match plain::take_rows(lines, *delimiter, expected, rows)? {
                    0 => careful_rows = CAREFUL_ROWS,
                    _ => continue,
                }
            }
            careful_rows -= 1;
            let first = rows.ends.len();
            let Some(line) = self.splitter.row(rows, Some(expected))? else { break };
            let cells = rows.ends.len() - first;
            if cells == expected {
                rows.lines.push(line);
            } else if cells > expected
                && (first + expected..first + cells).all(|at| rows.cell(at).is_empty())
            {
                rows.truncate(first + expected);
                rows.lines.push(line);
            } else if cells < expected && rows.cell(first).starts_with(b"#") {
                rows.truncate(first);
            } else {
                let problem = format!(
                    "the row has {cells} cells and the header has {expected}; give every row as many, and quote any cell that holds a {:?}",
                    char::from(self.splitter.delimiter)
                );
                return Err(self.header.error(Some(line), None, problem));
            }
        }
        Ok(())
    }
}

pub(super) struct Splitter {
    pub lines: Lines,
    delimiter: u8,
    quoting: Option<bool>,
    parser: Box<csv_core::Reader>,
    /// Room for the parser's output.
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(lines: Lines, delimiter: u8, quoting: Option<bool>) -> Splitter {
        let parser = csv_core::ReaderBuilder::new()
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .build();
        Splitter {
            lines,
            delimiter,
            quoting,
            parser: Box::new(parser),
            text: vec![0; 1024],
            ends: vec![0; 64],
        }
    }

    /// Adds the cells of the next row that is not blank, and returns the line that it starts on.
    #[inline]
    pub fn row(&mut self, rows: &mut Rows, width: Option<usize>) -> Result<Option<u64>> {
        let (start, first) = (rows.text.len(), rows.ends.len());
        while self.lines.take(&mut rows.text)? {
            let line = self.lines.number;
            let ends_in_cr =
                rows.text.len() > start && rows.text.pop_if(|last| *last == b'\r').is_some();
            let (delimiter, mut has_quote) = (self.delimiter, false);
            for (at, &byte) in (start..).zip(&rows.text[start..]) {
                if byte == delimiter {
                    rows.ends.push(at);
                    if rows.ends.len() - first > MAX_COLUMNS && !has_quote {
                        return Err(self.too_wide(line));
                    }
                } else if byte == b'"' {
                    has_quote = true;
                }
            }
            rows.ends.push(rows.text.len());
            rows.text.push(0);
            if has_quote && self.quoting != Some(false) {
                let raw = rows.text[start..rows.text.len() - 1].to_vec();
                rows.truncate(first);
                self.quoted_row(raw, ends_in_cr, rows, width)?;
            }
            // A DOS text may end in a Control-Z.
            if !(first..rows.ends.len()).all(|at| matches!(rows.cell(at).trim_ascii(), [] | [0x1a]))
            {
                return Ok(Some(line));
            }
            rows.truncate(first);
        }
        Ok(None)
    }

    fn quoted_row(
        &mut self,
        line: Vec<u8>,
        ends_in_cr: bool,
        rows: &mut Rows,
        width: Option<usize>,
    ) -> Result<()> {
        let delimiter = self.delimiter;
        let cells = |line: &[u8]| 1 + line.iter().filter(|&&byte| byte == delimiter).count();
        let is_whole = |line: &[u8]| width.is_none_or(|width| cells(line) == width);
        if delimiter == b'\t' && self.quoting.is_none() && is_whole(&line) {
            let last = line.rsplit(|&byte| byte == delimiter).next().unwrap_or_default();
            let left_open = last.starts_with(b"\"")
                && last.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
            if !left_open || !self.next_line_continues(is_whole)? {
                line.split(|&byte| byte == delimiter)
                    .for_each(|cell| rows.push_cell(&unquoted(cell)));
                return Ok(());
            }
        }
        let first_line = self.lines.number;
        let looks_like_rows = self.parse_csv(line, ends_in_cr, rows, |line| {
            width > Some(1)
                && is_whole(line)
                && line.split(|&byte| byte == delimiter).any(is_number)
        })?;
        if looks_like_rows && self.quoting.is_none() {
            let problem = format!(
                "a quote opens here and closes on line {}, yet each of these lines looks like a row; \
                 give --quoting none if quote marks are plain text, or --quoting csv if not",
                self.lines.number
            );
            return Err(problem_with(&self.lines.path, Some(first_line), problem));
        }
        Ok(())
    }

    /// Whether the next line with any text on it is no row of its own.
    fn next_line_continues(&mut self, is_whole: impl Fn(&[u8]) -> bool) -> Result<bool> {
        for index in 0..100 {
            match self.lines.peek(index)? {
                Some(line) if line.trim_ascii().is_empty() => {}
                next => return Ok(next.is_some_and(|line| !is_whole(line))),
            }
        }
        Ok(false)
    }

    /// Reads one CSV record that starts with `line`. Returns whether it has several lines, which all
    /// pass `test`.
    fn parse_csv(
        &mut self,
        mut line: Vec<u8>,
        mut ends_in_cr: bool,
        rows: &mut Rows,
        test: impl Fn(&[u8]) -> bool,
    ) -> Result<bool> {
        let (first_line, mut all_pass, mut bytes, mut cells) = (self.lines.number, true, 0, 0);
        loop {
            line.push(b'\n');
            self.text.resize(self.text.len().max(bytes + line.len() + 1), 0);
            self.ends.resize(self.ends.len().max(cells + line.len()).min(MAX_COLUMNS + 1), 0);
            let (result, _, wrote, ended) =
                self.parser.read_record(&line, &mut self.text[bytes..], &mut self.ends[cells..]);
            (bytes, cells) = (bytes + wrote, cells + ended);
            let alone = result == ReadRecordResult::Record && self.lines.number == first_line;
            all_pass = all_pass && !alone && test(&line[..line.len() - 1]);
            match result {
                ReadRecordResult::Record => break,
                ReadRecordResult::OutputEndsFull => return Err(self.too_wide(first_line)),
                _ if bytes > MAX_ROW_BYTES => return Err(self.lines.too_long(first_line)),
                _ => {}
            }
            // The line break is part of a cell, which keeps it as it was.
            if ends_in_cr && bytes > 0 {
                self.text[bytes - 1] = b'\r';
            }
            line.clear();
            line.extend(ends_in_cr.then_some(b'\n'));
            let before = line.len();
            if !self.lines.take(&mut line)? {
                let problem = "a quote opens here and is never closed; close it, or give --quoting none if it is plain text";
                return Err(problem_with(&self.lines.path, Some(first_line), problem));
            }
            ends_in_cr = line.len() > before && line.pop_if(|last| *last == b'\r').is_some();
        }
        let starts = [0].iter().chain(&self.ends);
        starts
            .zip(&self.ends[..cells])
            .for_each(|(&start, &end)| rows.push_cell(&self.text[start..end]));
        Ok(all_pass)
    }

    fn too_wide(&self, line: u64) -> Error {
        problem_with(
            &self.lines.path,
            Some(line),
            format!("the row has more than the limit of {MAX_COLUMNS} cells"),
        )
    }
}

/// A cell without its CSV quoting, if it is quoted by the rules, and otherwise as it stands.
fn unquoted(cell: &[u8]) -> Vec<u8> {
    let Some(inner) = cell.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")) else {
        return cell.to_vec();
    };
    let (mut text, mut bytes) = (Vec::new(), inner.iter());
    while let Some(&byte) = bytes.next() {
        if byte == b'"' && bytes.next() != Some(&b'"') {
            return cell.to_vec();
        }
        text.push(byte);
    }
    text
}
