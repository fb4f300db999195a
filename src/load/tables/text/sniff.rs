//! Finds a text file's delimiter and its header, which may stand below a title or comments.

use super::cells::Cells;
use super::lines::Lines;
use super::numbers::is_number;
use super::splitter::Splitter;
use crate::error::{Error, Result};
use crate::load::batch::{decode, is_blank};
use crate::load::header::Header;
use crate::load::tables::{Request, problem_with};

const DELIMITERS: [u8; 4] = *b",\t;|";
/// A header must come within this many lines, and this many bytes.
const MAX_LINES_ABOVE: usize = 500;
const MAX_BYTES_ABOVE: usize = 1 << 20;
/// The most lines that a header with line breaks in its names can take.
const HEADER_LINES: usize = 8;

/// Where a table's rows start, and under which names.
pub(super) struct Start {
    pub header: Header,
    pub lines_before_rows: usize,
    /// Those of them that are comments, and stand above no header.
    pub comment_lines: u64,
}

pub(super) fn find_start(lines: &mut Lines, request: &Request<'_>) -> Result<Start> {
    let delimiters = match request.dialect.delimiter {
        Some(delimiter) if !delimiter.is_ascii() || "\"\r\n".contains(delimiter) => {
            return Err(Error::argument(format!(
                "{delimiter:?} cannot be the delimiter; it must be an ASCII character"
            )));
        }
        Some(delimiter) => vec![delimiter as u8],
        None => DELIMITERS.to_vec(),
    };
    let mut sniffer = Sniffer { lines, delimiters, request };
    match (request.names, request.remembered_names) {
        ([], []) => sniffer.find_header(),
        ([], names) => sniffer.find_header().or_else(|_| sniffer.without_header(names)),
        (names, _) => sniffer.without_header(names),
    }
}

struct Sniffer<'a> {
    lines: &'a mut Lines,
    delimiters: Vec<u8>,
    request: &'a Request<'a>,
}

/// A line that is not blank, counted from 0.
#[derive(Clone, Copy)]
struct CandidateLine {
    index: usize,
    starts_with_hash: bool,
}

/// A header that gives a position, and how many of its columns have a meaning.
struct Understood {
    start: Start,
    columns_used: usize,
}

