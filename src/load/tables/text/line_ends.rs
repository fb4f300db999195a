//! Makes a text whose lines end in CR readable as one whose lines end in LF.

use std::io::{self, Read};

use crate::load::formats::{Peeked, Stream};

/// Where lines end in LF or CRLF, a stray CR stays part of its cell. Where they end in CR, any LF
/// ends a line as well, as when an editor has added one at the end.
pub(super) fn normalized(text: Peeked) -> Stream {
    if !has_cr_line_ends(&text.start) {
        return text.stream;
    }
    Box::new(CrToLf { stream: text.stream, follows_cr: false })
}

fn has_cr_line_ends(start: &[u8]) -> bool {
    // Some programs on Windows write CR CR LF.
    let is_lone = |&at: &usize| !matches!(start[at + 1..], [b'\n', ..] | [b'\r', b'\n', ..]);
    let lone_crs: Vec<usize> = memchr::memchr_iter(b'\r', start).filter(is_lone).collect();
    let lfs: Vec<usize> = memchr::memchr_iter(b'\n', start).collect();
    let comes_first = |&cr: &usize| lfs.first().is_none_or(|&lf| cr < lf);
    lone_crs.first().is_some_and(comes_first) || lone_crs.len() > lfs.len()
}

struct CrToLf {
    stream: Stream,
    follows_cr: bool,
}

impl Read for CrToLf {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.stream.read(bytes)?;
            let mut kept = 0;
            for at in 0..count {
                let byte = bytes[at];
                if !(byte == b'\n' && self.follows_cr) {
                    bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.follows_cr = byte == b'\r';
            }
            // Returning no bytes would mean the end of the stream.
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
