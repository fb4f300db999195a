//! A JSON array with one object for each row.

use std::io::{self, Write};

use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::SchemaRef;
use serde_json::Value;

use super::Encoder;
use super::cells::{Cell, Column, steers};

pub struct Json {
    /// The columns' names, as JSON.
    keys: Vec<String>,
    has_rows: bool,
}

impl Json {
    pub fn new(schema: SchemaRef) -> Json {
        let keys = schema.fields().iter().map(|field| text(&field.name().as_str().into()));
        Json { keys: keys.collect(), has_rows: false }
    }
}

impl Encoder for Json {
    fn write(&mut self, batch: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
        let columns = Column::all_of(batch);
        for row in 0..batch.num_rows() {
            out.write_all(if self.has_rows { b",\n{" } else { b"[\n{" })?;
            self.has_rows = true;
            for (index, (key, column)) in self.keys.iter().zip(&columns).enumerate() {
                let comma = if index == 0 { "" } else { ", " };
                write!(out, "{comma}{key}: {}", text(&value(column.cell(row))))?;
            }
            out.write_all(b"}")?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(if self.has_rows { b"\n]\n" } else { b"[]\n" })
    }
}

pub fn value(cell: Cell<'_>) -> Value {
    match cell {
        Cell::Text(text) => text.into(),
        Cell::Number(value) if value.is_finite() => value.into(),
        // JSON has no infinity, and a null would pass for a blank.
        Cell::Number(value) => value.to_string().into(),
        Cell::Truth(truth) => truth.into(),
        Cell::Time(time) => hazedb::Value::Time(time).to_string().into(),
        Cell::Count(count) => count.into(),
        Cell::Null => Value::Null,
    }
}

/// JSON with every character escaped that could steer a terminal, and not only those that must be.
pub fn text(value: &Value) -> String {
    escaped(value.to_string())
}

/// The same on several lines.
pub fn pretty(value: &Value) -> String {
    let lines: Vec<String> =
        format!("{value:#}").lines().map(|line| escaped(line.to_owned())).collect();
    lines.join("\n")
}

fn escaped(text: String) -> String {
    if !text.contains(steers) {
        return text;
    }
    let mut escaped = String::new();
    for letter in text.chars() {
        if steers(letter) {
            escaped += &format!("\\u{:04x}", u32::from(letter));
        } else {
            escaped.push(letter);
        }
    }
    escaped
}
