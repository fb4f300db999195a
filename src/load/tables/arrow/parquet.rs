//! Reads the selected columns of a Parquet file as record batches.

mod file;
mod footer;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::schema::types::Type;

pub(in crate::load) use self::file::ParquetFile;
use super::texts::Meaning;
use super::{ArrowTable, BatchSource};
use crate::error::{Error, Result};
use crate::load::IdType;
use crate::load::formats::Stream;
use crate::load::header::Header;
use crate::load::tables::file::copy;
use crate::load::tables::{Request, Table, problem_with};

/// Parquet is read from its end, so a `stream` is first copied to a temporary file.
pub(in crate::load::tables) fn open(
    path: &Path,
    stream: Option<Stream>,
    request: &Request<'_>,
) -> Result<Box<dyn Table>> {
    // A stream's bytes are counted as they are copied.
    let (file, uncounted_bytes) = match stream {
        Some(stream) => (copy(path, stream, request.workspace)?, 0),
        None => {
            let file = File::open(path).map_err(Error::io("read", path))?;
            let bytes = file.metadata().map_err(Error::io("read", path))?.len();
            (file, bytes)
        }
    };
    let file = ParquetFile::open(path, file)?;
    let names = file.names();
    let meanings =
        file.metadata().schema().get_fields().iter().map(|field| meaning(field)).collect();
    let points = file.geometry();
    let source = ParquetSource {
        bytes_of_a_row: uncounted_bytes as f64 / file.rows().max(1) as f64,
        bytes_read: Arc::clone(request.bytes_read),
        file,
        batches: None,
    };
    Ok(ArrowTable::open(Header::new(path, names), meanings, points, source))
}

fn meaning(field: &Type) -> Meaning {
    if field.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) {
        Meaning::Uuid
    } else if field.is_primitive() && field.get_physical_type() == PhysicalType::INT96 {
        Meaning::Int96
    } else {
        integer_type(field).map_or(Meaning::Plain, Meaning::Integer)
    }
}

fn integer_type(field: &Type) -> Option<IdType> {
    let info = field.get_basic_info();
    let is_plain = field.is_primitive() && info.logical_type_ref().is_none();
    Some(match info.converted_type() {
        ConvertedType::INT_8 => IdType::Int8,
        ConvertedType::INT_16 => IdType::Int16,
        ConvertedType::INT_32 => IdType::Int32,
        ConvertedType::INT_64 => IdType::Int64,
        ConvertedType::UINT_8 => IdType::UInt8,
        ConvertedType::UINT_16 => IdType::UInt16,
        ConvertedType::UINT_32 => IdType::UInt32,
        ConvertedType::UINT_64 => IdType::UInt64,
        ConvertedType::NONE if is_plain => match field.get_physical_type() {
            PhysicalType::INT32 => IdType::Int32,
            PhysicalType::INT64 => IdType::Int64,
            _ => return None,
        },
        _ => return None,
    })
}

struct ParquetSource {
    file: ParquetFile,
    batches: Option<ParquetRecordBatchReader>,
    /// Progress is told in bytes of the whole file, though only some columns are read.
    bytes_of_a_row: f64,
    bytes_read: Arc<AtomicU64>,
}

impl BatchSource for ParquetSource {
    fn project(&mut self, columns: &[usize], rows: usize) -> Result<()> {
        self.batches = Some(self.file.batches(columns, rows)?);
        Ok(())
    }

    fn next(&mut self) -> Result<Option<RecordBatch>> {
        let Some(batches) = &mut self.batches else { return Ok(None) };
        let batch = self.file.next_batch(batches)?;
        let rows = batch.as_ref().map_or(0, RecordBatch::num_rows);
        self.bytes_read.fetch_add((rows as f64 * self.bytes_of_a_row) as u64, Ordering::Relaxed);
        Ok(batch)
    }
}

/// The parquet crate panics on some malformed files.
fn guarded<T>(path: &Path, step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(step)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "it is malformed, or a column that is used has an unusual type".to_owned(),
    };
    Err(problem_with(path, None, format!("it cannot be read as Parquet: {cause}")))
}
