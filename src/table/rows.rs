//! Any answer as a stream of record batches.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::query::Cost;

/// An answer as Arrow record batches, with the columns that the program prints.
///
/// Get one from [`Database::query`](crate::Database::query), or from any other answer with `into`.
/// Ids are `Utf8`, ranks and counts `Int64`, and all other values `Float64`. Stored columns
/// are `Int64`, `Float64`, `Boolean`, `Timestamp` in microseconds and UTC, or `Utf8`. A batch is made
/// only when it is asked for, and is never empty. The iterator ends after the first error.
///
/// ```
/// use hazedb::arrow_array::cast::AsArray;
/// use hazedb::{Database, JoinQuery, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let database = Database::build(&path, [Object::point("a", [0.0])?, Object::point("b", [1.0])?])?;
/// let mut rows = database.query(JoinQuery::new(2.0))?;
/// for batch in &mut rows {
///     assert_eq!(batch?["right"].as_string::<i32>().value(0), "b");
/// }
/// assert_eq!(rows.cost().results, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Rows {
    schema: SchemaRef,
    source: Box<dyn RowSource>,
    cancel: CancelFlag,
    has_ended: bool,
}

pub(super) trait RowSource: Send {
    /// `None` at the end.
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>>;

    fn cost(&self) -> &Cost;

    fn take_region_costs(&mut self) -> Option<Vec<Cost>> {
        None
    }
}

impl Rows {
    pub(super) fn new(schema: SchemaRef, source: impl RowSource + 'static) -> Rows {
        Rows { schema, source: Box::new(source), cancel: CancelFlag::new(), has_ended: false }
    }

    /// Making the batches of a large answer takes long enough to be worth stopping.
    pub(crate) fn cancelled_by(self, cancel: &CancelFlag) -> Rows {
        Rows { cancel: cancel.clone(), ..self }
    }

    /// The columns of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The work done so far. That of a join, a count or many regions is complete only once the
    /// iterator has ended.
    pub fn cost(&self) -> &Cost {
        self.source.cost()
    }

    /// For a query of many regions: the cost of each region that has ended since the last call, in
    /// order. Their traces move here from [`Rows::cost`]. `None` for any other query.
    pub fn take_region_costs(&mut self) -> Option<Vec<Cost>> {
        self.source.take_region_costs()
    }

    /// The same batches for code that takes Arrow's own reader. An [`Error`](crate::Error) then
    /// comes inside an `ArrowError::ExternalError`.
    pub fn into_reader(self) -> Box<dyn RecordBatchReader + Send> {
        let schema = self.schema();
        let wrap = |error| ArrowError::ExternalError(Box::new(error));
        Box::new(RecordBatchIterator::new(self.map(move |batch| batch.map_err(wrap)), schema))
    }
}

impl Iterator for Rows {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Result<RecordBatch>> {
        if self.has_ended {
            return None;
        }
        let batch = match self.cancel.check() {
            Ok(()) => self.source.next_batch(&self.schema).transpose(),
            Err(error) => Some(Err(error)),
        };
        self.has_ended = !matches!(batch, Some(Ok(_)));
        batch
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("schema", &self.schema).finish_non_exhaustive()
    }
}
