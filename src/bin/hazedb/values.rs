//! Parsers for flag values.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use flate2::bufread::MultiGzDecoder;
use hazedb::Space;

/// Numbers separated by commas.
#[derive(Clone)]
pub struct Numbers(pub Vec<f64>);

impl FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Numbers, String> {
        text.split(',').map(number).collect::<Result<_, _>>().map(Numbers)
    }
}

/// A number, which on the sphere may have a unit.
#[derive(Clone, Copy)]
pub struct Distance {
    value: f64,
    has_unit: bool,
}

impl FromStr for Distance {
    type Err = String;

    fn from_str(text: &str) -> Result<Distance, String> {
        let digits = text.trim_end().trim_end_matches(char::is_alphabetic);
        let (value, name) =
            (number(digits).or_else(|_| number(text))?, text[digits.len()..].trim());
        let has_unit = !name.is_empty();
        Ok(Distance { value: if has_unit { value * unit(name)? } else { value }, has_unit })
    }
}

impl Distance {
    pub fn in_space(self, space: Space) -> Result<f64> {
        if self.has_unit && space != Space::Sphere {
            return Err(crate::usage(
                "the file is in flat space, whose unit hazedb does not know; give a plain number",
            ));
        }
        Ok(self.value)
    }
}

/// A centre, and then a radius.
#[derive(Clone)]
pub struct Circle(pub Numbers, pub Distance);

impl FromStr for Circle {
    type Err = String;

    fn from_str(text: &str) -> Result<Circle, String> {
        let (centre, radius) =
            text.rsplit_once(',').ok_or("give a centre and then a radius, like 3,4,10")?;
        Ok(Circle(centre.parse()?, radius.parse()?))
    }
}

/// A unit's length in metres, or a plain factor.
pub fn unit(name: &str) -> Result<f64, String> {
    let degree = Space::SPHERE_RADIUS * 1f64.to_radians();
    match name {
        "m" => Ok(1.0),
        "km" => Ok(1000.0),
        "deg" => Ok(degree),
        "arcmin" => Ok(degree / 60.0),
        "arcsec" => Ok(degree / 3600.0),
        "mas" => Ok(degree / 3.6e6),
        _ => number(name)
            .map_err(|_| format!("{name:?} is no unit; use m, km, deg, arcmin, arcsec or mas")),
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| format!("{text:?} is not a finite number"))
}

pub fn count(text: &str) -> Result<usize, String> {
    let value = text.parse().ok().filter(|&value| value > 0);
    value.ok_or_else(|| "it must be a whole number, and at least 1".to_owned())
}

pub fn probability(text: &str) -> Result<f64, String> {
    let value = Some(number(text)?).filter(|value| (0.0..=1.0).contains(value));
    value.ok_or_else(|| "it must be from 0 to 1".to_owned())
}

/// A size such as `256M`, in powers of 1,024.
pub fn bytes(text: &str) -> Result<usize, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    match (number(digits), shift) {
        (Ok(count), Some(shift)) if count >= 0.0 => Ok((count * f64::from(1 << shift)) as usize),
        _ => Err("write a size like 64M or 2G".to_owned()),
    }
}

/// The WKT or GeoJSON in a value, or in the file that it names.
pub fn geometry_text(value: &str) -> Result<String> {
    if value.contains(['(', '{']) && !Path::new(value).exists() {
        return Ok(value.to_owned());
    }
    read_text(Path::new(value))
        .with_context(|| format!("{value} is neither WKT nor a readable file"))
}

/// A text file of flags, ids or regions, in UTF-8, UTF-16 or Windows-1252, gzipped or not.
pub fn read_text(path: &Path) -> Result<String> {
    const MAX_BYTES: u64 = 128 << 20;
    let mut bytes = Vec::new();
    File::open(path)
        .map(BufReader::new)
        .and_then(|mut file| match file.fill_buf()? {
            [0x1f, 0x8b, ..] => {
                MultiGzDecoder::new(file).take(MAX_BYTES + 1).read_to_end(&mut bytes)
            }
            _ => file.take(MAX_BYTES + 1).read_to_end(&mut bytes),
        })
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= MAX_BYTES,
        "{} is longer than the limit of 128 MiB",
        path.display()
    );
    let unmarked =
        if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    Ok(with_lf_for_cr(&unmarked.decode(&bytes).0))
}

/// Ends a line at a lone CR too, unless that stands within a quoted id.
fn with_lf_for_cr(text: &str) -> String {
    let mut lines = String::with_capacity(text.len());
    let mut line_is_quoted = text.starts_with('"');
    let mut is_within_quotes = false;
    let mut letters = text.chars().peekable();
    while let Some(mut letter) = letters.next() {
        is_within_quotes ^= line_is_quoted && letter == '"';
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
