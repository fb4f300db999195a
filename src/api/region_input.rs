//! Regions as they are published.

use std::path::Path;

use super::Info;
use crate::crs::Crs;
use crate::error::Result;
use crate::geometry::Region;
use crate::load::{Destination, RegionSettings, RegionSource, Regions};
use crate::notice::Notice;

/// Features to make regions of, for the queries of one file.
///
/// If they state another reference system than the file's, they are reprojected. Where that cannot
/// be done, the error names both.
///
/// ```
/// use hazedb::{Database, Object, RangeQuery, RegionInput};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let database = Database::build(&path, [Object::point("a", [1.0, 1.0])?])?;
/// let text = r#"{"type": "Feature", "properties": {"code": "K9"},
///     "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [0, 4], [0, 0]]]}}"#;
/// let found = RegionInput::text(text).label("code").features(&database.info())?;
/// assert_eq!(found.labels, ["K9"]);
/// assert_eq!(database.range(&RangeQuery::new(found.regions[0].clone()))?.len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RegionInput(RegionSettings);

impl RegionInput {
    /// Reads a shapefile, a GeoPackage, GeoParquet, GeoJSON or WKT, which may be in a ZIP archive.
    pub fn file(path: impl AsRef<Path>) -> RegionInput {
        RegionInput(RegionSettings::new(RegionSource::File(path.as_ref().to_owned())))
    }

    /// Reads WKT or GeoJSON.
    pub fn text(text: impl Into<String>) -> RegionInput {
        RegionInput(RegionSettings::new(RegionSource::Text(text.into())))
    }

    /// Takes each feature's label, and its geometry as WKB. No bytes stand for no geometry.
    pub fn wkb(features: impl IntoIterator<Item = (String, Vec<u8>)>) -> RegionInput {
        RegionInput(RegionSettings::new(RegionSource::Wkb(features.into_iter().collect())))
    }

    /// Chooses among the layers of a GeoPackage, or the shapefiles of an archive.
    pub fn layer(mut self, name: impl Into<String>) -> Self {
        self.0.layer = Some(name.into());
        self
    }

    /// Names the features' reference system, in place of any that they state.
    pub fn crs(mut self, crs: Crs) -> Self {
        self.0.crs = Some(crs);
        self
    }

    /// Makes each edge take the shorter way round in longitude. A ring that then circles the globe
    /// holds the nearer pole.
    pub fn wrap(mut self, wrap: bool) -> Self {
        self.0.wrap = wrap;
        self
    }

    /// Names the property that labels features. The default is `name`. A feature without it goes
    /// by its id, or else by its number.
    pub fn label(mut self, property: impl Into<String>) -> Self {
        self.0.label = Some(property.into());
        self
    }

    /// A labelled region for each feature. Those without a polygon are passed over and counted.
    pub fn features(&self, file: &Info) -> Result<Regions> {
        self.0.features(destination(file))
    }

    /// The union of all polygons, less their holes.
    pub fn polygon(&self, file: &Info) -> Result<(Region, Vec<Notice>)> {
        self.0.polygon(destination(file))
    }

    /// The points within `within` of the line strings.
    pub fn along(&self, within: f64, file: &Info) -> Result<(Region, Vec<Notice>)> {
        self.0.along(within, destination(file))
    }
}

fn destination(file: &Info) -> Destination<'_> {
    Destination { space: file.space, crs: file.crs.as_ref() }
}
