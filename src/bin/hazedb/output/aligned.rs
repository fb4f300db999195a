//! A table with aligned columns, for a person to read.

use std::io::{self, Write};

use hazedb::Value;
use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::{DataType, Schema};
use unicode_width::UnicodeWidthStr;

use super::Encoder;
use super::cells::{Cell, Column, printable};

/// Columns are as wide as the first rows need, so that a table can be streamed.
const MEASURED_ROWS: usize = 10_000;
const GAP: &str = "  ";

pub struct Aligned {
    held: Vec<Vec<String>>,
    widths: Vec<usize>,
    holds_counts: Vec<bool>,
}

impl Aligned {
    pub fn new(schema: &Schema) -> Aligned {
        let fields = schema.fields();
        Aligned {
            held: vec![fields.iter().map(|field| printable(field.name())).collect()],
            widths: vec![0; fields.len()],
            holds_counts: fields
                .iter()
                .map(|field| *field.data_type() == DataType::Int64)
                .collect(),
        }
    }

    fn print_held(&mut self, out: &mut dyn Write) -> io::Result<()> {
        for row in &self.held {
            for (width, cell) in self.widths.iter_mut().zip(row) {
                *width = cell.width().max(*width);
            }
        }
        for row in self.held.drain(..) {
            let mut line = String::new();
            for (column, cell) in row.iter().enumerate() {
                let padding = " ".repeat(self.widths[column] - cell.width());
                if self.holds_counts[column] {
                    line.extend([&padding, cell, GAP]);
                } else {
                    line.extend([cell, &padding, GAP]);
                }
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

impl Encoder for Aligned {
    fn write(&mut self, batch: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
        let columns = Column::all_of(batch);
        for row in 0..batch.num_rows() {
            self.held.push(columns.iter().map(|column| text(column.cell(row))).collect());
            if self.held.len() >= MEASURED_ROWS {
                self.print_held(out)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.print_held(out)
    }
}

fn text(cell: Cell<'_>) -> String {
    match cell {
        Cell::Text(text) => printable(text),
        Cell::Number(value) => {
            // Twelve digits hide the rounding of sums.
            let rounded: f64 = format!("{value:.11e}").parse().unwrap_or(value);
            ryu::Buffer::new().format(rounded).trim_end_matches(".0").to_owned()
        }
        Cell::Count(count) => count.to_string(),
        Cell::Truth(truth) => truth.to_string(),
        Cell::Time(time) => Value::Time(time).to_string(),
        Cell::Null => String::new(),
    }
}
