//! Opens a file with the reader for its kind, which its first bytes tell and not its name.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::geojson::GeoJson;
use super::{Request, STANDARD_INPUT, Table, problem_with, text};
use crate::error::{Error, Result};
use crate::load::settings::Dialect;

const PEEK_BYTES: usize = 64 << 10;
/// A zero byte among the first so many shows that a file is not text.
const TEXT_TEST_BYTES: usize = 1024;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const PARQUET_MAGIC: &[u8] = b"PAR1";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// A GeoJSON text sequence puts this before each feature.
pub(super) const RECORD_SEPARATOR: u8 = 0x1e;

pub(super) type Stream = Box<dyn Read + Send>;

/// A whole stream, and a copy of its start.
pub(super) struct Peeked {
    pub start: Vec<u8>,
    pub stream: Stream,
}

pub(super) fn open(path: &Path, request: &Request<'_>) -> Result<Box<dyn Table>> {
    let is_standard_input = path == Path::new(STANDARD_INPUT);
    let stream: Stream = match is_standard_input {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(Error::io("open", path))?),
    };
    let path = if is_standard_input { Path::new("standard input") } else { path };
    let refuse = |problem: &'static str| Err(problem_with(path, None, problem));

    let mut bytes =
        peek(Box::new(Counted { stream, bytes: Arc::clone(request.bytes_read) }), path)?;
    let is_gzipped = bytes.start.starts_with(GZIP_MAGIC);
    if is_gzipped {
        bytes = peek(Box::new(flate2::read::MultiGzDecoder::new(bytes.stream)), path)?;
    }
    if bytes.start.starts_with(PARQUET_MAGIC) {
        let is_plain_file = !is_gzipped && !is_standard_input && path.is_file();
        return super::arrow::open_parquet(path, (!is_plain_file).then_some(bytes.stream), request);
    }
    if bytes.start.starts_with(ZIP_MAGIC) {
        return refuse("it is a ZIP archive or a spreadsheet; unpack it, or save it as CSV");
    }
    if bytes.start.starts_with(GZIP_MAGIC) {
        return refuse("it is gzipped twice; unpack it once");
    }
    let text = peek(decoded(bytes, request.dialect)?, path)?;
    if text.start.iter().take(TEXT_TEST_BYTES).any(|&byte| byte == 0) {
        return refuse(
            "it is not text; hazedb reads CSV, TSV, GeoJSON and Parquet, plain or gzipped",
        );
    }
    if matches!(text.start.trim_ascii_start(), [b'{' | RECORD_SEPARATOR, ..]) {
        let text = BufReader::with_capacity(PEEK_BYTES, text.stream);
        return Ok(Box::new(GeoJson::open(path, text, request.workspace)?));
    }
    text::open(path, text, request)
}

fn peek(mut stream: Stream, path: &Path) -> Result<Peeked> {
    let mut start = Vec::new();
    let mut limited = stream.by_ref().take(PEEK_BYTES as u64);
    limited.read_to_end(&mut start).map_err(Error::io("read", path))?;
    Ok(Peeked { stream: Box::new(Cursor::new(start.clone()).chain(stream)), start })
}

/// Text without a byte-order mark. UTF-8 and Windows-1252 pass as they are, to be told apart by cell.
fn decoded(bytes: Peeked, dialect: &Dialect) -> Result<Stream> {
    let encoding = match (&dialect.encoding, &bytes.start[..]) {
        (Some(label), _) => Some(named_encoding(label)?),
        // ASCII in UTF-16 has a zero in every other byte.
        (None, [1..=255, 0, _, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, 0, _, ..]) => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).bom_override(true).utf8_passthru(true).strip_bom(true);
    Ok(Box::new(decoder.build(bytes.stream)))
}

fn named_encoding(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::argument(format!(
            "there is no encoding {label:?}; name one like windows-1250 or shift_jis"
        ))
    })
}

struct Counted {
    stream: Stream,
    bytes: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(bytes)?;
        self.bytes.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
