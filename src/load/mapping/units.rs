//! The units that a table states for its coordinates and angles.

use super::Mapping;
use crate::error::Result;
use crate::geometry::Space;
use crate::load::header::Header;
use crate::load::presets::ErrorColumns;
use crate::unit::Unit;

/// The survey foot passes for the foot.
const UNIT_TOLERANCE: f64 = 1e-5;

/// The degrees in a unit of angle, as Astropy and VizieR name it.
pub(super) fn degrees_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "deg" | "degree" | "degrees" => 1.0,
        "rad" | "radian" | "radians" => 1f64.to_degrees(),
        "mrad" => 1e-3f64.to_degrees(),
        "h" | "hourangle" => 15.0,
        "arcmin" => 1.0 / 60.0,
        "arcsec" => 1.0 / 3600.0,
        "mas" => 1.0 / 3.6e6,
        _ => return None,
    })
}

/// The unit of a column's numbers. Sexagesimal cells have become degrees by then.
pub(super) fn unit_as_read(header: &Header, column: usize) -> Option<&str> {
    header.unit(column).map(|unit| if header.is_sexagesimal(column) { "deg" } else { unit })
}

impl Mapping {
    /// The different units that a table states for flat axes.
    pub fn stated_axis_units<'a>(&self, header: &'a Header) -> Vec<&'a str> {
        let flat = self.coordinates().filter(|_| self.space != Space::Sphere);
        let mut units = Vec::from_iter(flat.filter_map(|column| unit_as_read(header, column)));
        units.sort_unstable();
        units.dedup();
        units
    }

    /// Positions are never converted, so they must come in the unit of their reference system.
    pub fn expect_unit_of_system(&self, header: &Header) -> Result<()> {
        let Some(crs) = &self.crs else { return Ok(()) };
        let Some(metres) = crs.unit_in_metres() else { return Ok(()) };
        for column in self.coordinates() {
            let Some(name) = unit_as_read(header, column) else { continue };
            let differs = |unit: Unit| (unit.factor() / metres - 1.0).abs() > UNIT_TOLERANCE;
            if Unit::named(name).is_some_and(differs) {
                let problem =
                    format!("its unit is {name}, and that of {crs} is {metres} m; convert it");
                return Err(header.error(header.line, Some(column), problem));
            }
        }
        Ok(())
    }

    pub(super) fn scale_angle(&mut self, header: &Header) -> Result<()> {
        for error in &self.errors {
            let ErrorColumns::Ellipse { angle, .. } = *error else { continue };
            let Some(unit) = unit_as_read(header, angle) else { continue };
            self.angle_scale = degrees_in(unit).ok_or_else(|| {
                let problem = format!("hazedb knows no angle in {unit:?}; convert it to degrees");
                header.error(header.line, Some(angle), problem)
            })?;
        }
        Ok(())
    }
}
