//! The cells of a record batch, for the formats that are written row by row.

use hazedb::arrow_array::cast::AsArray;
use hazedb::arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use hazedb::arrow_schema::DataType;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    Count(i64),
    Truth(bool),
    /// As in [`hazedb::Value::Time`].
    Time(i64),
    Null,
}

/// A column of one of the types that answers have.
pub enum Column<'a> {
    Texts(&'a StringArray),
    Numbers(&'a Float64Array),
    Counts(&'a Int64Array),
    Truths(&'a BooleanArray),
    Times(&'a TimestampMicrosecondArray),
}

impl<'a> Column<'a> {
    pub fn all_of(batch: &'a RecordBatch) -> Vec<Column<'a>> {
        let column = |array: &'a ArrayRef| match array.data_type() {
            DataType::Float64 => Column::Numbers(array.as_primitive()),
            DataType::Int64 => Column::Counts(array.as_primitive()),
            DataType::Boolean => Column::Truths(array.as_boolean()),
            DataType::Timestamp(..) => Column::Times(array.as_primitive()),
            _ => Column::Texts(array.as_string()),
        };
        batch.columns().iter().map(column).collect()
    }

    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'a> {
        match *self {
            Column::Texts(array) if array.is_valid(row) => Cell::Text(array.value(row)),
            Column::Numbers(array) if array.is_valid(row) => Cell::Number(array.value(row)),
            Column::Counts(array) if array.is_valid(row) => Cell::Count(array.value(row)),
            Column::Truths(array) if array.is_valid(row) => Cell::Truth(array.value(row)),
            Column::Times(array) if array.is_valid(row) => Cell::Time(array.value(row)),
            _ => Cell::Null,
        }
    }
}

/// A batch of named columns of one length.
pub fn table<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter(columns).expect("columns of one length")
}

/// Whether a character can move a terminal's cursor, or turn its text round.
pub fn steers(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text comes from the data, and must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for letter in text.chars() {
        if steers(letter) {
            printable.extend(letter.escape_default());
        } else {
            printable.push(letter);
        }
    }
    printable
}
