//! Objects as GeoJSON: a point for each component, with the other columns as its properties.

use std::io::{self, Write};

use anyhow::Result;
use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::SchemaRef;
use hazedb::{Info, Space};
use serde_json::{Map, Value, json};

use super::cells::{Cell, Column};
use super::{Encoder, json};
use crate::{note, usage};

/// Readers take a null `crs` for longitude and latitude, and this for coordinates on no map.
const NO_SYSTEM: &str = r#"LOCAL_CS["unknown"]"#;

pub struct GeoJson {
    schema: SchemaRef,
    space: Space,
    /// The member that says what the coordinates are, unless they are those of RFC 7946.
    crs: Option<Value>,
    has_rows: bool,
}

impl GeoJson {
    pub fn new(schema: SchemaRef, file: &Info) -> Result<GeoJson> {
        let space = file.space;
        if space.dimensions() != 2 {
            return Err(usage(format!(
                "GeoJSON needs two dimensions, and the file has {space}; use --format csv"
            )));
        }
        let system = match &file.crs {
            Some(crs) if crs.is_wgs84() => None,
            Some(crs) => Some(crs.definition().replacen("EPSG:", "urn:ogc:def:crs:EPSG::", 1)),
            None => (space != Space::Sphere).then(|| NO_SYSTEM.to_owned()),
        };
        if system.is_some() {
            note(
                "warning: these are not the longitudes and latitudes on WGS 84 that GeoJSON should \
                 have; a crs member says so, which GDAL heeds and web maps do not",
            );
        }
        let crs = system.map(|name| json!({"type": "name", "properties": {"name": name}}));
        Ok(GeoJson { schema, space, crs, has_rows: false })
    }

    fn start(&self, out: &mut dyn Write) -> io::Result<()> {
        let crs = self.crs.as_ref().map(|crs| format!(r#""crs":{crs},"#)).unwrap_or_default();
        write!(out, r#"{{"type":"FeatureCollection",{crs}"features":["#)
    }
}

impl Encoder for GeoJson {
    fn write(&mut self, batch: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
        let axes = if self.space == Space::Sphere { ["lon", "lat"] } else { ["x", "y"] };
        let columns = Column::all_of(batch);
        for row in 0..batch.num_rows() {
            let mut properties = Map::new();
            for (field, column) in self.schema.fields().iter().zip(&columns) {
                if !matches!(column.cell(row), Cell::Null) {
                    properties.insert(field.name().clone(), json::value(column.cell(row)));
                }
            }
            let mut point = axes.map(|axis| {
                let centre = properties.shift_remove(axis);
                let end = |suffix: &str| properties.get(&format!("{axis}{suffix}"))?.as_f64();
                centre.or_else(|| Some(end("min")?.midpoint(end("max")?).into()))
            });
            if self.space == Space::Sphere
                && let Some(lon) = point[0].as_ref().and_then(Value::as_f64)
                && lon.abs() > 180.0
            {
                point[0] = Some((lon - 360f64.copysign(lon)).into());
            }
            let feature = json!({
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": point},
                "properties": properties,
            });
            if self.has_rows {
                out.write_all(b",")?;
            } else {
                self.start(out)?;
            }
            self.has_rows = true;
            write!(out, "\n{}", json::text(&feature))?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if !self.has_rows {
            self.start(out)?;
        }
        out.write_all(b"\n]}\n")
    }
}