impl Sniffer<'_> {
    fn candidates(&mut self) -> Result<Vec<CandidateLine>> {
        let mut candidates = Vec::new();
        let mut bytes = 0;
        for index in 0..MAX_LINES_ABOVE {
            if bytes > MAX_BYTES_ABOVE {
                break;
            }
            let Some(line) = self.lines.peek(index)? else { break };
            bytes += line.len();
            if line.iter().any(|byte| !byte.is_ascii_whitespace() && !DELIMITERS.contains(byte)) {
                let starts_with_hash =
                    matches!(line.trim_ascii_start(), [b'#', ..] | [b'"', b'#', ..]);
                candidates.push(CandidateLine { index, starts_with_hash });
            }
        }
        Ok(candidates)
    }

    /// A line read as a header under each delimiter, the widest first.
    fn readings(&mut self, index: usize) -> Result<Vec<Start>> {
        let mut readings = Vec::new();
        let mut failure = None;
        let has_quote = self.lines.peek(index)?.is_some_and(|line| line.contains(&b'"'));
        for &delimiter in &self.delimiters {
            let sample = self.lines.sample(index, if has_quote { HEADER_LINES } else { 1 })?;
            let mut splitter = Splitter::new(sample, delimiter, self.request.dialect.quoting);
            let mut cells = Cells::default();
            match splitter.row(&mut cells, None) {
                Ok(line) => {
                    let names = (0..cells.ends.len()).map(|at| decode(cells.get(at)).into_owned());
                    let mut header = Header::new(&self.lines.path, names.collect());
                    header.line = line;
                    header.delimiter = Some(delimiter);
                    let lines_before_rows = splitter.lines.number as usize;
                    readings.push(Start { header, lines_before_rows, comment_lines: 0 });
                }
                Err(error) => failure = Some(error),
            }
        }
        readings.sort_by_key(|reading| std::cmp::Reverse(reading.header.names.len()));
        match failure {
            Some(error) if readings.is_empty() => Err(error),
            _ => Ok(readings),
        }
    }

    /// The first line that works as a header, unless the next does too, as after a title "x, y".
    fn find_header(&mut self) -> Result<Start> {
        let mut found: Option<Understood> = None;
        let mut found_in_comment = None;
        let mut widest: Option<Header> = None;
        for CandidateLine { index, starts_with_hash: is_comment } in self.candidates()? {
            let mut readings = self.readings(index)?;
            if is_comment {
                // NumPy writes its header as a comment.
                for name in readings.iter_mut().filter_map(|start| start.header.names.first_mut()) {
                    *name = name.trim_start_matches(['#', ' ']).to_owned();
                }
            }
            let width = readings.first().map_or(0, |start| start.header.names.len());
            let is_widest = widest.as_ref().is_none_or(|widest| width > widest.names.len());
            if is_widest && !is_comment {
                widest = readings.first().map(|start| start.header.clone());
            }
            // A row of data may hold a word like "x", but it has numbers too.
            readings.retain(|start| (is_widest && found.is_none()) || !has_number(&start.header));
            let understood = readings.into_iter().find_map(|start| self.understand(start));
            if is_comment {
                if widest.is_none() {
                    found_in_comment = understood.or(found_in_comment);
                }
                continue;
            }
            let columns_to_match = found.as_ref().map_or(0, |found| found.columns_used);
            match understood {
                Some(next) if next.columns_used >= columns_to_match => found = Some(next),
                _ if found.is_some() => break,
                _ => {}
            }
        }
        if let Some(Understood { start, .. }) = found.or(found_in_comment) {
            return Ok(start);
        }
        let Some(header) = widest else {
            let problem = "it is empty; it needs a header like id,x,y";
            return Err(problem_with(&self.lines.path, None, problem));
        };
        // The likeliest line gets the blame.
        (self.request.mapping)(&header)?;
        Ok(Start { header, lines_before_rows: 0, comment_lines: 0 })
    }

    fn understand(&self, start: Start) -> Option<Understood> {
        let mapping = (self.request.mapping)(&start.header).ok()?;
        Some(Understood { start, columns_used: mapping.used().count() })
    }

    /// Gives names to the columns. A first row that holds no number is a header, which they replace.
    fn without_header(&mut self, names: &[String]) -> Result<Start> {
        let mut header = Header::new(&self.lines.path, names.to_vec());
        header.delimiter = self.delimiters.first().copied();
        let number_columns: Vec<usize> = match (self.request.mapping)(&header) {
            Ok(mapping) => mapping.selection().numbers().collect(),
            Err(_) => Vec::new(),
        };
        let mut start = Start { header, lines_before_rows: 0, comment_lines: 0 };
        for CandidateLine { index, starts_with_hash } in self.candidates()? {
            let readings = self.readings(index);
            if starts_with_hash && readings.is_err() {
                start.comment_lines += 1;
                start.lines_before_rows = index + 1;
                continue;
            }
            let mut readings = readings?;
            let fitting = readings.iter().position(|row| row.header.names.len() == names.len());
            let first_row = readings.swap_remove(fitting.unwrap_or(0));
            let cells = &first_row.header.names;
            // An id may start with a hash too.
            if starts_with_hash && !(fitting.is_some() && holds_numbers(cells, &number_columns)) {
                start.comment_lines += 1;
                start.lines_before_rows = index + 1;
                continue;
            }
            start.header.delimiter = first_row.header.delimiter;
            start.lines_before_rows = index;
            let filled_cells = cells.iter().filter(|cell| !cell.is_empty()).count();
            if !has_number(&first_row.header) && filled_cells * 2 > names.len() {
                start.header.line = first_row.header.line;
                start.lines_before_rows = first_row.lines_before_rows;
                start.comment_lines = 0;
            }
            break;
        }
        Ok(start)
    }
}

fn has_number(row: &Header) -> bool {
    row.names.iter().any(|cell| is_number(cell.as_bytes()))
}

/// Whether the cells in some columns are numbers or blanks, and not all blanks.
fn holds_numbers(cells: &[String], columns: &[usize]) -> bool {
    let cells = columns.iter().map(|&column| cells[column].trim().as_bytes());
    let mut filled = cells.filter(|cell| !is_blank(cell)).peekable();
    filled.peek().is_some() && filled.all(is_number)
}
