//! Gives ids back in the integer type that their table had.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{ArrayRef, ArrowPrimitiveType, PrimitiveArray};
use arrow_schema::{DataType, Field};
use hazedb::Query;

/// The types of the ids of a query's two files, which are the same if it has one.
#[derive(Clone)]
pub struct IdTypes {
    pub left: DataType,
    pub right: DataType,
}

impl IdTypes {
    pub const TEXT: IdTypes = IdTypes { left: DataType::Utf8, right: DataType::Utf8 };

    /// A column of a query's rows as the package gives it.
    pub fn retyped(&self, field: &Field, query: &Query) -> Field {
        let of_pairs = matches!(query, Query::Join(_) | Query::Match(_) | Query::Crossmatch(_));
        let id_type = match field.name().as_str() {
            "left" if of_pairs => &self.left,
            "right" if of_pairs => &self.right,
            "id" => &self.left,
            name if matches!(query, Query::Knn(_)) && name.starts_with("id_") => &self.left,
            _ => field.data_type(),
        };
        field.clone().with_data_type(id_type.clone())
    }
}

/// A column of ids in a type. `None` if that cannot hold one of them.
pub fn cast(ids: &ArrayRef, id_type: &DataType) -> Option<ArrayRef> {
    match id_type {
        DataType::Int8 => parse::<Int8Type>(ids),
        DataType::Int16 => parse::<Int16Type>(ids),
        DataType::Int32 => parse::<Int32Type>(ids),
        DataType::Int64 => parse::<Int64Type>(ids),
        DataType::UInt8 => parse::<UInt8Type>(ids),
        DataType::UInt16 => parse::<UInt16Type>(ids),
        DataType::UInt32 => parse::<UInt32Type>(ids),
        DataType::UInt64 => parse::<UInt64Type>(ids),
        _ => None,
    }
}

fn parse<T: ArrowPrimitiveType<Native: std::str::FromStr>>(ids: &ArrayRef) -> Option<ArrayRef> {
    let mut values = Vec::with_capacity(ids.len());
    for id in ids.as_string_opt::<i32>()? {
        values.push(id.filter(|id| is_plain(id))?.parse().ok()?);
    }
    Some(Arc::new(PrimitiveArray::<T>::new(values.into(), None)))
}

/// `007` and `+7` parse, but are other ids than `7`.
fn is_plain(id: &str) -> bool {
    !matches!(id.as_bytes(), [b'+', ..] | [b'0', _, ..] | [b'-', b'0', ..])
}
