//! A JSON value as it waits in the spool, with its type.

use std::io::Write;

use serde_json::Value;

use crate::columns::ValueRef;
use crate::load::batch::NumberColumn;
use crate::load::keep::KeptCell;
use crate::load::tables::text::Decimal;
use crate::spill::{Append, Fields};

#[derive(Clone, Copy)]
pub(super) enum JsonCell<'a> {
    Text(&'a [u8]),
    Float(f64),
    /// Kept apart from floats, since an id may have more digits than an f64.
    Integer(i128),
    Bool(bool),
}

const TEXT: u8 = 0;
const FLOAT: u8 = 1;
const INTEGER: u8 = 2;
const BOOL: u8 = 3;

impl<'a> JsonCell<'a> {
    pub const NULL: JsonCell<'static> = JsonCell::Text(b"");

    pub fn write(value: &Value, record: &mut Vec<u8>) {
        if let Some(integer) = value.as_number().and_then(|number| number.as_i128()) {
            record.push(INTEGER);
            record.append_one(integer);
        } else if let Some(float) = value.as_f64() {
            record.push(FLOAT);
            record.append_one(float);
        } else if let Some(truth) = value.as_bool() {
            record.extend([BOOL, truth.into()]);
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
            BOOL => JsonCell::Bool(record.take::<u8>() == 1),
            _ => JsonCell::Text(record.sized()),
        }
    }

    pub fn push_as_number(self, column: &mut NumberColumn) {
        match self {
            JsonCell::Text(text) => Decimal::Point.read_into(column, text),
            JsonCell::Float(float) => column.push(float),
            JsonCell::Integer(integer) => column.push(integer as f64),
            JsonCell::Bool(truth) => Decimal::Point.read_into(column, truth.to_string().as_bytes()),
        }
    }

    pub fn append_as_text(self, text: &mut Vec<u8>) {
        // Writing to a vector cannot fail.
        let _ = match self {
            JsonCell::Text(own) => text.write_all(own),
            JsonCell::Float(float) => write!(text, "{}", Value::from(float)),
            JsonCell::Integer(integer) => write!(text, "{integer}"),
            JsonCell::Bool(truth) => write!(text, "{truth}"),
        };
    }

    /// Its text, if it has any, is appended to `text`.
    pub fn to_kept(self, text: &mut Vec<u8>) -> KeptCell {
        let start = text.len();
        match self {
            JsonCell::Float(float) => KeptCell::Typed(ValueRef::Float(float)),
            JsonCell::Bool(truth) => KeptCell::Typed(ValueRef::Bool(truth)),
            JsonCell::Integer(_) => {
                self.append_as_text(text);
                KeptCell::Untyped(start..text.len())
            }
            JsonCell::Text(_) => {
                self.append_as_text(text);
                KeptCell::TextOrTime(start..text.len())
            }
        }
    }
}
