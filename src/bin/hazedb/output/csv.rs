//! CSV with a header, whose numbers read back to the last bit.

use std::borrow::Cow;
use std::io::{self, Write};

use hazedb::Value;
use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::SchemaRef;

use super::Encoder;
use super::cells::{Cell, Column, printable};

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub struct Csv {
    /// `None` once the header is written.
    header: Option<SchemaRef>,
    pub delimiter: u8,
    pub escapes_formulas: bool,
    pub is_on_terminal: bool,
}

impl Csv {
    pub fn new(schema: SchemaRef) -> Csv {
        Csv {
            header: Some(schema),
            delimiter: b',',
            escapes_formulas: false,
            is_on_terminal: false,
        }
    }

    #[inline]
    fn guarded<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let is_formula = self.escapes_formulas && text.starts_with(FORMULA_STARTS);
        let text = if self.is_on_terminal { printable(text).into() } else { Cow::Borrowed(text) };
        if is_formula { format!("'{text}").into() } else { text }
    }

    fn write_rows(&mut self, batch: &RecordBatch, bytes: &mut Vec<u8>) -> csv::Result<()> {
        let mut writer = csv::WriterBuilder::new().delimiter(self.delimiter).from_writer(bytes);
        if let Some(schema) = self.header.take() {
            writer.write_record(
                schema.fields().iter().map(|field| self.guarded(field.name()).into_owned()),
            )?;
        }
        let columns = Column::all_of(batch);
        let mut record = csv::ByteRecord::new();
        for row in 0..batch.num_rows() {
            record.clear();
            for column in &columns {
                match column.cell(row) {
                    Cell::Text(text) => record.push_field(self.guarded(text).as_bytes()),
                    // Most rows of a large answer are certain, and formatting is slow.
                    Cell::Number(1.0) => record.push_field(b"1.0"),
                    Cell::Number(value) => {
                        record.push_field(ryu::Buffer::new().format(value).as_bytes())
                    }
                    Cell::Count(count) => {
                        record.push_field(itoa::Buffer::new().format(count).as_bytes())
                    }
                    Cell::Truth(truth) => record.push_field(if truth { b"true" } else { b"false" }),
                    Cell::Time(time) => record.push_field(Value::Time(time).to_string().as_bytes()),
                    Cell::Null => record.push_field(b""),
                }
            }
            writer.write_byte_record(&record)?;
        }
        Ok(writer.flush()?)
    }
}

impl Encoder for Csv {
    fn write(&mut self, batch: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
        // The writer flushes what it writes to, which must not reach the system for each small answer.
        let mut bytes = Vec::new();
        self.write_rows(batch, &mut bytes)?;
        out.write_all(&bytes)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        match self.header.clone() {
            Some(schema) => self.write(&RecordBatch::new_empty(schema), out),
            None => Ok(()),
        }
    }
}
