//! Arrow arrays as columns of text. Ids come from here, so a value's spelling must never change.

use std::fmt::Display;
use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowTemporalType, Date32Type, Date64Type, Decimal32Type, Decimal64Type, Decimal128Type,
    Decimal256Type, DecimalType, Float16Type, Float32Type, Float64Type, Time32MillisecondType,
    Time32SecondType, Time64MicrosecondType, TimestampMicrosecondType, TimestampMillisecondType,
    TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrowPrimitiveType, downcast_integer_array, downcast_primitive_array};
use arrow_schema::{DataType, TimeUnit};

use crate::load::IdType;

const DATE: &str = "%Y-%m-%d";
const TIME_IN_MILLISECONDS: &str = "%H:%M:%S%.3f";
const TIME_IN_MICROSECONDS: &str = "%H:%M:%S%.6f";
const INSTANT_IN_MILLISECONDS: &str = "%Y-%m-%d %H:%M:%S%.3f +00:00";
const INSTANT_IN_MICROSECONDS: &str = "%Y-%m-%d %H:%M:%S%.6f +00:00";
const INSTANT_IN_NANOSECONDS: &str = "%Y-%m-%d %H:%M:%S%.9f +00:00";
const NANOSECONDS_TO_A_MILLISECOND: i64 = 1_000_000;
/// The bytes of a UUID before which a dash stands.
const UUID_DASHES: [usize; 4] = [4, 6, 8, 10];

/// What a table's schema says of a column, before any array of it is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Plain,
    Uuid,
    Integer(IdType),
    /// Parquet's old timestamps. Others in nanoseconds are spelled as plain counts.
    Int96,
}

/// Appends the text of a row, which is empty for a null.
pub(super) type TextWriter<'a> = Box<dyn Fn(usize, &mut Vec<u8>) + 'a>;

/// `None` if the array's type has no text.
pub(super) fn writer(array: &dyn Array, meaning: Meaning) -> Option<TextWriter<'_>> {
    if *array.data_type() == DataType::Null {
        return Some(Box::new(|_, _| ()));
    }
    let write = writer_of_values(array, meaning)?;
    let Some(nulls) = array.nulls() else { return Some(write) };
    Some(Box::new(move |row, text| {
        if nulls.is_valid(row) {
            write(row, text);
        }
    }))
}

fn writer_of_values(array: &dyn Array, meaning: Meaning) -> Option<TextWriter<'_>> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    if let Some(bytes) = binary_values(array) {
        return Some(Box::new(move |row, text| append_bytes(bytes(row), meaning, text)));
    }
    Some(match *array.data_type() {
        DataType::Utf8 => strings(array.as_string::<i32>(), |array, row| array.value(row)),
        DataType::LargeUtf8 => strings(array.as_string::<i64>(), |array, row| array.value(row)),
        DataType::Utf8View => strings(array.as_string_view(), |array, row| array.value(row)),
        DataType::Boolean => Box::new(|row, text| append(array.as_boolean().value(row), text)),
        DataType::Float64 => floats::<Float64Type>(array),
        DataType::Float32 => floats::<Float32Type>(array),
        DataType::Float16 => floats::<Float16Type>(array),
        DataType::Decimal32(..) => decimals::<Decimal32Type>(array),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(array),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(array),
        DataType::Decimal256(..) => decimals::<Decimal256Type>(array),
        DataType::Date32 => instants::<Date32Type>(array, |_| DATE),
        DataType::Date64 => instants::<Date64Type>(array, |_| DATE),
        DataType::Time32(Second) => times::<Time32SecondType>(array, TIME_IN_MILLISECONDS),
        DataType::Time32(_) => times::<Time32MillisecondType>(array, TIME_IN_MILLISECONDS),
        DataType::Time64(Microsecond) => {
            times::<Time64MicrosecondType>(array, TIME_IN_MICROSECONDS)
        }
        DataType::Timestamp(Second, _) => {
            instants::<TimestampSecondType>(array, |_| INSTANT_IN_MILLISECONDS)
        }
        DataType::Timestamp(Millisecond, _) => {
            instants::<TimestampMillisecondType>(array, |_| INSTANT_IN_MILLISECONDS)
        }
        DataType::Timestamp(Microsecond, _) => {
            instants::<TimestampMicrosecondType>(array, |_| INSTANT_IN_MICROSECONDS)
        }
        DataType::Timestamp(Nanosecond, _) if meaning == Meaning::Int96 => {
            instants::<TimestampNanosecondType>(array, |count| {
                let is_whole = count % NANOSECONDS_TO_A_MILLISECOND == 0;
                if is_whole { INSTANT_IN_MILLISECONDS } else { INSTANT_IN_NANOSECONDS }
            })
        }
        DataType::Interval(_) => return None,
        _ => return integers(array),
    })
}

