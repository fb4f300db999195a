//! Regions from a text of WKT or GeoJSON.

use super::geojson::RECORD_SEPARATOR;
use super::{LabelProperty, Layer, geojson, wkt};
use crate::error::{Error, Result};
use crate::geometry::Region;

/// A text is parsed whole, into several times its size.
pub(super) const MAX_TEXT_BYTES: usize = 128 << 20;

pub(super) fn read(text: &str, label: LabelProperty<'_>) -> Result<Layer> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(Error::argument(
            "the region's text is longer than the limit of 128 MiB; simplify it",
        ));
    }
    let text = text.trim_start_matches('\u{feff}').trim();
    if text.starts_with(['{', RECORD_SEPARATOR]) {
        geojson::read(text, label)
    } else {
        wkt::read(text)
    }
}

impl Region {
    /// The union of the polygons and multipolygons in a WKT or GeoJSON text, less their holes.
    /// A text may hold several geometries, one after another.
    pub fn parse_polygon(text: &str) -> Result<Region> {
        Region::of_polygons(read(text, LabelProperty::NAME)?.into_shapes())
    }

    /// A region for each feature of a GeoJSON text, with its `name` property. A feature without
    /// one goes by its id, or else its number, and one without a polygon is left out.
    ///
    /// [`RegionInput`](crate::RegionInput) reads more formats, and counts what it leaves out.
    pub fn parse_named_polygons(text: &str) -> Result<Vec<(String, Region)>> {
        let regions = read(text, LabelProperty::NAME)?.into_regions()?;
        Ok(regions.labels.into_iter().zip(regions.regions).collect())
    }

    /// Like [`Region::along`], for the line strings in a WKT or GeoJSON text.
    pub fn parse_along(text: &str, within: f64) -> Result<Region> {
        Region::along_lines(read(text, LabelProperty::NAME)?.into_shapes(), within)
    }
}
