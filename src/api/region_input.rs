//! Regions as they are published.

use std::path::Path;

use super::Info;
use crate::error::Result;
use crate::geometry::Region;
use crate::load::{RegionSettings, RegionSource, Regions};
use crate::notice::Notice;

/// Features to make regions of, for the queries of one file.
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
    /// Reads a file of WKT or GeoJSON, which may be gzipped.
    pub fn file(path: impl AsRef<Path>) -> RegionInput {
        RegionInput(RegionSettings::new(RegionSource::File(path.as_ref().to_owned())))
    }

    /// Reads WKT or GeoJSON.
    pub fn text(text: impl Into<String>) -> RegionInput {
        RegionInput(RegionSettings::new(RegionSource::Text(text.into())))
    }

    /// Names the property that labels features. The default is `name`. A feature without it goes
    /// by its id, or else by its number.
    pub fn label(mut self, property: impl Into<String>) -> Self {
        self.0.label = Some(property.into());
        self
    }

    /// A labelled region for each feature. Those without a polygon are passed over and counted.
    pub fn features(&self, file: &Info) -> Result<Regions> {
        self.0.features(file.space)
    }

    /// The union of all polygons, less their holes.
    pub fn polygon(&self, file: &Info) -> Result<(Region, Vec<Notice>)> {
        self.0.whole(file.space, Region::of_polygons)
    }

    /// The points within `within` of the line strings.
    pub fn along(&self, within: f64, file: &Info) -> Result<(Region, Vec<Notice>)> {
        self.0.whole(file.space, |shapes| Region::along_lines(shapes, within))
    }
}
