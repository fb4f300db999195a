//! Sources that are recognised by their headers.

use std::f64::consts::FRAC_1_SQRT_2;

use serde::{Deserialize, Serialize};

use super::names::Names;
use crate::choice::choice;
use crate::geometry::sphere::RADIUS;

const MAS_TO_A_DEGREE: f64 = 3.6e6;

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
    /// Argos fixes from Wildlife Computers, and any fixes from Movebank.
    Argos,
    /// Molecules localised by ThunderSTORM.
    Thunderstorm,
    /// Stars from the Gaia catalogue.
    Gaia,
}

choice!(Preset, "preset":
    None = "none" | "off",
    DarwinCore = "darwin-core" | "gbif" | "dwc",
    Inaturalist = "inaturalist",
    Usgs = "usgs",
    Argos = "argos" | "movebank",
    Thunderstorm = "thunderstorm",
    Gaia = "gaia",
);

/// The kinds of error, each with the names or the places of its columns.
#[derive(Clone, Copy)]
pub(super) enum ErrorColumns<T> {
    Radius(T),
    Sigma(T),
    Correlated {
        sigmas: [T; 2],
        corr: Option<T>,
    },
    Ellipse {
        axes: [T; 2],
        angle: T,
    },
    /// A sigma for each of three axes. A correlation is read only to refuse any but zero.
    Axes {
        sigmas: [T; 3],
        corr: Option<T>,
    },
}

pub(super) struct PresetColumns {
    pub preset: Preset,
    pub title: &'static str,
    pub id: Option<&'static str>,
    pub position: [&'static str; 2],
    pub on_sphere: bool,
    pub error: ErrorColumns<&'static str>,
    /// A second column for a round error, which may be absent. The larger of the two counts.
    pub second_error: Option<&'static str>,
    /// The columns of a third axis and of the sigma along it.
    pub depth: Option<[&'static str; 2]>,
    /// Its usual columns that look like errors of the position, and are rightly not read.
    other_errors: &'static [&'static str],
    /// The error's unit in metres, or in flat space in the position's unit.
    pub unit: f64,
    /// The standard deviations in an error of 1.
    pub sigmas: f64,
    pub remark: &'static str,
}

const USUAL: PresetColumns = PresetColumns {
    preset: Preset::None,
    title: "",
    id: Some("id"),
    position: ["longitude", "latitude"],
    on_sphere: true,
    error: ErrorColumns::Radius(""),
    second_error: None,
    depth: None,
    other_errors: &[],
    unit: 1.0,
    sigmas: 1.0,
    remark: " in metres",
};

const ARGOS: PresetColumns = PresetColumns {
    preset: Preset::Argos,
    other_errors: &["Error radius", "argos:error-radius", "argos:gdop", "gps:hdop", "gps:dop"],
    sigmas: FRAC_1_SQRT_2,
    remark: " in metres, with sigma = axis / √2",
    ..USUAL
};

/// Most of its tracks are from GPS, and have no ellipse.
pub(super) const MOVEBANK: PresetColumns = PresetColumns {
    title: "Movebank",
    id: Some("event-id"),
    position: ["location-long", "location-lat"],
    error: ErrorColumns::Ellipse {
        axes: ["argos:semi-major", "argos:semi-minor"],
        angle: "argos:orientation",
    },
    ..ARGOS
};

const THUNDERSTORM: PresetColumns = PresetColumns {
    preset: Preset::Thunderstorm,
    title: "ThunderSTORM",
    position: ["x [nm]", "y [nm]"],
    on_sphere: false,
    depth: Some(["z [nm]", "uncertainty_z [nm]"]),
    // The width of the spot.
    other_errors: &["sigma [nm]", "sigma1 [nm]", "sigma2 [nm]", "sigma [px]"],
    remark: "",
    ..USUAL
};

pub(super) const DARWIN_CORE: PresetColumns = PresetColumns {
    preset: Preset::DarwinCore,
    title: "Darwin Core",
    id: Some("gbifID"),
    position: ["decimalLongitude", "decimalLatitude"],
    error: ErrorColumns::Radius("coordinateUncertaintyInMeters"),
    other_errors: &["coordinatePrecision"],
    ..USUAL
};

/// iNaturalist moves the records of threatened species, and only this column says by how much.
pub(super) const PUBLIC_ACCURACY: &str = "public_positional_accuracy";
const INATURALIST: PresetColumns =
    PresetColumns { preset: Preset::Inaturalist, title: "iNaturalist", ..USUAL };

pub(super) const SOURCES: [PresetColumns; 9] = [
    DARWIN_CORE,
    PresetColumns {
        error: ErrorColumns::Radius(PUBLIC_ACCURACY),
        second_error: Some("positional_accuracy"),
        ..INATURALIST
    },
    PresetColumns { error: ErrorColumns::Radius("positional_accuracy"), ..INATURALIST },
    PresetColumns {
        preset: Preset::Usgs,
        title: "USGS",
        error: ErrorColumns::Sigma("horizontalError"),
        unit: 1000.0,
        remark: " in km, taken as one sigma because the feed states no level",
        ..USUAL
    },
    PresetColumns {
        title: "Argos (Wildlife Computers)",
        id: None,
        error: ErrorColumns::Ellipse {
            axes: ["Error Semi-major axis", "Error Semi-minor axis"],
            angle: "Error Ellipse orientation",
        },
        ..ARGOS
    },
    PresetColumns { title: "Argos (Movebank)", ..MOVEBANK },
    PresetColumns { error: ErrorColumns::Sigma("uncertainty [nm]"), ..THUNDERSTORM },
    PresetColumns { error: ErrorColumns::Sigma("uncertainty_xy [nm]"), ..THUNDERSTORM },
    PresetColumns {
        preset: Preset::Gaia,
        title: "Gaia",
        id: Some("source_id"),
        position: ["ra", "dec"],
        error: ErrorColumns::Correlated {
            sigmas: ["ra_error", "dec_error"],
            corr: Some("ra_dec_corr"),
        },
        unit: RADIUS * (1.0 / MAS_TO_A_DEGREE).to_radians(),
        remark: " in mas",
        ..USUAL
    },
];

impl PresetColumns {
    /// One of its columns. R and Movebank's own service respell the names of tracks.
    pub fn find(&self, names: &Names<'_>, name: &str) -> Option<usize> {
        if self.preset == Preset::Argos { names.find_loosely(name) } else { names.find(name) }
    }

