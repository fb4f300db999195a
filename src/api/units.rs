//! Lengths, areas and sizes as people write them.

use std::str::FromStr;

use super::Info;
use crate::error::{Error, Result, excerpt};
use crate::space::Space;
use crate::unit::Unit;

/// A number, which on the sphere may have a [`Unit`], such as `12km` or `1.5 arcsec`.
///
/// ```
/// use hazedb::{Distance, Space};
///
/// let distance: Distance = "12km".parse()?;
/// assert_eq!(distance.in_space(Space::Sphere)?, 12_000.0);
/// assert!(distance.in_space(Space::Flat(2)).is_err());
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distance {
    value: f64,
    unit: Option<Unit>,
}

impl Distance {
    /// The length as a query takes it. Flat space has no known unit, so there a unit is an error.
    pub fn in_space(self, space: Space) -> Result<f64> {
        match (self.unit, space) {
            (None, _) => Ok(self.value),
            (Some(unit), Space::Sphere) => Ok(self.value * unit.factor()),
            (Some(_), Space::Flat(_)) => Err(Error::argument(
                "the file is in flat space, whose unit hazedb does not know; give a plain number",
            )),
        }
    }

    /// Like [`Distance::in_space`], and a unit also serves a flat file with a reference system.
    pub fn in_file(self, file: &Info) -> Result<f64> {
        match (self.unit, file.crs.as_ref().and_then(|crs| crs.unit_in_metres())) {
            (Some(unit), Some(metres)) => Ok(self.value * unit.factor() / metres),
            _ => self.in_space(file.space),
        }
    }
}

impl From<f64> for Distance {
    fn from(value: f64) -> Distance {
        Distance { value, unit: None }
    }
}

impl FromStr for Distance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Distance> {
        let (digits, suffix) = split_suffix(text);
        let value = finite_number(digits).ok_or_else(|| {
            Error::argument(format!("{:?} is not a finite number", excerpt(text)))
        })?;
        let unit = if suffix.is_empty() { None } else { Some(suffix.parse()?) };
        Ok(Distance { value, unit })
    }
}

/// A number, which on the sphere may have a squared [`Unit`], such as `900km2` or `2 deg²`.
///
/// ```
/// use hazedb::{Area, Space};
///
/// let area: Area = "3km2".parse()?;
/// assert_eq!(area.in_space(Space::Sphere)?, 3e6);
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    value: f64,
    /// The side of the square that `value` counts.
    unit: Option<Unit>,
}

impl Area {
    /// The area as a query takes it. Flat space has no known unit, so there a unit is an error.
    pub fn in_space(self, space: Space) -> Result<f64> {
        let side = Distance { value: 1.0, unit: self.unit }.in_space(space)?;
        Ok(self.value * side * side)
    }

    /// Like [`Area::in_space`], and a unit also serves a flat file with a reference system.
    pub fn in_file(self, file: &Info) -> Result<f64> {
        let side = Distance { value: 1.0, unit: self.unit }.in_file(file)?;
        Ok(self.value * side * side)
    }
}

impl From<f64> for Area {
    fn from(value: f64) -> Area {
        Area { value, unit: None }
    }
}

impl FromStr for Area {
    type Err = Error;

    fn from_str(text: &str) -> Result<Area> {
        if let Some(value) = finite_number(text) {
            return Ok(value.into());
        }
        let squares = ["^2", "2", "²"];
        let length = squares.iter().find_map(|square| text.trim_end().strip_suffix(square));
        match length.map(Distance::from_str) {
            Some(Ok(Distance { value, unit })) if unit.is_some() => Ok(Area { value, unit }),
            _ => Err(Error::argument(format!(
                "{:?} is no area; write a number, or one like 900km2 or 2deg2",
                excerpt(text)
            ))),
        }
    }
}

/// An amount of memory, such as `64M` or `2G`, in powers of 1,024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemorySize(usize);

impl MemorySize {
    /// The amount as a memory budget takes it.
    pub fn bytes(self) -> usize {
        self.0
    }
}

impl FromStr for MemorySize {
    type Err = Error;

    fn from_str(text: &str) -> Result<MemorySize> {
        let (digits, suffix) = split_suffix(text);
        let unit_bytes: Option<u32> = match suffix.to_ascii_uppercase().as_str() {
            "" | "B" => Some(1),
            "K" | "KB" | "KIB" => Some(1 << 10),
            "M" | "MB" | "MIB" => Some(1 << 20),
            "G" | "GB" | "GIB" => Some(1 << 30),
            _ => None,
        };
        match (finite_number(digits), unit_bytes) {
            (Some(count), Some(unit_bytes)) if count >= 0.0 => {
                Ok(MemorySize((count * f64::from(unit_bytes)) as usize))
            }
            _ => Err(Error::argument("write a size like 64M or 2G")),
        }
    }
}

/// A text up to the letters at its end, and those letters.
fn split_suffix(text: &str) -> (&str, &str) {
    let text = text.trim_end();
    text.split_at(text.trim_end_matches(char::is_alphabetic).len())
}

fn finite_number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite())
}
