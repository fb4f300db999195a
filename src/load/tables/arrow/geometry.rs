//! Finds a table's column of geometries, by what GeoParquet or GeoArrow says of it.

use arrow_schema::Schema;
use serde_json::Value;

use crate::crs::Crs;

pub(in crate::load) struct GeometryColumn {
    pub column: usize,
    /// `None` if its coordinates are in no known system.
    pub crs: Option<Crs>,
    /// `wkb`, or the kind of geometry that it keeps as nested lists.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub encoding: String,
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub has_great_circles: bool,
}

impl GeometryColumn {
    /// From the metadata under the key `geo`, where no reference system means longitude and latitude.
    pub(super) fn of_geoparquet(geo: &str, names: &[String]) -> Option<GeometryColumn> {
        let geo: Value = serde_json::from_str(geo).ok()?;
        let column = names.iter().position(|name| geo["primary_column"] == **name)?;
        let about = &geo["columns"][&names[column]];
        Some(GeometryColumn {
            column,
            crs: about.get("crs").map_or_else(|| Some(Crs::wgs84()), Crs::of_json),
            encoding: about["encoding"].as_str().unwrap_or("wkb").to_lowercase(),
            has_great_circles: about["edges"].as_str().is_some_and(|edges| edges != "planar"),
        })
    }

    /// The first column of a GeoArrow type, where no reference system means an unknown one.
    pub(super) fn of_geoarrow(schema: &Schema) -> Option<GeometryColumn> {
        schema.fields().iter().enumerate().find_map(|(column, field)| {
            let encoding = field.extension_type_name()?.strip_prefix("geoarrow.")?.to_owned();
            let about = field.extension_type_metadata().unwrap_or_default();
            let about: Value = serde_json::from_str(about).unwrap_or_default();
            let has_great_circles = about["edges"].as_str().is_some_and(|edges| edges != "planar");
            Some(GeometryColumn {
                column,
                crs: Crs::of_json(&about["crs"]),
                encoding,
                has_great_circles,
            })
        })
    }
}
