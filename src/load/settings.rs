//! How input is to be read, and the part of that which a file remembers.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::IdType;
use super::presets::Preset;
use crate::choice::normalized;
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::object::check_truncate;

/// What becomes of a row that has a position and no error value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Missing {
    /// It is left out, and counted.
    #[default]
    Skip,
    /// Its position is taken as exact.
    Point,
    /// It ends the reading with an error.
    Error,
    /// It gets this error, in the unit of the error column.
    Value(f64),
}

/// `skip`, `point`, `error` or a number.
impl FromStr for Missing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Missing> {
        match (normalized(text).as_str(), text.trim().parse::<f64>()) {
            ("skip", _) => Ok(Missing::Skip),
            ("point", _) => Ok(Missing::Point),
            ("error", _) => Ok(Missing::Error),
            (_, Ok(value)) if value.is_finite() => Ok(Missing::Value(value)),
            _ => Err(Error::argument(
                "give skip, point, error, or a plain number in the error column's unit",
            )),
        }
    }
}

/// Which columns hold what, and what the error columns mean.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ColumnSettings {
    pub preset: Option<Preset>,
    pub id: Option<String>,
    pub position: Vec<String>,
    pub on_sphere: bool,
    pub weight: Option<String>,
    pub confidence: Option<String>,
    pub radius: Option<String>,
    pub sigma: Option<String>,
    /// A sigma for each axis.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sigmas: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub corr: Option<String>,
    /// The major axis, the minor one and the angle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ellipse: Option<[String; 3]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ignore: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<Crs>,
    pub error_unit: Option<f64>,
    /// Whether `error_unit` is in metres, and no plain factor.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub error_unit_is_length: bool,
    pub error_level: Option<f64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    pub columns: ColumnSettings,
    pub missing: Option<Missing>,
    pub truncate: Option<f64>,
    pub normalize: bool,
    pub mask: bool,
    /// The names for a file without a header.
    pub header: Vec<String>,
}

/// How a text file is written. It is found out for each file, and never remembered.
#[derive(Clone, Debug, Default)]
pub(super) struct Dialect {
    pub delimiter: Option<char>,
    pub decimal_comma: Option<bool>,
    pub quoting: Option<bool>,
    pub encoding: Option<String>,
}

/// What a file remembers of the input that it was built from. The names of its fields, at every
/// level, are part of the format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Notes {
    pub description: Option<String>,
    #[serde(skip_serializing_if = "IdType::is_text")]
    pub id_type: IdType,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<Crs>,
    pub(super) had_errors: bool,
    pub(super) settings: Settings,
}

/// What a build was told of its columns. A front end whose tables state their own
/// units needs it, to convert those of an insert.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RememberedInput {
    /// The preset, if it was named.
    pub preset: Option<Preset>,
    /// The column of the ids, if it was named.
    pub id_column: Option<String>,
    /// The columns of the position, if they were named.
    pub position_columns: Vec<String>,
    /// The columns that hold an error's lengths, if they were named.
    pub error_columns: Vec<String>,
    /// The column of an ellipse's angle, if it was named.
    pub angle_column: Option<String>,
    /// As [`Input::error_unit`](crate::Input::error_unit).
    pub error_unit: Option<f64>,
    /// As [`Input::error_level`](crate::Input::error_level).
    pub error_level: Option<f64>,
}

impl Notes {
    /// Settings that are not understood are an error, since input would be misread without them.
    pub fn decode(bytes: &[u8]) -> Result<Notes> {
        if bytes.is_empty() {
            return Ok(Notes::default());
        }
        let unknown = |cause: String| {
            Error::argument(format!(
                "the file remembers a way to read input that this hazedb does not know ({cause}); \
                 install a newer hazedb"
            ))
        };
        let mut notes: Notes =
            serde_json::from_slice(bytes).map_err(|cause| unknown(cause.to_string()))?;
        // The readers take remembered settings to be as sound as given ones.
        notes.settings.check().map_err(|cause| unknown(cause.to_string()))?;
        // Plain x and y are in the file's flat system, wherever that was stated.
        if let Some(crs) = notes.crs.as_ref().filter(|crs| !crs.is_geographic()) {
            notes.settings.columns.crs = Some(crs.clone());
        }
        Ok(notes)
    }

    /// The file's reference system, whether or not its settings are understood.
    pub fn crs_in(bytes: &[u8]) -> Option<Crs> {
        #[derive(Deserialize)]
        struct OnlyCrs {
            crs: Option<Crs>,
        }
        serde_json::from_slice::<OnlyCrs>(bytes).ok()?.crs
    }

