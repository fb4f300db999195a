//! Arrow arrays as cells that are to be stored.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Date64Type, TimestampMicrosecondType, TimestampMillisecondType,
    TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, downcast_integer_array};
use arrow_schema::{DataType, TimeUnit};

use super::numbers::{self, Narrow};
use super::texts::{self, Meaning, TextWriter};
use super::without_dictionary;
use crate::columns::{ColumnType, ValueRef};
use crate::load::keep::{KeptCell, KeptColumn};

const NANOSECONDS_TO_A_MICROSECOND: i128 = 1000;
const NANOSECONDS_TO_A_MILLISECOND: i128 = 1_000_000;
const NANOSECONDS_TO_A_SECOND: i128 = 1_000_000_000;
const NANOSECONDS_TO_A_DAY: i128 = 86_400 * NANOSECONDS_TO_A_SECOND;
/// Between the items of a list, as in GBIF's text files.
const ITEM_SEPARATOR: u8 = b';';
const FIELD_SEPARATOR: u8 = b',';

/// `None` if the array's type cannot be stored. Cells of text are appended to `text`.
pub(super) fn read(array: &dyn Array, meaning: Meaning, text: &mut Vec<u8>) -> Option<KeptColumn> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    Some(match array.data_type() {
        DataType::Null => column(None, vec![KeptCell::Null; array.len()]),
        DataType::Boolean => {
            typed(ColumnType::Bool, array.as_boolean().iter().map(|cell| cell.map(ValueRef::Bool)))
        }
        DataType::Date32 => times::<Date32Type>(array, NANOSECONDS_TO_A_DAY),
        DataType::Date64 => times::<Date64Type>(array, NANOSECONDS_TO_A_MILLISECOND),
        DataType::Timestamp(unit, _) => match unit {
            Second => times::<TimestampSecondType>(array, NANOSECONDS_TO_A_SECOND),
            Millisecond => times::<TimestampMillisecondType>(array, NANOSECONDS_TO_A_MILLISECOND),
            Microsecond => times::<TimestampMicrosecondType>(array, NANOSECONDS_TO_A_MICROSECOND),
            Nanosecond => times::<TimestampNanosecondType>(array, 1),
        },
        data_type if data_type.is_integer() => integers(array, text)?,
        data_type if data_type.is_floating() => {
            let numbers = numbers::read(array, Narrow::AsDecimal)?;
            let floats = numbers.values().iter().map(|&float| ValueRef::Float(float));
            typed(ColumnType::Float, floats.map(|float| (!float.is_empty()).then_some(float)))
        }
        // A decimal is an int or a float as its digits are, and text if they are too many.
        data_type if data_type.is_numeric() => column(
            None,
            spelled(array.len(), texts::writer(array, meaning)?, KeptCell::Untyped, text),
        ),
        _ => {
            let cells = spelled(array.len(), nested_writer(array, meaning)?, KeptCell::Text, text);
            column(Some(ColumnType::Text), cells)
        }
    })
}

fn column(stated_type: Option<ColumnType>, cells: Vec<KeptCell>) -> KeptColumn {
    KeptColumn { cells, stated_type, rounded_times: 0 }
}

fn typed(
    column_type: ColumnType,
    values: impl Iterator<Item = Option<ValueRef<'static>>>,
) -> KeptColumn {
    let cells = values.map(|value| value.map_or(KeptCell::Null, KeptCell::Typed));
    column(Some(column_type), cells.collect())
}

fn integers(array: &dyn Array, text: &mut Vec<u8>) -> Option<KeptColumn> {
    let mut cell = |integer: Option<i128>| {
        let Some(integer) = integer else { return KeptCell::Null };
        i64::try_from(integer).map(ValueRef::Int).map(KeptCell::Typed).unwrap_or_else(|_| {
            let start = text.len();
            text.extend_from_slice(integer.to_string().as_bytes());
            KeptCell::Text(start..text.len())
        })
    };
    let cells = downcast_integer_array!(
        array => array.iter().map(|integer| cell(integer.map(i128::from))).collect(),
        _ => return None,
    );
    Some(column(Some(ColumnType::Int), cells))
}

/// A time without a zone is taken as UTC.
fn times<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array, unit: i128) -> KeptColumn {
    let mut rounded_times = 0;
    let mut time = |count: T::Native| {
        let nanoseconds = count.into() * unit;
        rounded_times += u64::from(nanoseconds % NANOSECONDS_TO_A_MICROSECOND != 0);
        let microseconds = nanoseconds.div_euclid(NANOSECONDS_TO_A_MICROSECOND);
        ValueRef::Time(i64::try_from(microseconds).unwrap_or(i64::MAX))
    };
    let column =
        typed(ColumnType::Time, array.as_primitive::<T>().iter().map(|cell| cell.map(&mut time)));
    KeptColumn { rounded_times, ..column }
}

fn spelled(
    rows: usize,
    write: TextWriter<'_>,
    cell: fn(Range<usize>) -> KeptCell,
    text: &mut Vec<u8>,
) -> Vec<KeptCell> {
    let spell = |row: usize| {
        let start = text.len();
        write(row, text);
        cell(start..text.len())
    };
    (0..rows).map(spell).collect()
}

/// Like [`texts::writer`], for lists and structs too.
fn nested_writer(array: &dyn Array, meaning: Meaning) -> Option<TextWriter<'_>> {
    let items: Box<dyn Fn(usize) -> ArrayRef + '_> = match array.data_type() {
        DataType::List(_) => Box::new(|row| array.as_list::<i32>().value(row)),
        DataType::LargeList(_) => Box::new(|row| array.as_list::<i64>().value(row)),
        DataType::FixedSizeList(..) => Box::new(|row| array.as_fixed_size_list().value(row)),
        DataType::Map(..) => Box::new(|row| Arc::new(array.as_map().value(row))),
        DataType::Struct(_) => return struct_writer(array),
        _ => return texts::writer(array, meaning),
    };
    let unpacked = move |row: usize| without_dictionary(&items(row)).ok();
    if !array.is_empty() {
        // Every row's items have the same type.
        drop(nested_writer(&unpacked(0)?, Meaning::Plain)?);
    }
    Some(Box::new(move |row, text| {
        let Some(items) = unpacked(row).filter(|_| array.is_valid(row)) else { return };
        let Some(write) = nested_writer(&items, Meaning::Plain) else { return };
        for item in 0..items.len() {
            text.extend((item > 0).then_some(ITEM_SEPARATOR));
            write(item, text);
        }
    }))
}

fn struct_writer(array: &dyn Array) -> Option<TextWriter<'_>> {
    let fields =
        array.as_struct().columns().iter().map(|field| nested_writer(field, Meaning::Plain));
    let fields: Vec<TextWriter<'_>> = fields.collect::<Option<_>>()?;
    Some(Box::new(move |row, text| {
        for (index, write) in fields.iter().enumerate().filter(|_| array.is_valid(row)) {
            text.extend((index > 0).then_some(FIELD_SEPARATOR));
            write(row, text);
        }
    }))
}
