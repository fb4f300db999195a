//! The values of the columns that a count is grouped by, as bytes that sort as the values do.

use super::groups::GroupKey;
use crate::columns::{ColumnType, StoredColumn, ValueRef, row};
use crate::spill::Fields;

/// Each value starts with one of these, so nulls come first.
const NULL: u8 = 0;
const PRESENT: u8 = 1;
/// Ends a text. Its bytes are each raised by one, which UTF-8 leaves room for.
const END_OF_TEXT: u8 = 0;

/// `values` is a [`row`] with a value or a null for every column.
#[inline]
pub(super) fn append(values: &[u8], key: &mut GroupKey) {
    for value in row::values(values) {
        let Some(value) = value else {
            key.push(NULL);
            continue;
        };
        key.push(PRESENT);
        match value {
            ValueRef::Int(number) | ValueRef::Time(number) => append_int(number, key),
            // Adding zero makes -0 and 0 one group.
            ValueRef::Float(number) => append_int(by_size((number + 0.0).to_bits() as i64), key),
            ValueRef::Bool(truth) => key.push(truth.into()),
            ValueRef::Text(text) => {
                key.extend(text.iter().map(|byte| byte.saturating_add(1)));
                key.push(END_OF_TEXT);
            }
        }
    }
}

/// Turns what [`append`] wrote back into a row.
pub(super) fn take(key: &mut Fields<'_>, columns: &[StoredColumn], values: &mut Vec<u8>) {
    for column in columns {
        if key.take::<u8>() == NULL {
            row::append(None, values);
            continue;
        }
        let text: GroupKey;
        let value = match column.column_type {
            ColumnType::Int => ValueRef::Int(take_int(key)),
            ColumnType::Time => ValueRef::Time(take_int(key)),
            ColumnType::Float => ValueRef::Float(f64::from_bits(by_size(take_int(key)) as u64)),
            ColumnType::Bool => ValueRef::Bool(key.take::<u8>() != 0),
            ColumnType::Text => {
                let bytes = std::iter::repeat_with(|| key.take::<u8>());
                text = bytes.take_while(|&byte| byte != END_OF_TEXT).map(|byte| byte - 1).collect();
                ValueRef::Text(&text)
            }
        };
        row::append(Some(value), values);
    }
}

#[inline]
pub(super) fn append_int(number: i64, key: &mut GroupKey) {
    key.extend_from_slice(&(number ^ i64::MIN).to_be_bytes());
}

pub(super) fn take_int(key: &mut Fields<'_>) -> i64 {
    i64::from_be_bytes(key.take()) ^ i64::MIN
}

/// From the bits of a float to an integer in the same order, and back.
fn by_size(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
