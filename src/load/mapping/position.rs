//! Finds the columns of a position, and the system that it is in.

use super::units::degrees_in;
use crate::crs::Crs;
use crate::error::Result;
use crate::load::names::Names;
use crate::load::presets::PresetColumns;
use crate::load::settings::ColumnSettings;
use crate::message::message;
use crate::unit::Unit;

/// Right ascension and declination in degrees, as archives and VizieR name them.
const SKY_POSITIONS: [[&str; 2]; 6] = [
    ["ra", "dec"],
    ["RAJ2000", "DEJ2000"],
    ["RAJ2000", "DECJ2000"],
    ["_RAJ2000", "_DEJ2000"],
    ["RA_ICRS", "DE_ICRS"],
    ["RAdeg", "DEdeg"],
];

pub(super) struct Position {
    /// Empty if there are none.
    pub columns: Vec<usize>,
    pub on_sphere: bool,
    pub crs: Option<Crs>,
}

impl Position {
    pub fn find(
        names: &Names<'_>,
        settings: &ColumnSettings,
        source: Option<&PresetColumns>,
    ) -> Result<Position> {
        let mut position = Position::find_columns(names, settings, source)?;
        let geometry = names.header.geometry.as_ref();
        let geometry = geometry.filter(|geometry| position.columns.starts_with(&geometry.columns));
        let stated = geometry.and_then(|geometry| geometry.crs.as_ref());
        if let Some(crs) = settings.crs.as_ref().or(stated) {
            crs.expect_degrees().map_err(|problem| names.error(problem))?;
        }
        if let Some(crs) = &settings.crs {
            let are_degrees_by_name =
                position.on_sphere && (geometry.is_none() || settings.on_sphere);
            position.put_in(crs, are_degrees_by_name, names)?;
        } else if let Some(geometry) =
            geometry.filter(|geometry| geometry.is_on_sphere() == position.on_sphere)
        {
            position.crs.clone_from(&geometry.crs);
        }
        position.expect_degrees(names)?;
        Ok(position)
    }

    fn of(columns: impl Into<Vec<usize>>, on_sphere: bool) -> Position {
        Position { columns: columns.into(), on_sphere, crs: None }
    }

    fn find_columns(
        names: &Names<'_>,
        settings: &ColumnSettings,
        source: Option<&PresetColumns>,
    ) -> Result<Position> {
        if !settings.position.is_empty() {
            return Ok(Position::of(names.require_all(&settings.position)?, settings.on_sphere));
        }
        if let Some(geometry) = &names.header.geometry {
            return Ok(Position::of(geometry.columns, geometry.is_on_sphere()));
        }
        if let Some(source) = source {
            let columns = source
                .find_position(names)
                .map_or_else(|| names.require_all(&source.position), Ok)?;
            return Ok(Position::of(columns, source.on_sphere));
        }
        Position::by_usual_names(names, settings.crs.as_ref())
    }

    /// By hazedb's own names for the columns.
    pub fn by_usual_names(names: &Names<'_>, crs: Option<&Crs>) -> Result<Position> {
        let flat = names.axes("");
        let longitude = names.find_any(&["lon", "longitude", "lng", "long"]);
        let latitude = names.find_any(&["lat", "latitude"]);
        let Some(place) = longitude.zip(latitude).map(<[usize; 2]>::from) else {
            let on_the_sky = SKY_POSITIONS.iter().find_map(|pair| names.require_all(pair).ok());
            return Ok(match on_the_sky {
                Some(columns) if flat.is_empty() && names.axes("min").is_empty() => {
                    Position::of(columns, true)
                }
                _ => Position::of(flat, false),
            });
        };
        match crs.map(Crs::is_geographic) {
            _ if flat.len() < 2 => Ok(Position::of(place, true)),
            Some(true) => Ok(Position::of(place, true)),
            Some(false) => Ok(Position::of(flat, false)),
            None => Err(names.error(
                "both x,y and a longitude and latitude give a position; choose with --coords or --lonlat",
            )),
        }
    }

    fn put_in(&mut self, crs: &Crs, are_degrees_by_name: bool, names: &Names<'_>) -> Result<()> {
        if are_degrees_by_name && !crs.is_geographic() {
            let problem = message!(
                "it has longitudes and latitudes, {crs} is projected, and positions are not reprojected; "
            );
            return Err(names.error(
                problem.then("name its projected columns with --coords, or build without --crs"),
            ));
        }
        // A height is no axis of the sphere.
        if crs.is_geographic() && self.columns.len() != 2 {
            let problem = message!("{crs} needs a longitude and a latitude; ");
            return Err(names.error(problem.then("name those two columns with --lonlat")));
        }
        self.on_sphere = crs.is_geographic();
        self.crs = Some(crs.clone());
        Ok(())
    }

    fn expect_degrees(&self, names: &Names<'_>) -> Result<()> {
        let header = names.header;
        let is_other_unit = |unit: &str| match degrees_in(unit) {
            Some(degrees) => degrees != 1.0,
            None => Unit::named(unit).is_some(),
        };
        for &column in self.columns.iter().filter(|_| self.on_sphere) {
            if let Some(unit) = header.unit(column).filter(|unit| is_other_unit(unit)) {
                let problem = format!("its unit is {unit}; convert it to degrees");
                return Err(header.error(header.line, Some(column), problem));
            }
        }
        Ok(())
    }
}

pub(super) fn find_corners(names: &Names<'_>, position_axes: usize) -> Result<Vec<usize>> {
    let low = names.axes("min");
    let high = names.axes("max");
    let fits_position = position_axes == 0 || low.is_empty() || low.len() == position_axes;
    if low.len() != high.len() || !fits_position {
        return Err(names.error(
            "a box needs a minimum and a maximum along each axis, like xmin,ymin,xmax,ymax",
        ));
    }
    Ok([low, high].concat())
}
