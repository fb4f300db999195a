//! Parquet, written a row group at a time.

use std::io::{self, Write};

use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::Encoder;

/// A row group is held in memory until it ends, which it does at this size.
const ROW_GROUP_BYTES: usize = 16 << 20;

pub struct Parquet {
    /// Its bytes are passed on as they come.
    writer: ArrowWriter<Vec<u8>>,
}

impl Parquet {
    pub fn new(schema: SchemaRef) -> io::Result<Parquet> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        Ok(Parquet { writer: ArrowWriter::try_new(Vec::new(), schema, Some(properties))? })
    }

    fn pass_on(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&std::mem::take(self.writer.inner_mut()))
    }
}

impl Encoder for Parquet {
    fn write(&mut self, batch: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
        self.writer.write(batch)?;
        if self.writer.in_progress_size() >= ROW_GROUP_BYTES {
            self.writer.flush()?;
        }
        self.pass_on(out)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.writer.finish()?;
        self.pass_on(out)
    }
}
