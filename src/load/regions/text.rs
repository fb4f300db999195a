//! Regions from a text of WKT or GeoJSON.

use super::{LabelProperty, Layer, StatedCrs, geojson, wkt};
use crate::error::{Error, Result};
use crate::geometry::Region;
use crate::load::foreign::{names_geometry, table_of_wkt};
use crate::load::formats::RECORD_SEPARATOR;

/// A text is parsed whole, into several times its size.
pub(super) const MAX_TEXT_BYTES: usize = 128 << 20;

pub(super) fn read(text: &str, label: LabelProperty<'_>) -> Result<Layer> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(too_long());
    }
    // A DOS text may end in Control-Z.
    let text = text.trim_start_matches('\u{feff}').trim().trim_end_matches(['\x1a', '\0']).trim();
    if text.is_empty() {
        Err(Error::argument("it is empty; give WKT or GeoJSON"))
    } else if text.starts_with(['{', char::from(RECORD_SEPARATOR)]) {
        geojson::read(text, label)
    } else if let Some((column, delimiter)) = column_of_wkt(text) {
        Err(Error::argument(table_of_wkt(column, delimiter)))
    } else {
        wkt::read(text)
    }
}

/// The name of a table's column of geometries, and the table's delimiter.
fn column_of_wkt(text: &str) -> Option<(&str, char)> {
    let header = text.lines().next().filter(|header| !header.contains('('))?;
    [',', ';', '\t'].into_iter().find_map(|delimiter| {
        let column = header.split(delimiter).find(|name| names_geometry(name))?;
        Some((column.trim_matches('"'), delimiter))
    })
}

pub(super) fn too_long() -> Error {
    Error::argument(
        "its text is longer than the limit of 128 MiB; simplify it, or give a shapefile",
    )
}

impl Layer {
    /// Without a file to reproject it for, a region can only tell that it is in another system.
    fn warn_of_system(&self) -> impl Fn(Region) -> Region + use<> {
        let is_foreign = matches!(&self.crs, StatedCrs::Named(crs) if !crs.is_wgs84());
        move |region| if is_foreign { region.not_reprojected() } else { region }
    }
}

impl Region {
    /// The union of the polygons and multipolygons in a WKT or GeoJSON text, less their holes.
    /// A text may hold several geometries, one after another.
    ///
    /// Coordinates are taken as they are. [`RegionInput`](crate::RegionInput) reprojects them, and
    /// reads more formats.
    pub fn parse_polygon(text: &str) -> Result<Region> {
        let mut layer = read(text, LabelProperty::NAME)?;
        Region::of_polygons(layer.take_shapes()).map(layer.warn_of_system())
    }

    /// Like [`Region::parse_polygon`], with a region for each feature and its `name` property. A
    /// feature without one goes by its id, or else its number, and one without a polygon is left out.
    pub fn parse_named_polygons(text: &str) -> Result<Vec<(String, Region)>> {
        let layer = read(text, LabelProperty::NAME)?;
        let warn = layer.warn_of_system();
        let found = layer.into_regions()?;
        Ok(found.labels.into_iter().zip(found.regions.into_iter().map(warn)).collect())
    }

    /// Like [`Region::along`], for the line strings in a WKT or GeoJSON text.
    pub fn parse_along(text: &str, within: f64) -> Result<Region> {
        let mut layer = read(text, LabelProperty::NAME)?;
        Region::along_lines(layer.take_shapes(), within).map(layer.warn_of_system())
    }
}
