//! Reads a file of regions, whose first bytes tell its format.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::text::{self, MAX_TEXT_BYTES};
use super::{LabelProperty, Layer};
use crate::error::{Error, Result};

pub(super) fn read(path: &Path, label: LabelProperty<'_>) -> Result<Layer> {
    let bytes = read_bytes(path).map_err(Error::io("read", path))?;
    // A byte order mark overrides this guess.
    let encoding =
        if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    text::read(&encoding.decode(&bytes).0, label)
}

/// Stops one byte past the limit, which shows that a file is too long.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let limit = MAX_TEXT_BYTES as u64 + 1;
    let mut file = BufReader::new(File::open(path)?);
    let mut bytes = Vec::new();
    if file.fill_buf()?.starts_with(b"\x1f\x8b") {
        MultiGzDecoder::new(file).take(limit).read_to_end(&mut bytes)?;
    } else {
        file.take(limit).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
