//! Tells a file's format by its first bytes, whatever its name.

use std::io::{Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

pub(super) const PEEK_BYTES: usize = 64 << 10;
/// A GeoJSON text sequence puts this before each feature.
pub(super) const RECORD_SEPARATOR: u8 = 0x1e;

pub(super) type Stream = Box<dyn Read + Send>;

/// A whole stream, and a copy of its start.
pub(super) struct Peeked {
    pub start: Vec<u8>,
    pub stream: Stream,
}

/// The formats that are not text, and that hazedb reads as tables or as regions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binary {
    Gzip,
    Zip,
    Parquet,
    Shapefile,
    GeoPackage,
}

impl Binary {
    pub fn of(start: &[u8]) -> Option<Binary> {
        /// Where SQLite keeps the mark of the application.
        const APPLICATION_ID: usize = 68;
        match start {
            [0x1f, 0x8b, ..] => Some(Binary::Gzip),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Binary::Zip),
            [b'P', b'A', b'R', b'1', ..] => Some(Binary::Parquet),
            [0, 0, 0x27, 0x0a, ..] => Some(Binary::Shapefile),
            _ if start.starts_with(b"SQLite format 3\0") => {
                let is_marked = start.get(APPLICATION_ID..).is_some_and(|id| id.starts_with(b"GP"));
                let has_tables = memchr::memmem::find(start, b"gpkg_").is_some();
                (is_marked || has_tables).then_some(Binary::GeoPackage)
            }
            _ => None,
        }
    }
}

pub(super) fn peek(mut stream: Stream, path: &Path) -> Result<Peeked> {
    let mut start = Vec::new();
    let mut limited = stream.by_ref().take(PEEK_BYTES as u64);
    limited.read_to_end(&mut start).map_err(Error::io("read", path))?;
    Ok(Peeked { stream: Box::new(Cursor::new(start.clone()).chain(stream)), start })
}

/// UTF-16 without a byte-order mark, which has a zero in every other byte of ASCII.
pub(super) fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether a zero byte near its start shows that decoded text is none. One that starts a line only
/// ends a table.
pub(super) fn is_binary(start: &[u8]) -> bool {
    const TEXT_TEST_BYTES: usize = 1024;
    let zero = start.iter().take(TEXT_TEST_BYTES).position(|&byte| byte == 0);
    zero.is_some_and(|at| !matches!(start[..at], [_, .., b'\n' | b'\r']))
}