    pub fn remembered(&self) -> RememberedInput {
        let columns = &self.settings.columns;
        let axes = columns.ellipse.iter().flat_map(|[major, minor, _]| [major, minor]);
        let lengths = columns.radius.iter().chain(&columns.sigma).chain(&columns.sigmas);
        RememberedInput {
            preset: columns.preset,
            id_column: columns.id.clone(),
            position_columns: columns.position.clone(),
            error_columns: lengths.chain(axes).cloned().collect(),
            angle_column: columns.ellipse.as_ref().map(|[_, _, angle]| angle.clone()),
            error_unit: columns.error_unit,
            error_level: columns.error_level,
        }
    }

    /// Column names that would take more than `room` bytes are not remembered.
    pub fn encode(mut self, room: usize) -> Vec<u8> {
        let encoded =
            |notes: &Notes| serde_json::to_vec(notes).ok().filter(|bytes| bytes.len() <= room);
        encoded(&self).unwrap_or_else(|| {
            let ColumnSettings { preset, error_unit, error_unit_is_length, error_level, .. } =
                self.settings.columns;
            self.settings.columns = ColumnSettings {
                preset,
                error_unit,
                error_unit_is_length,
                error_level,
                ..ColumnSettings::default()
            };
            self.settings.header.clear();
            encoded(&self).unwrap_or_default()
        })
    }
}

impl ColumnSettings {
    pub fn names_an_error(&self) -> bool {
        self.kinds_of_error() > 0
    }

    fn kinds_of_error(&self) -> usize {
        let has_sigma = self.sigma.is_some() || !self.sigmas.is_empty();
        [self.radius.is_some(), has_sigma, self.ellipse.is_some()].map(usize::from).iter().sum()
    }

    pub fn scales_errors(&self) -> bool {
        self.error_unit.is_some() || self.error_level.is_some()
    }

    /// These, with those of `remembered` wherever these are silent.
    pub fn or(&self, remembered: &ColumnSettings) -> ColumnSettings {
        let place = if self.position.is_empty() { remembered } else { self };
        let error = if self.names_an_error() { self } else { remembered };
        let scale = if self.scales_errors() { self } else { remembered };
        ColumnSettings {
            position: place.position.clone(),
            on_sphere: place.on_sphere,
            radius: error.radius.clone(),
            sigma: error.sigma.clone(),
            sigmas: error.sigmas.clone(),
            corr: self.corr.clone().or(error.corr.clone()),
            ellipse: error.ellipse.clone(),
            ignore: if self.ignore.is_empty() { &remembered.ignore } else { &self.ignore }.clone(),
            crs: self.crs.clone().or(remembered.crs.clone()),
            error_unit: scale.error_unit,
            error_unit_is_length: scale.error_unit_is_length,
            error_level: scale.error_level,
            preset: self.preset.or(remembered.preset),
            id: self.id.clone().or(remembered.id.clone()),
            weight: self.weight.clone().or(remembered.weight.clone()),
            confidence: self.confidence.clone().or(remembered.confidence.clone()),
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        let ColumnSettings { error_unit, error_level, position, on_sphere, .. } = &self.columns;
        let is_length = |value: f64| value >= 0.0 && value.is_finite();
        let problem = if self.columns.kinds_of_error() > 1 {
            "an error is of one kind; give one of --radius, --sigma and --ellipse"
        } else if *on_sphere && !matches!(position.len(), 0 | 2) {
            "--lonlat takes two columns"
        } else if self.mask && self.normalize {
            "a mask's weights have no sum to keep; give one of --mask and --normalize"
        } else if error_unit.is_some_and(|unit| unit == 0.0 || !is_length(unit)) {
            "--error-unit must be a positive length"
        } else if error_level.is_some_and(|level| !(level > 0.0 && level < 1.0)) {
            "--error-level must lie between 0 and 1, like 0.68 or 0.95"
        } else if matches!(self.missing, Some(Missing::Value(value)) if !is_length(value)) {
            "--missing takes skip, point, error or a number that is not negative"
        } else {
            return self.truncate.map_or(Ok(()), check_truncate).map_err(Error::argument);
        };
        Err(Error::argument(problem))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_settings_are_refused_and_long_names_do_not_cost_the_unit() {
        assert!(Notes::decode(br#"{"settings": {"columns": {"preset": "ebird"}}}"#).is_err());
        let mut notes =
            Notes::decode(br#"{"settings": {"columns": {"error_unit": 1e3}}}"#).unwrap();
        notes.settings.header = vec!["a long name".into(); 500];
        let kept = Notes::decode(&notes.encode(1000)).unwrap().settings;
        assert_eq!((kept.columns.error_unit, kept.header.len()), (Some(1e3), 0));
    }
}
