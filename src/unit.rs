//! Units of length.

use std::str::FromStr;

use crate::error::{Error, Result, excerpt};
use crate::space::Space;

/// A degree of a great circle, in metres.
const DEGREE: f64 = Space::SPHERE_RADIUS * 1f64.to_radians();

/// A unit of length: `m`, `km`, `ft`, `deg`, `arcmin`, `arcsec` or `mas`, or a plain factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    factor: f64,
    is_length: bool,
}

impl Unit {
    /// Its length in metres, or the plain factor.
    pub(crate) fn factor(self) -> f64 {
        self.factor
    }

    /// Whether it is a length, and no plain factor.
    pub(crate) fn is_length(self) -> bool {
        self.is_length
    }

    pub(crate) fn named(name: &str) -> Option<Unit> {
        let factor = match name {
            "m" => 1.0,
            "km" => 1000.0,
            "ft" => 0.3048,
            "deg" => DEGREE,
            "arcmin" => DEGREE / 60.0,
            "arcsec" => DEGREE / 3600.0,
            "mas" => DEGREE / 3.6e6,
            _ => return None,
        };
        Some(Unit { factor, is_length: true })
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Unit> {
        let factor = name.trim().parse().ok().filter(|factor: &f64| factor.is_finite());
        let plain = factor.map(|factor| Unit { factor, is_length: false });
        Unit::named(name.trim()).or(plain).ok_or_else(|| {
            let name = excerpt(name);
            Error::argument(format!(
                "{name:?} is no unit; use m, km, ft, deg, arcmin, arcsec or mas"
            ))
        })
    }
}
