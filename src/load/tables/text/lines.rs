//! The lines of a text, with a limit on their length and a look ahead.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::path::Path;

use crate::error::{Error, Result};
use crate::limits::MAX_ROW_BYTES;
use crate::load::tables::problem_with;

/// The comments above a header are passed over up to here.
const MAX_COMMENT_LINES: u64 = 100_000;
const MAX_COMMENT_BYTES: usize = 16 << 20;

pub(super) struct Lines {
    pub path: Box<Path>,
    source: Box<dyn BufRead + Send>,
    ahead: VecDeque<Vec<u8>>,
    /// The number of the last line that was taken.
    pub number: u64,
    /// The bytes of the comments that were dropped.
    comment_bytes: usize,
}

impl Lines {
    pub fn new(path: &Path, source: Box<dyn BufRead + Send>) -> Lines {
        Lines { path: path.into(), source, ahead: VecDeque::new(), number: 0, comment_bytes: 0 }
    }

    /// Appends the next line without its LF, though with any CR before that. False at the end.
    #[inline]
    pub fn take(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        let taken = match self.ahead.pop_front() {
            Some(line) => {
                text.extend(line);
                true
            }
            None => self.read(text)?,
        };
        self.number += u64::from(taken);
        Ok(taken)
    }

    /// Takes some lines at the start of the text, within the limits on comments.
    pub fn drop_comments(&mut self, count: usize) -> Result<()> {
        for _ in 0..count {
            let mut line = Vec::new();
            self.take(&mut line)?;
            self.comment_bytes += line.len();
        }
        if self.number > MAX_COMMENT_LINES || self.comment_bytes > MAX_COMMENT_BYTES {
            let problem = format!(
                "its comments go beyond the limits of {MAX_COMMENT_LINES} lines and 16 MiB"
            );
            return Err(problem_with(&self.path, None, problem));
        }
        Ok(())
    }

    /// A line that has not been taken yet, counted from 0.
    pub fn peek(&mut self, index: usize) -> Result<Option<&[u8]>> {
        while self.ahead.len() <= index {
            let mut line = Vec::new();
            if !self.read(&mut line)? {
                return Ok(None);
            }
            self.ahead.push_back(line);
        }
        Ok(Some(&self.ahead[index]))
    }

    /// Some of the text that comes next, which may be none.
    pub fn buffered(&mut self) -> Result<&[u8]> {
        if !self.ahead.is_empty() {
            return Ok(&[]);
        }
        match self.source.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(&[]),
            other => other.map_err(Error::io("read", &self.path)),
        }
    }

    /// Takes some whole lines of [`Lines::buffered`].
    pub fn skip(&mut self, lines: u64, bytes: usize) {
        self.source.consume(bytes);
        self.number += lines;
    }

    /// A copy of some of the lines ahead, to try things on.
    pub fn sample(&mut self, first: usize, count: usize) -> Result<Lines> {
        self.peek(first + count - 1)?;
        let ahead = self.ahead.iter().skip(first).take(count).cloned().collect();
        Ok(Lines {
            ahead,
            number: self.number + first as u64,
            ..Lines::new(&self.path, Box::new(io::empty()))
        })
    }

    #[inline]
    fn read(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        let mut limited = self.source.by_ref().take(MAX_ROW_BYTES as u64 + 1);
        let bytes = limited.read_until(b'\n', text).map_err(Error::io("read", &self.path))?;
        let has_end = bytes > 0 && text.pop_if(|last| *last == b'\n').is_some();
        if bytes > MAX_ROW_BYTES && !has_end {
            return Err(self.too_long(self.number + self.ahead.len() as u64 + 1));
        }
        Ok(bytes > 0)
    }

    pub fn too_long(&self, line: u64) -> Error {
        problem_with(
            &self.path,
            Some(line),
            "the row is longer than the limit of 16 MiB; is a quote left open?",
        )
    }
}
