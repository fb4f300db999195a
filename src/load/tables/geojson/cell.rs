//! A JSON value as it waits in the spool, with its type.

use std::io::Write;

use serde_json::Value;

use crate::load::batch::NumberColumn;
use crate::load::tables::text::Decimal;
use crate::spill::{Append, Fields};

#[derive(Clone, Copy)]
pub(super) enum JsonCell<'a> {
    Text(&'a [u8]),
    Float(f64),
    /// Kept apart from floats, since an id may have more digits than an f64.
    Integer(i128),
}

const TEXT: u8 = 0;
const FLOAT: u8 = 1;
const INTEGER: u8 = 2;

impl<'a> JsonCell<'a> {
    pub const NULL: JsonCell<'static> = JsonCell::Text(b"");

    pub fn write(value: &Value, record: &mut Vec<u8>) {
        if let Some(integer) = value.as_number().and_then(|number| number.as_i128()) {
            record.push(INTEGER);
            record.append_one(integer);
        } else if let Some(float) = value.as_f64() {
            record.push(FLOAT);
            record.append_one(float);
        } else {
            record.push(TEXT);
            match value {
                Value::Null => record.append_sized(b""),
                Value::String(text) => record.append_sized(text.as_bytes()),
                other => record.append_sized(other.to_string().as_bytes()),
            }
        }
    }

    pub fn read(record: &mut Fields<'a>) -> JsonCell<'a> {
        match record.take() {
            INTEGER => JsonCell::Integer(record.take()),
            FLOAT => JsonCell::Float(record.take()),
            _ => JsonCell::Text(record.sized()),
        }
    }

    pub fn push_as_number(self, column: &mut NumberColumn) {
        match self {
            JsonCell::Text(text) => Decimal::Point.read_into(column, text),
            JsonCell::Float(float) => column.push(float),
            JsonCell::Integer(integer) => column.push(integer as f64),
        }
    }

    pub fn append_as_text(self, text: &mut Vec<u8>) {
        // Writing to a vector cannot fail.
        let _ = match self {
            JsonCell::Text(own) => text.write_all(own),
            JsonCell::Float(float) => write!(text, "{}", Value::from(float)),
            JsonCell::Integer(integer) => write!(text, "{integer}"),
        };
    }
}
