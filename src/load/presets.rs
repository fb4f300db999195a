//! Sources that are recognised by their headers.

use std::f64::consts::FRAC_1_SQRT_2;

use serde::{Deserialize, Serialize};

use crate::geometry::sphere::RADIUS;

/// A source whose columns hazedb knows. Under a preset an error of zero counts as missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Preset {
    /// No preset, whatever the header.
    None,
    /// Darwin Core occurrences, as GBIF gives them.
    DarwinCore,
    /// iNaturalist observations.
    Inaturalist,
    /// Earthquakes from the USGS feed.
    Usgs,
    /// Argos fixes from Wildlife Computers or Movebank.
    Argos,
    /// Molecules localised by ThunderSTORM.
    Thunderstorm,
    /// Stars from the Gaia catalogue.
    Gaia,
}

/// The kinds of error, each with the names of its columns.
#[derive(Clone, Copy)]
pub(super) enum ErrorColumns<T> {
    Radius(T),
    Sigma(T),
    /// The correlation may be absent.
    Correlated([T; 2], Option<T>),
    Ellipse([T; 3]),
}

pub(super) struct Source {
    pub preset: Preset,
    pub title: &'static str,
    pub id: Option<&'static str>,
    pub position: [&'static str; 2],
    pub on_sphere: bool,
    pub error: ErrorColumns<&'static str>,
    /// The error's unit in metres, or in flat space in the position's unit.
    pub unit: f64,
    /// The standard deviations in an error of 1.
    pub sigmas: f64,
    pub remark: &'static str,
}

const USUAL: Source = Source {
    preset: Preset::None,
    title: "",
    id: Some("id"),
    position: ["longitude", "latitude"],
    on_sphere: true,
    error: ErrorColumns::Radius(""),
    unit: 1.0,
    sigmas: 1.0,
    remark: " in metres",
};

const ARGOS: Source = Source {
    preset: Preset::Argos,
    sigmas: FRAC_1_SQRT_2,
    remark: " in metres, with sigma = axis / √2",
    ..USUAL
};

const THUNDERSTORM: Source = Source {
    preset: Preset::Thunderstorm,
    title: "ThunderSTORM",
    position: ["x [nm]", "y [nm]"],
    on_sphere: false,
    remark: "",
    ..USUAL
};

pub(super) const SOURCES: [Source; 8] = [
    Source {
        preset: Preset::DarwinCore,
        title: "Darwin Core",
        id: Some("gbifID"),
        position: ["decimalLongitude", "decimalLatitude"],
        error: ErrorColumns::Radius("coordinateUncertaintyInMeters"),
        ..USUAL
    },
    Source {
        preset: Preset::Inaturalist,
        title: "iNaturalist",
        error: ErrorColumns::Radius("positional_accuracy"),
        ..USUAL
    },
    Source {
        preset: Preset::Usgs,
        title: "USGS",
        error: ErrorColumns::Sigma("horizontalError"),
        unit: 1000.0,
        remark: " in km, taken as one sigma because the feed states no level",
        ..USUAL
    },
    Source {
        title: "Argos (Wildlife Computers)",
        id: None,
        error: ErrorColumns::Ellipse([
            "Error Semi-major axis",
            "Error Semi-minor axis",
            "Error Ellipse orientation",
        ]),
        ..ARGOS
    },
    Source {
        title: "Argos (Movebank)",
        id: Some("event-id"),
        position: ["location-long", "location-lat"],
        error: ErrorColumns::Ellipse(["argos:semi-major", "argos:semi-minor", "argos:orientation"]),
        ..ARGOS
    },
    Source { error: ErrorColumns::Sigma("uncertainty [nm]"), ..THUNDERSTORM },
    Source { error: ErrorColumns::Sigma("uncertainty_xy [nm]"), ..THUNDERSTORM },
    Source {
        preset: Preset::Gaia,
        title: "Gaia",
        id: Some("source_id"),
        position: ["ra", "dec"],
        error: ErrorColumns::Correlated(["ra_error", "dec_error"], Some("ra_dec_corr")),
        unit: RADIUS * (1.0f64 / 3.6e6).to_radians(),
        remark: " in mas",
        ..USUAL
    },
];

impl<T: Copy> ErrorColumns<T> {
    pub fn all(&self) -> Vec<T> {
        match *self {
            ErrorColumns::Radius(one) | ErrorColumns::Sigma(one) => vec![one],
            ErrorColumns::Correlated(sigmas, corr) => sigmas.into_iter().chain(corr).collect(),
            ErrorColumns::Ellipse(three) => three.into(),
        }
    }

    /// The same with each column looked up, if all that are needed are found.
    pub fn find<U>(&self, find: impl Fn(T) -> Option<U>) -> Option<ErrorColumns<U>> {
        Some(match *self {
            ErrorColumns::Radius(one) => ErrorColumns::Radius(find(one)?),
            ErrorColumns::Sigma(one) => ErrorColumns::Sigma(find(one)?),
            ErrorColumns::Correlated([x, y], corr) => {
                ErrorColumns::Correlated([find(x)?, find(y)?], corr.and_then(find))
            }
            ErrorColumns::Ellipse([a, b, c]) => {
                ErrorColumns::Ellipse([find(a)?, find(b)?, find(c)?])
            }
        })
    }
}
