//! Finds a text file's delimiter and its header, which may stand below a title or comments.

use super::delimited::{Delimited, Splitter};
use super::lines::Lines;
use super::{Request, problem_with};
use crate::error::{Error, Result};
use crate::load::numbers::is_number;
use crate::load::rows::{Header, Rows, decode};

const DELIMITERS: [u8; 4] = *b",\t;|";
/// A header must come within this many lines, and this many bytes.
const MAX_LINES_ABOVE: usize = 500;
const MAX_BYTES_ABOVE: usize = 1 << 20;
/// The most lines that a header with line breaks in its names can take.
const HEADER_LINES: usize = 8;

pub(super) fn open(mut lines: Lines, request: &Request<'_>) -> Result<Delimited> {
    let delimiters = match request.dialect.delimiter {
        Some(delimiter) if !delimiter.is_ascii() || "\"\r\n".contains(delimiter) => {
            return Err(Error::argument(format!(
                "{delimiter:?} cannot be the delimiter; it must be an ASCII character"
            )));
        }
        Some(delimiter) => vec![delimiter as u8],
        None => DELIMITERS.to_vec(),
    };
    let mut sniffer = Sniffer { lines: &mut lines, delimiters, request };
    let (skip, header) = match (request.names, request.remembered_names) {
        ([], []) => sniffer.find_header()?,
        ([], names) => sniffer.find_header().or_else(|_| sniffer.without_header(names))?,
        (names, _) => sniffer.without_header(names)?,
    };
    for _ in 0..skip {
        lines.take(&mut Vec::new())?;
    }
    let splitter = Splitter::new(lines, header.delimiter.unwrap_or(b','), request.dialect.quoting);
    Ok(Delimited { splitter, header })
}

struct Sniffer<'a> {
    lines: &'a mut Lines,
    delimiters: Vec<u8>,
    request: &'a Request<'a>,
}

impl Sniffer<'_> {
    /// The first lines that are not blank, each with whether it is a comment.
    fn candidates(&mut self) -> Result<Vec<(usize, bool)>> {
        let (mut found, mut bytes) = (Vec::new(), 0);
        for index in 0..MAX_LINES_ABOVE {
            if bytes > MAX_BYTES_ABOVE {
                break;
            }
            let Some(line) = self.lines.peek(index)? else { break };
            bytes += line.len();
            if line.iter().any(|byte| !byte.is_ascii_whitespace() && !DELIMITERS.contains(byte)) {
                found.push((
                    index,
                    matches!(line.trim_ascii_start(), [b'#', ..] | [b'"', b'#', ..]),
                ));
            }
        }
        Ok(found)
    }

    /// A line read as a header under each delimiter, the widest first, with the lines up to its end.
    fn readings(&mut self, index: usize) -> Result<Vec<(usize, Header)>> {
        let (mut readings, mut failure) = (Vec::new(), None);
        let has_quote = self.lines.peek(index)?.is_some_and(|line| line.contains(&b'"'));
        for &delimiter in &self.delimiters {
            let sample = self.lines.sample(index, if has_quote { HEADER_LINES } else { 1 })?;
            let (mut splitter, mut row) =
                (Splitter::new(sample, delimiter, self.request.dialect.quoting), Rows::default());
            match splitter.row(&mut row, None) {
                Ok(line) => {
                    let names =
                        (0..row.ends.len()).map(|at| decode(row.cell(at)).into_owned()).collect();
                    let header = Header {
                        line,
                        delimiter: Some(delimiter),
                        ..Header::new(&self.lines.path, names)
                    };
                    readings.push((splitter.lines.number as usize, header));
                }
                Err(error) => failure = Some(error),
            }
        }
        readings.sort_by_key(|(_, header)| std::cmp::Reverse(header.names.len()));
        failure.filter(|_| readings.is_empty()).map_or(Ok(readings), Err)
    }

    /// The first line that works as a header, unless the next does too, as after a title "x, y".
    fn find_header(&mut self) -> Result<(usize, Header)> {
        let (mut found, mut in_comment, mut widest) = (None::<(usize, _)>, None, None::<Header>);
        for (index, is_comment) in self.candidates()? {
            let mut readings = self.readings(index)?;
            if is_comment {
                // NumPy writes its header as a comment.
                for (_, header) in &mut readings {
                    header
                        .names
                        .iter_mut()
                        .take(1)
                        .for_each(|name| *name = name.trim_start_matches(['#', ' ']).to_owned());
                }
            }
            let width = readings.first().map_or(0, |(_, header)| header.names.len());
            let is_widest = widest.as_ref().is_none_or(|widest| width > widest.names.len());
            if is_widest && !is_comment {
                widest = readings.first().map(|(_, header)| header.clone());
            }
            // A row of data may hold a word like "x", but it has numbers too.
            readings.retain(|(_, header)| (is_widest && found.is_none()) || !has_number(header));
            let understood = readings
                .into_iter()
                .find_map(|next| Some(((self.request.understands)(&next.1).ok()?, next)));
            match understood {
                _ if is_comment && widest.is_none() => in_comment = understood.or(in_comment),
                _ if is_comment => {}
                Some(next) if found.as_ref().is_none_or(|(used, _)| next.0 >= *used) => {
                    found = Some(next)
                }
                _ if found.is_some() => break,
                _ => {}
            }
        }
        match (found.or(in_comment), widest) {
            (Some((_, found)), _) => Ok(found),
            // The likeliest line then gets the blame.
            (None, Some(header)) => (self.request.understands)(&header).map(|_| (0, header)),
            (None, None) => Err(problem_with(
                &self.lines.path,
                None,
                "it is empty; it needs a header like id,x,y",
            )),
        }
    }

    /// Gives names to the columns. A first row that holds no number is a header, which they replace.
    fn without_header(&mut self, names: &[String]) -> Result<(usize, Header)> {
        let mut header = Header::new(&self.lines.path, names.to_vec());
        header.delimiter = self.delimiters.first().copied();
        let Some((index, _)) = self.candidates()?.into_iter().find(|&(_, is_comment)| !is_comment)
        else {
            return Ok((0, header));
        };
        let mut readings = self.readings(index)?;
        let fitting = readings.iter().position(|(_, row)| row.names.len() == names.len());
        let (end, first_row) = readings.swap_remove(fitting.unwrap_or(0));
        header.delimiter = first_row.delimiter;
        let is_header = !has_number(&first_row)
            && first_row.names.iter().filter(|cell| !cell.is_empty()).count() * 2 > names.len();
        header.line = first_row.line.filter(|_| is_header);
        Ok((if is_header { end } else { index }, header))
    }
}

fn has_number(row: &Header) -> bool {
    row.names.iter().any(|cell| is_number(cell.as_bytes()))
}
