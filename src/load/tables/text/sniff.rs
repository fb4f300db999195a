//! Finds a text file's delimiter and its header, which may stand below a title or comments.

use super::astronomy::{self, Ecsv};
use super::cells::Cells;
use super::lines::Lines;
use super::numbers::is_number;
use super::row_names::{self, ROW_NAMES, RowNames};
use super::splitter::Splitter;
use crate::error::{Error, Result};
use crate::load::batch::{decode, is_blank};
use crate::load::header::Header;
use crate::load::tables::{Request, problem_with};

const DELIMITERS: [u8; 4] = *b",\t;|";
/// A header must come within this many lines and bytes, unless all above it are comments.
const MAX_LINES_ABOVE: usize = 500;
const MAX_BYTES_ABOVE: usize = 1 << 20;
/// The most lines that a header with line breaks in its names can take.
const HEADER_LINES: usize = 8;

/// Where a table's rows start, and under which names.
pub(super) struct Start {
    pub header: Header,
    lines_before_rows: u64,
    /// Those of them that are comments, and stand above no header.
    pub comment_lines: u64,
    /// Those of them that stand above the header, and might have been meant as rows.
    pub lines_above_header: u64,
    pub row_names: RowNames,
}

impl Start {
    fn new(header: Header, lines_before_rows: u64) -> Start {
        Start {
            header,
            lines_before_rows,
            comment_lines: 0,
            lines_above_header: 0,
            row_names: RowNames::Absent,
        }
    }
}

/// Takes all lines that come before the rows.
pub(super) fn find_start(lines: &mut Lines, request: &Request<'_>) -> Result<Start> {
    let ecsv = Ecsv::take(lines)?;
    let delimiters = match request.dialect.delimiter {
        Some(delimiter) if !delimiter.is_ascii() || "\"\r\n".contains(delimiter) => {
            return Err(Error::argument(format!(
                "{delimiter:?} cannot be the delimiter; it must be an ASCII character"
            )));
        }
        Some(delimiter) => vec![delimiter as u8],
        None if ecsv.is_some() => vec![b',', b' ', b'\t'],
        None => DELIMITERS.to_vec(),
    };
    let mut sniffer = Sniffer { lines, delimiters, request };
    let mut start = match (request.names, request.fallback_names) {
        ([], []) => sniffer.find_header(),
        ([], names) => sniffer.find_header().or_else(|_| sniffer.without_header(names)),
        (names, _) => sniffer.without_header(names),
    }?;
    while lines.number < start.lines_before_rows && lines.take(&mut Vec::new())? {}
    let Some(header_line) = start.header.line else { return Ok(start) };
    start.lines_above_header = header_line - 1;
    astronomy::take_units_and_dashes(lines, &mut start)?;
    if let Some(ecsv) = ecsv {
        ecsv.describe(&mut start);
    } else if request.names.is_empty() {
        start.row_names = row_names::detect(lines, &start.header, request)?;
    }
    if start.row_names == RowNames::Present {
        start.header.names.insert(0, ROW_NAMES.to_owned());
    }
    Ok(start)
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
        let mut delimiters = self.delimiters.clone();
        // R quotes names, and by default puts spaces between them.
        let is_spaced =
            |line: &[u8]| line.starts_with(b"\"") && memchr::memmem::find(line, b"\" \"").is_some();
        if self.request.dialect.delimiter.is_none()
            && self.lines.peek(index)?.is_some_and(is_spaced)
        {
            delimiters.push(b' ');
        }
        for delimiter in delimiters {
            let sample = self.lines.sample(index, if has_quote { HEADER_LINES } else { 1 })?;
            let mut splitter = Splitter::new(sample, delimiter, self.request.dialect.quoting);
            let mut cells = Cells::default();
            match splitter.row(&mut cells, None) {
                Ok(line) => {
                    let names = (0..cells.ends.len()).map(|at| decode(cells.get(at)).into_owned());
                    let mut header = Header::new(&self.lines.path, names.collect());
                    header.line = line;
                    header.delimiter = Some(delimiter);
                    readings.push(Start::new(header, splitter.lines.number));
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

    fn find_header(&mut self) -> Result<Start> {
        loop {
            let candidates = self.candidates()?;
            if let Some(start) = self.find_header_among(&candidates)? {
                return Ok(start);
            }
            let problem = match candidates.last() {
                Some(last_comment) => {
                    self.lines.drop_comments(last_comment.index + 1)?;
                    continue;
                }
                None if self.lines.peek(MAX_LINES_ABOVE)?.is_some() => {
                    "it starts with over 500 blank lines; remove them"
                }
                None if self.lines.number > 0 => {
                    "it has only comments; it needs a header like id,x,y"
                }
                None if self.lines.peek(0)?.is_some() => {
                    "it has only blank lines; it needs a header like id,x,y"
                }
                None => "it is empty; it needs a header like id,x,y",
            };
            return Err(problem_with(&self.lines.path, None, problem));
        }
    }

    /// The first line that works as a header, unless the next does too, as after a title "x, y".
    /// `None` if all are comments that do not.
    fn find_header_among(&mut self, candidates: &[CandidateLine]) -> Result<Option<Start>> {
        let mut found: Option<Understood> = None;
        let mut found_in_comment = None;
        let mut widest: Option<Header> = None;
        for &CandidateLine { index, starts_with_hash: is_comment } in candidates {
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
            return Ok(Some(start));
        }
        let Some(header) = widest else { return Ok(None) };
        if let [line] = &header.names[..]
            && line.split_whitespace().nth(1).is_some()
        {
            let problem = "no comma, tab, semicolon or | parts its cells; name the character that does, as with --delimiter=space";
            return Err(header.error(header.line, None, problem));
        }
        // The likeliest line gets the blame.
        (self.request.mapping)(&header)?;
        Ok(Some(Start::new(header, 0)))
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
            Ok(mapping) => mapping.wanted_columns().numbers().collect(),
            Err(_) => Vec::new(),
        };
        let mut start = Start::new(header, 0);
        let lines_taken = self.lines.number;
        for CandidateLine { index, starts_with_hash } in self.candidates()? {
            let readings = self.readings(index);
            if starts_with_hash && readings.is_err() {
                start.comment_lines += 1;
                start.lines_before_rows = lines_taken + index as u64 + 1;
                continue;
            }
            let mut readings = readings?;
            let fitting = readings.iter().position(|row| row.header.names.len() == names.len());
            let first_row = readings.swap_remove(fitting.unwrap_or(0));
            let cells = &first_row.header.names;
            // An id may start with a hash too.
            if starts_with_hash && !(fitting.is_some() && holds_numbers(cells, &number_columns)) {
                start.comment_lines += 1;
                start.lines_before_rows = lines_taken + index as u64 + 1;
                continue;
            }
            start.header.delimiter = first_row.header.delimiter;
            start.lines_before_rows = lines_taken + index as u64;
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
