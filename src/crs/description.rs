//! What WKT and PROJJSON both say of a system.

use super::{Crs, datums, methods};
use crate::error::excerpt;

/// A unit that is this near a degree is one.
const DEGREE_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum SystemKind {
    Geographic,
    Projected,
    /// Coordinates that are tied to no place.
    Local,
    #[default]
    Other,
}

#[derive(Default)]
pub(super) struct Description {
    pub kind: SystemKind,
    pub name: String,
    pub epsg: Option<u32>,
    /// A PROJ string that the writer added, because the rest would be misread.
    pub proj: Option<String>,
    pub datum: DatumDescription,
    pub method: String,
    pub parameters: Vec<Parameter>,
    /// The unit of the axes, in metres or in degrees.
    pub unit: f64,
}

#[derive(Default)]
pub(super) struct DatumDescription {
    pub name: String,
    /// The code of the geographic system on this datum.
    pub epsg: Option<u32>,
    pub semi_major_axis: Option<f64>,
    /// Zero for a sphere.
    pub inverse_flattening: f64,
    /// In degrees east of Greenwich.
    pub prime_meridian: f64,
    /// Three or seven numbers of a Helmert transformation, or none.
    pub to_wgs84: Vec<f64>,
}

pub(super) struct Parameter {
    pub name: String,
    /// In degrees, in metres, or a plain number.
    pub value: f64,
}

impl Description {
    /// `None` for a local system.
    pub fn into_crs(self) -> Option<Crs> {
        if self.kind == SystemKind::Local {
            return None;
        }
        let name = match self.epsg.map(Crs::of_epsg) {
            Some(known) if known.is_defined() || known.has_other_angles => return Some(known),
            Some(unknown) => unknown.name,
            None => excerpt(&self.name),
        };
        let geographic = self.kind == SystemKind::Geographic;
        if geographic && (self.unit - 1.0).abs() >= DEGREE_TOLERANCE {
            return Some(Crs::in_other_angles(name));
        }
        Some(match self.proj.clone().or_else(|| self.proj_string()) {
            // Two systems without a name could not be told apart in a message.
            Some(proj) if ["", "unknown", "unnamed"].contains(&&*name) => {
                Crs::of_proj(excerpt(&proj), &proj)
            }
            Some(proj) => Crs::of_proj(name, &proj),
            None => Crs { geographic, ..Crs::by_name(name) },
        })
    }

    fn proj_string(&self) -> Option<String> {
        let datum = datums::proj_terms(&self.datum)?;
        match self.kind {
            SystemKind::Geographic => Some(format!("+proj=longlat {datum}")),
            SystemKind::Projected => {
                let method = methods::proj_terms(self)?;
                let datum = methods::own_sphere(self).unwrap_or(datum);
                Some(format!("{method} {datum} +to_meter={}", self.unit))
            }
            _ => None,
        }
    }
}
