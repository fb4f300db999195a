//! Parsers for flag values.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use flate2::bufread::MultiGzDecoder;
use hazedb::{Crs, Distance, MemorySize};

/// A text file is read into memory whole.
const MAX_TEXT_BYTES: u64 = 128 << 20;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Numbers separated by commas.
#[derive(Clone)]
pub struct Numbers(pub Vec<f64>);

impl FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Numbers, String> {
        text.split(',').map(number).collect::<Result<_, _>>().map(Numbers)
    }
}

/// A centre, and then a radius.
#[derive(Clone)]
pub struct Circle {
    pub centre: Vec<f64>,
    pub radius: Distance,
}

impl FromStr for Circle {
    type Err = String;

    fn from_str(text: &str) -> Result<Circle, String> {
        let (centre, radius) =
            text.rsplit_once(',').ok_or("give a centre and then a radius, like 3,4,10")?;
        let Numbers(centre) = centre.parse()?;
        Ok(Circle {
            centre,
            radius: radius.parse::<Distance>().map_err(|error| error.to_string())?,
        })
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err(format!("{text:?} is not a finite number")),
    }
}

pub fn count(text: &str) -> Result<usize, String> {
    match text.parse() {
        Ok(value) if value > 0 => Ok(value),
        _ => Err("it must be a whole number, and at least 1".to_owned()),
    }
}

pub fn probability(text: &str) -> Result<f64, String> {
    let value = number(text)?;
    if !(0.0..=1.0).contains(&value) {
        return Err("it must be from 0 to 1".to_owned());
    }
    Ok(value)
}

pub fn bytes(text: &str) -> hazedb::Result<usize> {
    text.parse().map(MemorySize::bytes)
}

/// A reference system, or the name of a file that holds one, such as a `.prj`.
pub fn crs(value: &str) -> Result<Crs> {
    let path = Path::new(value);
    Ok(if path.is_file() { read_text(path)?.parse()? } else { value.parse()? })
}

/// A text file of flags or ids, in UTF-8, UTF-16 or Windows-1252, gzipped or not.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = read_bytes(path).with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= MAX_TEXT_BYTES,
        "{} is longer than the limit of 128 MiB",
        path.display()
    );
    // A byte order mark overrides this guess.
    let encoding =
        if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, _, _) = encoding.decode(&bytes);
    Ok(with_lf_for_cr(&text))
}

/// Stops one byte past the limit, which shows that a file is too long.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = BufReader::new(File::open(path)?);
    let mut bytes = Vec::new();
    if file.fill_buf()?.starts_with(&GZIP_MAGIC) {
        MultiGzDecoder::new(file).take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    } else {
        file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// Ends a line at a lone CR too, unless that stands within a quoted id.
fn with_lf_for_cr(text: &str) -> String {
    let mut lines = String::with_capacity(text.len());
    let mut line_is_quoted = text.starts_with('"');
    let mut is_within_quotes = false;
    let mut letters = text.chars().peekable();
    while let Some(mut letter) = letters.next() {
        if line_is_quoted && letter == '"' {
            is_within_quotes = !is_within_quotes;
        }
        if letter == '\r' && !is_within_quotes && letters.peek() != Some(&'\n') {
            letter = '\n';
        }
        if letter == '\n' && !is_within_quotes {
            line_is_quoted = letters.peek() == Some(&'"');
        }
        lines.push(letter);
    }
    lines
}

/// Applies a builder's method only if a flag was given.
pub trait With: Sized {
    fn with<T>(self, flag: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match flag {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<B> With for B {}
