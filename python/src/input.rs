//! The keywords that say what to read and how, which `build` and `insert` share.

use std::path::PathBuf;

use hazedb::{Input, InputReport};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::errors::{Remark, Result, argument};
use crate::keywords::Keywords;
use crate::stream;
use crate::values::{boolean, crs, exactly, first_of, names, number, parsed, spelled, text};

/// How an input was read.
#[derive(IntoPyObject)]
pub struct Report {
    description: String,
    rows: u64,
    remarks: Vec<Remark>,
}

impl From<InputReport> for Report {
    fn from(report: InputReport) -> Report {
        let remarks = Remark::of_all(&report.notices);
        Report { description: report.description, rows: report.rows, remarks }
    }
}

/// `data` is a list of paths, or else a table.
pub fn read(data: &Bound<'_, PyAny>, keywords: &mut Keywords<'_>) -> Result<Input> {
    if keywords.has("coords") && keywords.has("lonlat") {
        return Err(argument(
            "a position is flat or on the sphere; give one of coords= and lonlat=",
        ));
    }
    let settings = keywords
        .for_builder()
        .take("preset", parsed, Input::preset)?
        .take("id", text, Input::id)?
        .take("coords", names, Input::coordinates)?
        .take("lonlat", exactly, |input, [lon, lat]: [String; 2]| input.lon_lat(lon, lat))?
        .take("crs", crs, Input::crs)?
        .take("weight", text, Input::weight)?
        .take("confidence", text, Input::confidence)?
        .take("radius", text, Input::radius)?
        .take("sigma", names, Input::sigmas)?
        .take("corr", text, Input::correlation)?
        .take("ellipse", exactly, |input, [major, minor, angle]: [String; 3]| {
            input.ellipse(major, minor, angle)
        })?
        .take("ignore", names, Input::ignore)?
        .take("error_unit", spelled, Input::errors_in)?
        .take("error_level", number, Input::error_level)?
        .take("missing", spelled, Input::missing)?
        .take("truncate", number, Input::truncate)?
        .take("normalize", boolean, Input::normalize)?
        .take("keep", names, Input::keep)?
        .take("columns", names, Input::columns)?
        .take("delimiter", delimiter, Input::delimiter)?
        .take("decimal", |mark| first_of(mark, ["comma", "point"]), Input::decimal_comma)?
        .take("quoting", |kind| first_of(kind, ["csv", "none"]), Input::quoting)?
        .take("encoding", text, Input::encoding)?
        .settings();
    let input = if data.is_instance_of::<PyList>() {
        Input::new(data.extract::<Vec<PathBuf>>()?)
    } else {
        Input::from_batches(stream::import(data)?)
    };
    Ok(settings.apply(input))
}

fn delimiter(value: &Bound<'_, PyAny>) -> Result<char> {
    match text(value)?.as_str() {
        "tab" => Ok('\t'),
        "space" => Ok(' '),
        other => other.parse().map_err(|_| argument("give one character")),
    }
}
