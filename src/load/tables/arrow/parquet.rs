//! Reads the selected columns of a Parquet file as record batches.

mod footer;

use std::fs::File;
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::reader::FileReader;
use parquet::schema::types::Type;

use super::points::PointColumn;
use super::texts::Meaning;
use super::{ArrowTable, BatchSource};
use crate::error::{Error, Result};
use crate::load::IdType;
use crate::load::header::Header;
use crate::load::tables::file::Stream;
use crate::load::tables::{Request, Table, problem_with};
use crate::spill::Workspace;

/// A stream is copied in pieces of this size, between which a cancellation is noticed.
const COPY_BYTES: u64 = 1 << 20;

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
    let file: Arc<dyn FileReader> = Arc::new(footer::read(path, file)?);
    let metadata = file.metadata().file_metadata();
    let fields = metadata.schema().get_fields();
    let names: Vec<String> = fields.iter().map(|field| field.name().to_owned()).collect();
    let meanings = fields.iter().map(|field| meaning(field)).collect();
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    let geo = entries.find(|entry| entry.key == "geo").and_then(|entry| entry.value.as_deref());
    let points = geo.and_then(|geo| PointColumn::of_geoparquet(geo, &names));
    let source = ParquetSource {
        path: path.into(),
        bytes_of_a_row: uncounted_bytes as f64 / metadata.num_rows().max(1) as f64,
        bytes_read: Arc::clone(request.bytes_read),
        file,
        batches: None,
    };
    Ok(ArrowTable::open(Header::new(path, names), meanings, points, source))
}

fn copy(path: &Path, mut stream: Stream, workspace: &Workspace) -> Result<File> {
    let mut file = workspace.temporary_file()?;
    loop {
        workspace.cancel.check()?;
        let copied = io::copy(&mut stream.by_ref().take(COPY_BYTES), &mut file);
        if copied.map_err(Error::io("read", path))? == 0 {
            return Ok(file);
        }
    }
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
    path: Box<Path>,
    file: Arc<dyn FileReader>,
    batches: Option<ParquetRecordBatchReader>,
    /// Progress is told in bytes of the whole file, though only some columns are read.
    bytes_of_a_row: f64,
    bytes_read: Arc<AtomicU64>,
}

impl BatchSource for ParquetSource {
    fn project(&mut self, columns: &[usize], rows: usize) -> Result<()> {
        let schema = self.file.metadata().file_metadata().schema_descr();
        self.batches = Some(guarded(&self.path, || {
            // Only the selected columns get an Arrow type, so the others may have any.
            let mask = ProjectionMask::roots(schema, columns.iter().copied());
            let levels = parquet_to_arrow_field_levels(schema, mask, None)?;
            let batches =
                ParquetRecordBatchReader::try_new_with_row_groups(&levels, &self.file, rows, None)?;
            if arrow_array::RecordBatchReader::schema(&batches).fields().len() != columns.len() {
                return Err(ParquetError::General("a column that is used is empty".to_owned()));
            }
            Ok(batches)
        })?);
        Ok(())
    }

    fn next(&mut self) -> Result<Option<RecordBatch>> {
        let Some(batches) = &mut self.batches else { return Ok(None) };
        let batch = guarded(&self.path, || Ok(batches.next().transpose()?))?;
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
