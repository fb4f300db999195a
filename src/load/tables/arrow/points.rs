//! A column of points, as GeoParquet and GeoArrow keep them.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, Float64Array};
use geo_traits::{CoordTrait, GeometryTrait, GeometryType, PointTrait};

use super::texts::binary_values;
use crate::load::batch::NumberColumn;

const NO_POINT: [f64; 2] = [NumberColumn::BLANK; 2];

/// The x and the y of each row, blank where it is null or empty. Or else the first row that is no point.
pub(super) fn read(array: &dyn Array) -> Result<[ArrayRef; 2], usize> {
    let bytes = binary_values(array);
    let mut axes = [(); 2].map(|()| Vec::with_capacity(array.len()));
    for row in 0..array.len() {
        let point = match &bytes {
            _ if array.is_null(row) => Some(NO_POINT),
            Some(bytes) => from_wkb(bytes(row)),
            None => point_at(array, row),
        };
        let [x, y] = point.ok_or(row)?;
        axes[0].push(x);
        axes[1].push(y);
    }
    Ok(axes.map(|values| Arc::new(Float64Array::from(values)) as ArrayRef))
}

/// A point that is kept as fields or as a list.
pub(in crate::load) fn point_at(array: &dyn Array, row: usize) -> Option<[f64; 2]> {
    from_fields(array, row).or_else(|| from_list(array, row))
}

fn from_wkb(bytes: &[u8]) -> Option<[f64; 2]> {
    /// A point with a system's code, a height and a measure. The parser has no limit on nesting.
    const MAX_POINT_BYTES: usize = 41;
    if bytes.len() > MAX_POINT_BYTES {
        return None;
    }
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
