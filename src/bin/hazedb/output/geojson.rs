//! Objects as GeoJSON: a point for each component, with the other columns as its properties.

use std::io::{self, Write};

use anyhow::Result;
use hazedb::Space;
use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::SchemaRef;
use serde_json::{Map, json};

use super::cells::{Cell, Column};
use super::{Encoder, json};
use crate::usage;

pub struct GeoJson {
    schema: SchemaRef,
    space: Space,
    has_rows: bool,
}

impl GeoJson {
    pub fn new(schema: SchemaRef, space: Space) -> Result<GeoJson> {
        if space.dimensions() != 2 {
            return Err(usage(format!(
                "GeoJSON needs two dimensions, and the file has {space}; use --format csv"
            )));
        }
        Ok(GeoJson { schema, space, has_rows: false })
    }

    fn start(&self, out: &mut dyn Write) -> io::Result<()> {
        // A null reference system says that these are no longitudes and latitudes.
        let crs = if self.space == Space::Sphere { "" } else { r#""crs":null,"# };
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
            let point = axes.map(|axis| {
                let centre = properties.shift_remove(axis);
                let end = |suffix: &str| properties.get(&format!("{axis}{suffix}"))?.as_f64();
                centre.or_else(|| Some(end("min")?.midpoint(end("max")?).into()))
            });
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
