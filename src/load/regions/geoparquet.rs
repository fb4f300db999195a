//! Features from GeoParquet, or from a column of Parquet's own GEOMETRY or GEOGRAPHY.

use std::fs::File;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};

use super::{Feature, LabelProperty, Layer, MAX_FEATURES, MAX_GEOMETRY_BYTES, StatedCrs};
use crate::error::{Error, Result};
use crate::geometry::{Point, Shapes};
use crate::load::tables::arrow::{ParquetFile, binary_values, point_at};
use crate::message::message;

/// A row may hold a whole country.
const BATCH_ROWS: usize = 64;

pub(super) fn read(path: &Path, file: File, label: LabelProperty<'_>) -> Result<Layer> {
    let file = ParquetFile::open(path, file)?;
    let names = file.names();
    let geometry = file.geometry().ok_or_else(|| {
        Error::argument(
            "it is Parquet without a column of geometries; write it with GeoPandas' to_parquet",
        )
    })?;
    let label = label.find(names.iter().map(String::as_str)).filter(|&at| at != geometry.column);
    let mut columns = Vec::from_iter(label.into_iter().chain([geometry.column]));
    columns.sort_unstable();
    if file.rows() > MAX_FEATURES as u64 {
        return Err(Error::argument(super::too_many_features()));
    }
    if file.unpacked_bytes(&columns) > MAX_GEOMETRY_BYTES {
        return Err(super::too_much_geometry());
    }
    let mut layer = Layer { has_great_circles: geometry.has_great_circles, ..Layer::default() };
    layer.crs = geometry.crs.map_or(StatedCrs::Nothing, StatedCrs::Named);
    layer.note_properties(names.iter().filter(|name| **name != names[geometry.column]));
    let mut batches = file.batches(&columns, BATCH_ROWS)?;
    while let Some(batch) = file.next_batch(&mut batches)? {
        let array = |column: usize| batch.column(usize::from(column != columns[0]));
        let labels = match label {
            Some(column) => file.texts(column, array(column))?,
            None => vec![None; batch.num_rows()],
        };
        let geometries = array(geometry.column);
        let wkb = binary_values(geometries);
        for (row, label) in labels.into_iter().enumerate() {
            let mut feature = Feature { label, ..Feature::default() };
            let pushed = match &wkb {
                _ if geometries.is_null(row) => layer.push(feature),
                Some(wkb) => layer.push_wkb(feature, wkb(row)),
                None => match add_lists(geometries, row, &geometry.encoding, &mut feature.shapes) {
                    Some(()) => layer.push(feature),
                    None => Err(message!(
                        "its geometries are not the {:?} that it says",
                        geometry.encoding
                    )),
                },
            };
            pushed.map_err(Error::argument)?;
        }
    }
    Ok(layer)
}

/// Adds a geometry that is kept as nested lists of points, as GeoArrow has it.
fn add_lists(array: &ArrayRef, row: usize, encoding: &str, shapes: &mut Shapes) -> Option<()> {
    match encoding {
        "point" | "multipoint" => shapes.point_count += 1,
        "linestring" => shapes.add_line(line(array, row)?),
        "polygon" => {
            let rings = list(array, row)?;
            shapes.add_polygon(
                (0..rings.len()).map(|ring| line(&rings, ring)).collect::<Option<_>>()?,
            );
        }
        _ => {
            let members = list(array, row)?;
            for member in 0..members.len() {
                add_lists(&members, member, encoding.strip_prefix("multi")?, shapes)?;
            }
        }
    }
    Some(())
}

fn list(array: &ArrayRef, row: usize) -> Option<ArrayRef> {
    Some(array.as_list_opt::<i32>()?.value(row))
}

fn line(array: &ArrayRef, row: usize) -> Option<Vec<Point>> {
    let points = list(array, row)?;
    (0..points.len()).map(|index| point_at(&points, index)).collect()
}
