//! The flags that say what to read and how, which `build` and `insert` share.

use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Crs, Input, InputReport, Missing, Preset, Unit};

use crate::choices::{OneOf, PRESETS};
use crate::output::printable;
use crate::values::With;
use crate::{counted, note, usage, values};

#[derive(clap::Args)]
pub struct MemoryArg {
    /// Memory to work in; the rest goes to temporary files
    #[arg(long = "memory", value_name = "SIZE", default_value = "256M", value_parser = values::bytes)]
    pub bytes: usize,
}

#[derive(clap::Args)]
pub struct InputArgs {
    /// CSV, TSV, GeoJSON or Parquet, plain, gzipped or zipped, or a folder of Parquet parts; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub memory: MemoryArg,
    /// Threads to work on [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<usize>,
    #[command(flatten)]
    columns: ColumnArgs,
    #[command(flatten)]
    dialect: DialectArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Columns")]
struct ColumnArgs {
    /// Force a known source's columns, or turn that off [default: by the header]
    #[arg(long, value_parser = OneOf(PRESETS))]
    preset: Option<Preset>,
    /// The column of ids [default: id, or else row numbers]
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The columns of a position in flat space [default: x,y,z or x1,x2,…]
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "lonlat")]
    coords: Vec<String>,
    /// The columns of longitude and latitude [default: lon,lat or longitude,latitude or ra,dec]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    lonlat: Vec<String>,
    /// The positions' reference system, like EPSG:25832, or a file that holds it [default: the one the input states]
    #[arg(long, value_name = "CRS", value_parser = values::crs)]
    crs: Option<Crs>,
    /// The column of each row's weight [default: p]
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// The column of each object's chance to exist [default: confidence]
    #[arg(long, value_name = "COLUMN")]
    confidence: Option<String>,
    /// A column that gives the radius of a uniform disc or ball [default: radius]
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["sigma", "ellipse"])]
    radius: Option<String>,
    /// A column that gives a Gaussian's standard deviation, or one for each axis [default: sigma or sigma_x,sigma_y]
    #[arg(long, value_name = "COLUMN|X,Y[,Z]", value_delimiter = ',', conflicts_with = "ellipse", action = clap::ArgAction::Set)]
    sigma: Vec<String>,
    /// The column of the correlation between two sigmas [default: corr]
    #[arg(long, value_name = "COLUMN")]
    corr: Option<String>,
    /// The columns of a Gaussian's axes of one sigma, and of the degrees from north clockwise to the first
    #[arg(long, value_name = "MAJOR,MINOR,ANGLE", value_delimiter = ',')]
    ellipse: Vec<String>,
    /// Read the input as if it lacked these columns
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    ignore: Vec<String>,
    /// The error's unit: m, km, ft, deg, arcmin, arcsec, mas, or a factor
    #[arg(long, value_name = "UNIT")]
    error_unit: Option<Unit>,
    /// Take the error as the radius that holds this share of a Gaussian, like 0.68
    #[arg(long, value_name = "SHARE", value_parser = values::number)]
    error_level: Option<f64>,
    /// What a row without an error becomes [default: skip]
    #[arg(long, value_name = "skip|point|error|NUMBER", allow_negative_numbers = true)]
    missing: Option<Missing>,
    /// The Mahalanobis distance at which Gaussians are cut [default: 5]
    #[arg(long, value_name = "SIGMAS", value_parser = values::number)]
    truncate: Option<f64>,
    /// Other columns to store, or all. A name may give its type: code:text, int, float, bool or time
    #[arg(long, value_name = "COLUMN,…|all", value_delimiter = ',')]
    keep: Vec<String>,
    /// Scale each object's weights to sum to 1
    #[arg(long)]
    normalize: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Text files, where guessing fails")]
struct DialectArgs {
    /// Names for all columns of a file without a header
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    columns: Vec<String>,
    /// The character between cells, or the word tab or space
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The mark before a number's fraction
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Whether quote marks enclose cells or are plain text
    #[arg(long, value_name = "KIND", value_parser = ["csv", "none"])]
    quoting: Option<String>,
    /// A text encoding other than UTF-8, UTF-16 and Windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or the word tab or space".to_owned()),
    }
}

impl InputArgs {
    pub fn input(&self) -> Result<Input> {
        let columns = &self.columns;
        let dialect = &self.dialect;
        let input = Input::new(&self.paths).normalize(columns.normalize).columns(&dialect.columns);
        let input = match &columns.lonlat[..] {
            [] => input.coordinates(&columns.coords),
            [longitude, latitude] => input.lon_lat(longitude, latitude),
            _ => return Err(usage("--lonlat takes two columns: the longitude, then the latitude")),
        };
        let input = match &columns.ellipse[..] {
            [] => input,
            [major, minor, angle] => input.ellipse(major, minor, angle),
            _ => {
                return Err(usage(
                    "--ellipse takes three columns: the major axis, the minor one and the angle",
                ));
            }
        };
        Ok(input
            .keep(&columns.keep)
            .with(columns.preset, Input::preset)
            .with(columns.id.as_ref(), Input::id)
            .with(columns.weight.as_ref(), Input::weight)
            .with(columns.confidence.as_ref(), Input::confidence)
            .with(columns.radius.as_ref(), Input::radius)
            .sigmas(&columns.sigma)
            .ignore(&columns.ignore)
            .with(columns.corr.as_ref(), Input::correlation)
            .with(columns.crs.clone(), Input::crs)
            .with(columns.error_unit, Input::errors_in)
            .with(columns.error_level, Input::error_level)
            .with(columns.missing, Input::missing)
            .with(columns.truncate, Input::truncate)
            .with(dialect.delimiter, Input::delimiter)
            .with(dialect.decimal.as_ref().map(|mark| mark == "comma"), Input::decimal_comma)
            .with(dialect.quoting.as_ref().map(|kind| kind == "csv"), Input::quoting)
            .with(dialect.encoding.as_ref(), Input::encoding))
    }
}

/// Says how the input was read, and what was skipped.
pub fn report(report: &InputReport) {
    note(format_args!("read {}: {}", counted(report.rows, "row"), printable(&report.description)));
    for notice in &report.notices {
        note(printable(&notice.to_string()));
    }
}
