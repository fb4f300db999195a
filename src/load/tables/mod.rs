//! The readers. A file's kind is told by its first bytes, not by its name.

mod crs;
mod delimited;
mod geojson;
mod lines;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod sniff;

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use self::lines::Lines;
use super::rows::{Header, Table};
use super::settings::Dialect;
use crate::error::{Error, Result};

/// No reader takes more columns than this.
const MAX_COLUMNS: usize = 20_000;
const PEEK_BYTES: u64 = 64 << 10;

type Stream = Box<dyn Read + Send>;

pub(super) struct Request<'a> {
    pub dialect: &'a Dialect,
    /// The columns of a file without a header: those asked for, and those to try if none is found.
    pub names: &'a [String],
    pub remembered_names: &'a [String],
    /// If a row would do as the header, how many of its columns have a meaning.
    pub understands: &'a dyn Fn(&Header) -> Result<usize>,
    pub bytes_read: &'a Arc<AtomicU64>,
    /// For temporary files.
    pub folder: &'a Path,
}

pub(super) fn open(path: &Path, request: &Request<'_>) -> Result<Box<dyn Table>> {
    let (source, path): (Stream, _) = match path.to_str() {
        Some("-") => (Box::new(io::stdin()), Path::new("standard input")),
        _ => (Box::new(File::open(path).map_err(Error::io("open", path))?), path),
    };
    let refuse = |problem: &'static str| Err(problem_with(path, None, problem));
    let (mut start, mut stream) =
        peek(Box::new(Counted(source, Arc::clone(request.bytes_read))), path)?;
    let gzipped = start.starts_with(b"\x1f\x8b");
    if gzipped {
        (start, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)), path)?;
    }
    match start[..] {
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', ..] => {
            return Ok(Box::new(parquet::Parquet::open(
                path,
                (gzipped || !path.is_file()).then_some(stream),
                request.folder,
            )?));
        }
        #[cfg(not(feature = "parquet"))]
        [b'P', b'A', b'R', b'1', ..] => {
            return refuse("it is Parquet, and this hazedb was built without the feature parquet");
        }
        [b'P', b'K', 3, 4, ..] => {
            return refuse("it is a ZIP archive or a spreadsheet; unpack it, or save it as CSV");
        }
        [0x1f, 0x8b, ..] => return refuse("it is gzipped twice; unpack it once"),
        _ => {}
    }
    let (start, stream) = peek(decoded(stream, &start, request.dialect)?, path)?;
    if start.iter().take(1024).any(|&byte| byte == 0) {
        return refuse(
            "it is not text; hazedb reads CSV, TSV, GeoJSON and Parquet, plain or gzipped",
        );
    }
    let text = BufReader::with_capacity(PEEK_BYTES as usize, stream);
    match start.trim_ascii_start() {
        [b'{' | 0x1e, ..] => Ok(Box::new(geojson::GeoJson::open(path, text, request.folder)?)),
        _ => {
            let old_mac = start.contains(&b'\r') && !start.contains(&b'\n');
            Ok(Box::new(sniff::open(
                Lines::new(path, Box::new(text), if old_mac { b'\r' } else { b'\n' }),
                request,
            )?))
        }
    }
}

fn problem_with(path: &Path, line: Option<u64>, problem: impl Into<crate::Message>) -> Error {
    Header::new(path, Vec::new()).error(line, None, problem)
}

/// The start of a stream, and the whole of it again.
fn peek(mut stream: Stream, path: &Path) -> Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(PEEK_BYTES).read_to_end(&mut start).map_err(Error::io("read", path))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// Text without a byte-order mark. UTF-8 and Windows-1252 pass as they are, to be told apart by cell.
fn decoded(stream: Stream, start: &[u8], dialect: &Dialect) -> Result<Stream> {
    let encoding = match (&dialect.encoding, start) {
        (Some(label), _) => {
            Some(Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Error::argument(format!(
                    "there is no encoding {label:?}; name one like windows-1250 or shift_jis"
                ))
            })?)
        }
        (None, [1..=255, 0, _, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, 0, _, ..]) => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        decoder
            .encoding(encoding)
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(stream),
    ))
}

struct Counted(Stream, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(bytes)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
