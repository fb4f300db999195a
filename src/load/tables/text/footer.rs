//! Ends a table at a zero byte that starts a line, as Zeiss's microscopes write one before a footer.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::load::formats::Stream;

/// What is longer is no footer, but the rest of a damaged table.
const MAX_FOOTER_BYTES: u64 = 64 << 10;

pub(super) struct WithoutFooter {
    stream: Stream,
    follows_line_end: bool,
    has_ended: bool,
    /// The lines of the footer that are not blank.
    footer_lines: Arc<AtomicU64>,
}

impl WithoutFooter {
    pub fn new(stream: Stream, footer_lines: &Arc<AtomicU64>) -> WithoutFooter {
        let footer_lines = Arc::clone(footer_lines);
        WithoutFooter { stream, follows_line_end: false, has_ended: false, footer_lines }
    }

    fn pass_over(&mut self, start: &[u8]) -> io::Result<()> {
        self.has_ended = true;
        let mut footer = start.to_vec();
        self.stream.by_ref().take(MAX_FOOTER_BYTES + 1).read_to_end(&mut footer)?;
        if footer.len() as u64 > MAX_FOOTER_BYTES {
            return Err(io::Error::other(
                "a line starts with a zero byte, and more than the limit of 64 KiB for a footer follows; is the file damaged?",
            ));
        }
        let lines =
            footer.split(|&byte| byte == b'\n').filter(|line| line.iter().any(|&byte| byte > b' '));
        self.footer_lines.store(lines.count() as u64, Ordering::Relaxed);
        Ok(())
    }
}

impl Read for WithoutFooter {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.has_ended {
            return Ok(0);
        }
        let count = self.stream.read(bytes)?;
        let text = &bytes[..count];
        let starts_a_line =
            |&at: &usize| if at == 0 { self.follows_line_end } else { text[at - 1] == b'\n' };
        if let Some(end) = memchr::memchr_iter(0, text).find(starts_a_line) {
            self.pass_over(&text[end..])?;
            return Ok(end);
        }
        self.follows_line_end = text.last() == Some(&b'\n');
        Ok(count)
    }
}
