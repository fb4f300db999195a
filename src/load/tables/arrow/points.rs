//! A column of points, as GeoParquet and GeoArrow keep them.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, Float64Array};
use arrow_schema::Schema;
use geo_traits::{CoordTrait, GeometryTrait, GeometryType, PointTrait};
use serde_json::Value;

use super::texts::binary_values;
use crate::load::batch::NumberColumn;
use crate::load::tables::crs;

const NO_POINT: [f64; 2] = [NumberColumn::BLANK; 2];

pub(super) struct PointColumn {
    pub column: usize,
    pub on_sphere: bool,
}

impl PointColumn {
    /// From the metadata under the key `geo`, where no reference system means longitude and latitude.
    pub fn of_geoparquet(geo: &str, names: &[String]) -> Option<PointColumn> {
        let geo: Value = serde_json::from_str(geo).ok()?;
        let column = names.iter().position(|name| geo["primary_column"] == **name)?;
        let crs = geo["columns"][&names[column]].get("crs");
        Some(PointColumn { column, on_sphere: crs.is_none_or(crs::is_geographic) })
    }

    /// The first column of a GeoArrow type, where no reference system means an unknown one.
    pub fn of_geoarrow(schema: &Schema) -> Option<PointColumn> {
        let is_geometry = |name: &str| name.starts_with("geoarrow.");
        let mut fields = schema.fields().iter();
        let column =
            fields.position(|field| field.extension_type_name().is_some_and(is_geometry))?;
        let metadata = schema.field(column).extension_type_metadata().unwrap_or_default();
        let metadata: Value = serde_json::from_str(metadata).unwrap_or_default();
        // Some writers put a system's PROJJSON in a string.
        let inner = metadata["crs"].as_str().and_then(|text| serde_json::from_str(text).ok());
        let on_sphere = crs::is_geographic(inner.as_ref().unwrap_or(&metadata["crs"]));
        Some(PointColumn { column, on_sphere })
    }
}

/// The x and the y of each row, blank where it is null or empty. Or else the first row that is no point.
pub(super) fn read(array: &dyn Array) -> Result<[ArrayRef; 2], usize> {
    let bytes = binary_values(array);
    let mut axes = [(); 2].map(|()| Vec::with_capacity(array.len()));
    for row in 0..array.len() {
        let point = match &bytes {
            _ if array.is_null(row) => Some(NO_POINT),
            Some(bytes) => from_wkb(bytes(row)),
            None => from_fields(array, row).or_else(|| from_list(array, row)),
        };
        let [x, y] = point.ok_or(row)?;
        axes[0].push(x);
        axes[1].push(y);
    }
    Ok(axes.map(|values| Arc::new(Float64Array::from(values)) as ArrayRef))
}

fn from_wkb(bytes: &[u8]) -> Option<[f64; 2]> {
    let geometry = wkb::reader::read_wkb(bytes).ok()?;
    let GeometryType::Point(point) = geometry.as_type() else { return None };
    Some(point.coord().map_or(NO_POINT, |coord| [coord.x(), coord.y()]))
}

fn from_fields(array: &dyn Array, row: usize) -> Option<[f64; 2]> {
    let [x, y, ..] = array.as_struct_opt()?.columns() else { return None };
    Some([coordinate(x, row)?, coordinate(y, row)?])
}

fn from_list(array: &dyn Array, row: usize) -> Option<[f64; 2]> {
    let lists = array.as_fixed_size_list_opt().filter(|lists| lists.value_length() >= 2)?;
    let first = row * lists.value_length() as usize;
    Some([coordinate(lists.values(), first)?, coordinate(lists.values(), first + 1)?])
}

fn coordinate(array: &dyn Array, index: usize) -> Option<f64> {
    let values = array.as_primitive_opt::<Float64Type>()?;
    Some(if values.is_null(index) { NumberColumn::BLANK } else { values.value(index) })
}
