//! Opens a file with the reader for its kind, which its first bytes tell and not its name.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::geojson::GeoJson;
use super::{Request, Table, problem_with, text};
use crate::error::{Error, Result};
use crate::load::foreign::Foreign;
use crate::load::formats::{
    Binary, PEEK_BYTES, Peeked, RECORD_SEPARATOR, Stream, is_binary, peek, unmarked_utf16,
};
use crate::load::settings::Dialect;
use crate::message::Message;
use crate::spill::Workspace;

/// A stream is copied in pieces of this size, between which a cancellation is noticed.
const COPY_BYTES: u64 = 1 << 20;

/// Where a table's bytes come from.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    /// What messages call it.
    pub path: &'a Path,
    /// Whether the path can be opened again for the same bytes.
    pub is_plain_file: bool,
}

impl Source<'_> {
    pub fn open(self, stream: Stream, request: &Request<'_>) -> Result<Box<dyn Table>> {
        let path = self.path;
        let refuse = |problem: Message| Err(problem_with(path, None, problem));
        let mut bytes = peek(stream, path)?;
        let is_gzipped = Binary::of(&bytes.start) == Some(Binary::Gzip);
        if is_gzipped {
            bytes = peek(Box::new(flate2::read::MultiGzDecoder::new(bytes.stream)), path)?;
        }
        let foreign = match Binary::of(&bytes.start) {
            Some(Binary::Parquet) => {
                let stream = (is_gzipped || !self.is_plain_file).then_some(bytes.stream);
                return super::arrow::open_parquet(path, stream, request);
            }
            Some(Binary::Gzip | Binary::Zip) => {
                return refuse("it is packed twice; unpack it once".into());
            }
            Some(Binary::Shapefile) => Some(Foreign::SHAPEFILE),
            Some(Binary::GeoPackage) => Some(Foreign::GEOPACKAGE),
            None => Foreign::of_bytes(&bytes.start),
        };
        if let Some(format) = foreign {
            return refuse(format.as_table());
        }
        let text = peek(decoded(bytes, request.dialect)?, path)?;
        if let Some(format) = Foreign::of_text(&text.start) {
            return refuse(format.as_table());
        }
        if is_binary(&text.start) {
            return refuse("it is not text; hazedb reads CSV, TSV, GeoJSON and Parquet, plain, gzipped or zipped".into());
        }
        if matches!(text.start.trim_ascii_start(), [b'{' | RECORD_SEPARATOR, ..]) {
            let text = BufReader::with_capacity(PEEK_BYTES, text.stream);
            return Ok(Box::new(GeoJson::open(path, text, request.workspace)?));
        }
        text::open(path, text, request)
    }
}

/// A temporary file with a stream's bytes, for a format that is read from its end.
pub(super) fn copy(path: &Path, mut stream: Stream, workspace: &Workspace) -> Result<File> {
    let mut file = workspace.temporary_file()?;
    loop {
        workspace.cancel.check()?;
        let copied = io::copy(&mut stream.by_ref().take(COPY_BYTES), &mut file);
        if copied.map_err(Error::io("read", path))? == 0 {
            return Ok(file);
        }
    }
}

/// Text without a byte-order mark. UTF-8 and Windows-1252 pass as they are, to be told apart by cell.
fn decoded(bytes: Peeked, dialect: &Dialect) -> Result<Stream> {
    let encoding = match &dialect.encoding {
        Some(label) => Some(named_encoding(label)?),
        None => unmarked_utf16(&bytes.start),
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

pub(super) struct Counted {
    pub stream: Stream,
    pub bytes: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(bytes)?;
        self.bytes.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
