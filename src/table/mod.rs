//! Answers and objects as Arrow record batches, with the columns that the program prints.

mod answers;
mod counts;
mod objects;
mod regions;
mod rows;
mod schemas;
mod values;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{Schema, SchemaRef};

pub use objects::ObjectColumns;
pub(crate) use regions::RegionAnswer;
pub use rows::Rows;
pub(crate) use schemas::Schemas;

/// A batch holds about this many cells, so that one of many columns has few rows.
const BATCH_CELLS: usize = 32 << 10;

fn batch_rows(schema: &Schema) -> usize {
    BATCH_CELLS.div_ceil(schema.fields().len())
}

/// The columns must fit the schema, which is this crate's own doing.
pub(crate) fn batch(schema: &SchemaRef, columns: Vec<ArrayRef>) -> RecordBatch {
    RecordBatch::try_new(schema.clone(), columns).expect("columns of their schema")
}
