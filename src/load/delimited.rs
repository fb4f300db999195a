//! Reads CSV.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use csv_core::ReadRecordResult;

use super::rows::{Header, Rows, Table};
use crate::error::{Error, Result};
use crate::limits::MAX_ROW_BYTES;

pub(super) struct Delimited {
    source: BufReader<File>,
    parser: csv_core::Reader,
    header: Header,
    bytes_read: u64,
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Delimited {
    pub fn open(path: &Path) -> Result<Delimited> {
        let file = File::open(path).map_err(Error::io("open", path))?;
        let mut table = Delimited {
            source: BufReader::with_capacity(64 << 10, file),
            parser: csv_core::Reader::new(),
            header: Header { path: path.into(), names: Vec::new() },
            bytes_read: 0,
            text: vec![0; 1024],
            ends: vec![0; 64],
        };
        let mut first = Rows::default();
        if table.read_row(&mut first)?.is_none() {
            return Err(table.header.error(
                None,
                None,
                "it is empty; it needs a header like id,x,y",
            ));
        }
        let name = |index| String::from_utf8_lossy(first.cell(index)).trim().to_owned();
        table.header.names = (0..first.ends.len()).map(name).collect();
        Ok(table)
    }

    /// Adds the next row that is not blank, and returns its number of cells.
    fn read_row(&mut self, rows: &mut Rows) -> Result<Option<usize>> {
        while let Some((line, bytes, cells)) = self.read_record()? {
            if !self.text[..bytes].trim_ascii().is_empty() {
                rows.ends.extend(self.ends[..cells].iter().map(|end| rows.text.len() + end));
                rows.text.extend_from_slice(&self.text[..bytes]);
                rows.lines.push(line);
                return Ok(Some(cells));
            }
        }
        Ok(None)
    }

    /// Fills `text` and `ends`, and returns the record's line and how much of each it takes.
    fn read_record(&mut self) -> Result<Option<(u64, usize, usize)>> {
        let (mut line, mut taken, mut bytes, mut cells) = (None, 0, 0, 0);
        loop {
            let buffer = self.source.fill_buf().map_err(Error::io("read", &self.header.path))?;
            let at_end = buffer.is_empty();
            if line.is_none() {
                let breaks = buffer.iter().take_while(|byte| b"\r\n".contains(byte));
                let newlines = breaks.clone().filter(|&&byte| byte == b'\n').count() as u64;
                line = (breaks.count() < buffer.len()).then(|| self.parser.line() + newlines);
            }
            // A line break ends the last record, unless a quote is still open.
            let input = if at_end { b"\n" } else { buffer };
            let (result, read, wrote, ended) =
                self.parser.read_record(input, &mut self.text[bytes..], &mut self.ends[cells..]);
            let read = if at_end { 0 } else { read };
            self.source.consume(read);
            self.bytes_read += read as u64;
            (taken, bytes, cells) = (taken + read, bytes + wrote, cells + ended);
            let Some(line) = line else {
                if at_end {
                    return Ok(None);
                }
                taken = 0;
                continue;
            };
            let fail = |problem| Err(self.header.error(Some(line), None, problem));
            match result {
                _ if taken > MAX_ROW_BYTES => {
                    return fail(
                        "the row is longer than the limit of 16 MiB; is a quote left open?",
                    );
                }
                ReadRecordResult::Record => return Ok(Some((line, bytes, cells))),
                ReadRecordResult::OutputFull => self.text.resize(2 * self.text.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                _ if at_end => return fail("a quote opens here and is never closed; close it"),
                _ => {}
            }
        }
    }
}

impl Table for Delimited {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, rows: &mut Rows) -> Result<()> {
        let expected = self.header.names.len();
        while !rows.is_full()
            && let Some(cells) = self.read_row(rows)?
        {
            if cells != expected {
                let problem = format!(
                    "the row has {cells} cells and the header has {expected}; give every row as \
                     many, and quote any cell that holds a comma"
                );
                return Err(self.header.error(rows.lines.last().copied(), None, problem));
            }
        }
        Ok(())
    }

    fn bytes_read(&self) -> u64 {
        self.bytes_read
    }
}