    pub fn find_position(&self, names: &Names<'_>) -> Option<Vec<usize>> {
        self.position.iter().map(|name| self.find(names, name)).collect()
    }

    pub fn find_error(&self, names: &Names<'_>) -> Option<ErrorColumns<usize>> {
        self.error.find(|name| self.find(names, name))
    }

    /// The columns that look like errors and are no surprise, whichever of them is read.
    pub fn usual_errors(&self) -> impl Iterator<Item = &'static str> {
        let others = self.other_errors.iter().copied();
        self.error.all().into_iter().chain(self.second_error).chain(others)
    }
}

impl<T: Copy> ErrorColumns<T> {
    pub fn first(&self) -> T {
        match *self {
            ErrorColumns::Radius(first)
            | ErrorColumns::Sigma(first)
            | ErrorColumns::Correlated { sigmas: [first, _], .. }
            | ErrorColumns::Ellipse { axes: [first, _], .. }
            | ErrorColumns::Axes { sigmas: [first, ..], .. } => first,
        }
    }

    pub fn lengths(&self) -> Vec<T> {
        match *self {
            ErrorColumns::Radius(one) | ErrorColumns::Sigma(one) => vec![one],
            ErrorColumns::Correlated { sigmas, .. } => sigmas.into(),
            ErrorColumns::Ellipse { axes, .. } => axes.into(),
            ErrorColumns::Axes { sigmas, .. } => sigmas.into(),
        }
    }

    /// All but the correlation, which may be absent.
    pub fn required(&self) -> Vec<T> {
        let mut columns = self.lengths();
        if let ErrorColumns::Ellipse { angle, .. } = *self {
            columns.push(angle);
        }
        columns
    }

    pub fn all(&self) -> Vec<T> {
        let mut columns = self.required();
        if let ErrorColumns::Correlated { corr, .. } | ErrorColumns::Axes { corr, .. } = *self {
            columns.extend(corr);
        }
        columns
    }

    /// The same with each column looked up, if all that are required are found.
    pub fn find<U>(&self, find: impl Fn(T) -> Option<U>) -> Option<ErrorColumns<U>> {
        Some(match *self {
            ErrorColumns::Radius(one) => ErrorColumns::Radius(find(one)?),
            ErrorColumns::Sigma(one) => ErrorColumns::Sigma(find(one)?),
            ErrorColumns::Correlated { sigmas: [x, y], corr } => {
                ErrorColumns::Correlated { sigmas: [find(x)?, find(y)?], corr: corr.and_then(find) }
            }
            ErrorColumns::Ellipse { axes: [major, minor], angle } => {
                ErrorColumns::Ellipse { axes: [find(major)?, find(minor)?], angle: find(angle)? }
            }
            ErrorColumns::Axes { sigmas: [x, y, z], corr } => ErrorColumns::Axes {
                sigmas: [find(x)?, find(y)?, find(z)?],
                corr: corr.and_then(find),
            },
        })
    }
}
