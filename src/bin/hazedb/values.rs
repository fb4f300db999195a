//! Parsers for flag values.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result};

/// Numbers separated by commas.
#[derive(Clone)]
pub struct Numbers(pub Vec<f64>);

impl FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Numbers, String> {
        text.split(',').map(number).collect::<Result<_, _>>().map(Numbers)
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| format!("{text:?} is not a finite number"))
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
    std::fs::read_to_string(value)
        .with_context(|| format!("{value} is neither WKT nor a readable file"))
}

/// A small text file, less any byte-order mark.
pub fn read_text(path: &Path) -> Result<String> {
    let text =
        std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
