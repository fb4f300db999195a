//! Record batches from a caller.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, Field};

use super::geometry::GeometryColumn;
use super::texts::Meaning;
use super::{ArrowTable, BatchSource};
use crate::error::{Error, Result};
use crate::load::IdType;
use crate::load::header::Header;
use crate::load::tables::{MAX_COLUMNS, Table, problem_with};

/// What messages call the stream, in place of a file's name.
const NAME: &str = "the table";

type BoxedReader = Box<dyn RecordBatchReader + Send>;

/// Clones share the stream, and the first to open it gets it.
#[derive(Clone)]
pub(in crate::load) struct BatchStream(Arc<Mutex<Option<BoxedReader>>>);

impl BatchStream {
    pub fn new(reader: impl RecordBatchReader + Send + 'static) -> BatchStream {
        BatchStream(Arc::new(Mutex::new(Some(Box::new(reader)))))
    }

    pub(in crate::load::tables) fn open(&self) -> Result<Box<dyn Table>> {
        let reader = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let reader = reader.ok_or_else(|| {
            Error::argument("these record batches have been read already; make a new Input")
        })?;
        let schema = reader.schema();
        if schema.fields().len() > MAX_COLUMNS {
            let problem = format!("it has more than the limit of {MAX_COLUMNS} columns");
            return Err(problem_with(Path::new(NAME), None, problem));
        }
        let names: Vec<String> = schema.fields().iter().map(|field| field.name().clone()).collect();
        let meanings = schema.fields().iter().map(|field| meaning(field)).collect();
        let points = GeometryColumn::of_geoarrow(&schema)
            .or_else(|| GeometryColumn::of_geoparquet(schema.metadata.get("geo")?, &names));
        let source = Projected { reader, columns: Vec::new() };
        let mut header = Header::new(Path::new(NAME), names);
        let unit = |field: &Field| field.metadata().get("unit").cloned().unwrap_or_default();
        header.units = schema.fields().iter().map(|field| unit(field)).collect();
        Ok(ArrowTable::open(header, meanings, points, source))
    }
}

fn meaning(field: &Field) -> Meaning {
    if field.extension_type_name() == Some("arrow.uuid") {
        return Meaning::Uuid;
    }
    match IdType::of(field.data_type()) {
        IdType::Text => Meaning::Plain,
        integer => Meaning::Integer(integer),
    }
}

impl fmt::Debug for BatchStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BatchStream").finish_non_exhaustive()
    }
}

struct Projected {
    reader: BoxedReader,
    columns: Vec<usize>,
}

impl Projected {
    fn next_batch(&mut self) -> Result<Option<RecordBatch>, ArrowError> {
        let Some(batch) = self.reader.next().transpose()? else { return Ok(None) };
        let names = |schema: arrow_schema::SchemaRef| {
            schema.fields().iter().map(|field| field.name().clone()).collect::<Vec<_>>()
        };
        // Columns are taken by their places, so a batch with others would be misread.
        if names(batch.schema()) != names(self.reader.schema()) {
            let problem = "a batch has other columns than the stream's schema".to_owned();
            return Err(ArrowError::SchemaError(problem));
        }
        batch.project(&self.columns).map(Some)
    }
}

impl BatchSource for Projected {
    fn project(&mut self, columns: &[usize], _rows: usize) -> Result<()> {
        self.columns = columns.to_vec();
        Ok(())
    }

    fn next(&mut self) -> Result<Option<RecordBatch>> {
        self.next_batch().map_err(|cause| {
            problem_with(Path::new(NAME), None, format!("its batches cannot be read: {cause}"))
        })
    }
}
