//! Cuts lines of CSV and TSV into cells.
//!
//! Tab-separated files come with CSV quoting, and with quote marks as plain text. A line that has
//! the header's number of cells as it stands is taken as a whole row, so that a stray mark cannot
//! swallow the rows after it.

use csv_core::{ReadRecordResult, Terminator};

use super::cells::Cells;
use super::lines::Lines;
use super::numbers::is_number;
use crate::error::{Error, Result};
use crate::limits::MAX_ROW_BYTES;
use crate::load::tables::{MAX_COLUMNS, problem_with};
use crate::message::message;

/// A DOS text may end in this.
const CONTROL_Z: u8 = 0x1a;
/// The look for a cell's continuation passes over no more blank lines than this.
const MAX_BLANK_LINES: usize = 100;

pub(super) struct Splitter {
    pub lines: Lines,
    pub delimiter: u8,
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
    pub fn row(&mut self, cells: &mut Cells, width: Option<usize>) -> Result<Option<u64>> {
        let start = cells.text.len();
        let first = cells.ends.len();
        while self.lines.take(&mut cells.text)? {
            let line = self.lines.number;
            let ends_in_cr =
                cells.text.len() > start && cells.text.pop_if(|last| *last == b'\r').is_some();
            let delimiter = self.delimiter;
            let mut has_quote = false;
            for (at, &byte) in (start..).zip(&cells.text[start..]) {
                if byte == delimiter {
                    cells.ends.push(at);
                    if cells.ends.len() - first > MAX_COLUMNS && !has_quote {
                        return Err(self.too_wide(line));
                    }
                } else if byte == b'"' {
                    has_quote = true;
                }
            }
            cells.ends.push(cells.text.len());
            cells.text.push(0);
            if has_quote && self.quoting != Some(false) {
                let raw = cells.text[start..cells.text.len() - 1].to_vec();
                cells.truncate(first);
                self.quoted_row(raw, ends_in_cr, cells, width)?;
            }
            let is_empty = |at| matches!(cells.get(at).trim_ascii(), [] | [CONTROL_Z]);
            if !(first..cells.ends.len()).all(is_empty) {
                return Ok(Some(line));
            }
            cells.truncate(first);
        }
        Ok(None)
    }

    fn quoted_row(
        &mut self,
        line: Vec<u8>,
        ends_in_cr: bool,
        cells: &mut Cells,
        width: Option<usize>,
    ) -> Result<()> {
        let delimiter = self.delimiter;
        let count_cells = |line: &[u8]| 1 + line.iter().filter(|&&byte| byte == delimiter).count();
        let is_whole = |line: &[u8]| width.is_none_or(|width| count_cells(line) == width);
        if delimiter == b'\t' && self.quoting.is_none() && is_whole(&line) {
            let last = line.rsplit(|&byte| byte == delimiter).next().unwrap_or_default();
            let left_open = last.starts_with(b"\"")
                && last.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
            if !left_open || !self.next_line_continues(is_whole)? {
                for cell in line.split(|&byte| byte == delimiter) {
                    cells.push(&unquoted(cell));
                }
                return Ok(());
            }
        }
        let first_line = self.lines.number;
        let looks_like_rows = self.parse_csv(line, ends_in_cr, cells, |line| {
            width > Some(1)
                && is_whole(line)
                && line.split(|&byte| byte == delimiter).any(is_number)
        })?;
        if looks_like_rows && self.quoting.is_none() {
            let problem = message!(
                "a quote opens here and closes on line {}, yet each of these lines looks like a row; ",
                self.lines.number
            ).then("give --quoting=none if quote marks are plain text, or --quoting=csv if not");
            return Err(problem_with(&self.lines.path, Some(first_line), problem));
        }
        Ok(())
    }

    /// Whether the next line with any text on it is no row of its own.
    fn next_line_continues(&mut self, is_whole: impl Fn(&[u8]) -> bool) -> Result<bool> {
        for index in 0..MAX_BLANK_LINES {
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
        cells: &mut Cells,
        test: impl Fn(&[u8]) -> bool,
    ) -> Result<bool> {
        let first_line = self.lines.number;
        let mut all_pass = true;
        let mut bytes = 0;
        let mut count = 0;
        loop {
            line.push(b'\n');
            self.text.resize(self.text.len().max(bytes + line.len() + 1), 0);
            self.ends.resize(self.ends.len().max(count + line.len()).min(MAX_COLUMNS + 1), 0);
            let (result, _, wrote, ended) =
                self.parser.read_record(&line, &mut self.text[bytes..], &mut self.ends[count..]);
            bytes += wrote;
            count += ended;
            let is_one_line = result == ReadRecordResult::Record && self.lines.number == first_line;
            all_pass = all_pass && !is_one_line && test(&line[..line.len() - 1]);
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
                let problem = "a quote opens here and is never closed; close it, or give --quoting=none if it is plain text";
                return Err(problem_with(&self.lines.path, Some(first_line), problem));
            }
            ends_in_cr = line.len() > before && line.pop_if(|last| *last == b'\r').is_some();
        }
        let mut start = 0;
        for &end in &self.ends[..count] {
            cells.push(&self.text[start..end]);
            start = end;
        }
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
    let mut text = Vec::new();
    let mut bytes = inner.iter();
    while let Some(&byte) = bytes.next() {
        if byte == b'"' && bytes.next() != Some(&b'"') {
            return cell.to_vec();
        }
        text.push(byte);
    }
    text
}
