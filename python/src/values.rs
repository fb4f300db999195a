//! Parsers for the values of keywords. Each takes the flag's text too, where that has a unit.

use std::path::PathBuf;
use std::str::FromStr;

use hazedb::{Crs, Error, MemorySize};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::errors::{Result, argument};

type Value<'py> = Bound<'py, PyAny>;

pub fn boolean(value: &Value<'_>) -> Result<bool> {
    Ok(value.extract()?)
}

pub fn text(value: &Value<'_>) -> Result<String> {
    Ok(value.extract()?)
}

pub fn path(value: &Value<'_>) -> Result<PathBuf> {
    Ok(value.extract()?)
}

pub fn number(value: &Value<'_>) -> Result<f64> {
    let number: f64 = value.extract()?;
    if !number.is_finite() {
        return Err(argument(format!("{number} is not a finite number")));
    }
    Ok(number)
}

pub fn probability(value: &Value<'_>) -> Result<f64> {
    let probability = number(value)?;
    if !(0.0..=1.0).contains(&probability) {
        return Err(argument("it must be from 0 to 1"));
    }
    Ok(probability)
}

pub fn whole<Integer: TryFrom<i64>>(value: &Value<'_>) -> Result<Integer> {
    let whole: i64 = value.extract()?;
    Integer::try_from(whole).map_err(|_| argument(format!("{whole} is out of range")))
}

pub fn count(value: &Value<'_>) -> Result<usize> {
    match usize::try_from(value.extract::<i64>()?) {
        Ok(count) if count > 0 => Ok(count),
        _ => Err(argument("it must be at least 1")),
    }
}

/// Text that the library parses, such as a method's name or a condition.
pub fn parsed<Parsed: FromStr<Err = Error>>(value: &Value<'_>) -> Result<Parsed> {
    Ok(text(value)?.parse()?)
}

/// A number or its text. An Astropy quantity's text is like `1.0 arcsec`.
pub fn spelled<Parsed: FromStr<Err = Error>>(value: &Value<'_>) -> Result<Parsed> {
    Ok(value.str()?.to_cow()?.parse()?)
}

pub fn bytes(value: &Value<'_>) -> Result<usize> {
    spelled(value).map(MemorySize::bytes)
}

/// A code, a definition, a file that holds one, or pyproj's `CRS`.
pub fn crs(value: &Value<'_>) -> Result<Crs> {
    if value.hasattr("to_json")? {
        return parsed(&value.call_method0("to_json")?);
    }
    hazedb_program::read_crs(&value.str()?.to_cow()?)
        .map_err(|error| argument(format!("{error:#}")))
}

pub fn numbers(values: &Value<'_>) -> Result<Vec<f64>> {
    values.try_iter()?.map(|value| number(&value?)).collect()
}

/// Several names, or one. A name may hold a comma.
pub fn names(values: &Value<'_>) -> Result<Vec<String>> {
    if values.is_instance_of::<PyString>() {
        return Ok(vec![text(values)?]);
    }
    values.try_iter()?.map(|value| text(&value?)).collect()
}

pub fn exactly<const N: usize>(values: &Value<'_>) -> Result<[String; N]> {
    names(values)?.try_into().map_err(|_| argument(format!("give a list of {N} columns")))
}

/// Whether it is the first of two words.
pub fn first_of(value: &Value<'_>, [first, second]: [&str; 2]) -> Result<bool> {
    match text(value)? {
        word if word == first => Ok(true),
        word if word == second => Ok(false),
        _ => Err(argument(format!("give {first:?} or {second:?}"))),
    }
}