type BinaryValues<'a> = Box<dyn Fn(usize) -> &'a [u8] + 'a>;

/// The value in each row, for any of the binary types.
pub(in crate::load) fn binary_values(array: &dyn Array) -> Option<BinaryValues<'_>> {
    Some(match array.data_type() {
        DataType::Binary => Box::new(|row| array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Box::new(|row| array.as_binary::<i64>().value(row)),
        DataType::BinaryView => Box::new(|row| array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => Box::new(|row| array.as_fixed_size_binary().value(row)),
        _ => return None,
    })
}

fn append(value: impl Display, text: &mut Vec<u8>) {
    // Writing to a vector cannot fail.
    let _ = write!(text, "{value}");
}

/// Bytes stand as they are if they are printable text, and otherwise in hexadecimal.
fn append_bytes(bytes: &[u8], meaning: Meaning, text: &mut Vec<u8>) {
    let is_uuid = meaning == Meaning::Uuid;
    if !is_uuid && str::from_utf8(bytes).is_ok_and(|own| !own.contains(char::is_control)) {
        return text.extend_from_slice(bytes);
    }
    for (index, byte) in bytes.iter().enumerate() {
        if is_uuid && UUID_DASHES.contains(&index) {
            text.push(b'-');
        }
        append(format_args!("{byte:02x}"), text);
    }
}

fn strings<'a, A>(array: &'a A, value: fn(&A, usize) -> &str) -> TextWriter<'a> {
    Box::new(move |row, text| text.extend_from_slice(value(array, row).as_bytes()))
}

/// Whole numbers, and the counts behind durations and times in nanoseconds.
fn integers(array: &dyn Array) -> Option<TextWriter<'_>> {
    downcast_integer_array!(
        array => Some(Box::new(move |row, text| {
            text.extend_from_slice(itoa::Buffer::new().format(array.value(row)).as_bytes());
        })),
        _ => downcast_primitive_array!(
            array => Some(Box::new(move |row, text| {
                append(format_args!("{:?}", array.value(row)), text);
            })),
            _ => None,
        ),
    )
}

/// NaN is a data frame's null.
fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(array: &dyn Array) -> TextWriter<'_> {
    let array = array.as_primitive::<T>();
    Box::new(move |row, text| {
        let value: f64 = array.value(row).into();
        if !value.is_nan() {
            append(format_args!("{value:?}"), text);
        }
    })
}

fn decimals<T: DecimalType>(array: &dyn Array) -> TextWriter<'_> {
    let array = array.as_primitive::<T>();
    Box::new(move |row, text| append(array.value_as_string(row), text))
}

/// A count that is beyond the calendar stands as a number.
fn instants<T: ArrowTemporalType>(
    array: &dyn Array,
    format: fn(i64) -> &'static str,
) -> TextWriter<'_>
where
    i64: From<T::Native>,
{
    let array = array.as_primitive::<T>();
    Box::new(move |row, text| {
        let count = i64::from(array.value(row));
        match array.value_as_datetime(row) {
            Some(instant) => append(instant.format(format(count)), text),
            None => append(count, text),
        }
    })
}

fn times<'a, T: ArrowTemporalType>(array: &'a dyn Array, format: &'static str) -> TextWriter<'a>
where
    i64: From<T::Native>,
{
    let array = array.as_primitive::<T>();
    Box::new(move |row, text| match array.value_as_time(row) {
        Some(time) => append(time.format(format), text),
        None => append(i64::from(array.value(row)), text),
    })
}
