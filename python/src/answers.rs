//! Runs queries to their end, and keeps their rows and costs.
//!
//! An answer that was read on demand would hold the file's lock, raise its errors far from the call,
//! and be out of reach of Ctrl-C. So it is whole when the call returns, in a [`Spool`].

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use hazedb::{Batch, Condition, Cost, Database, Object, ObjectColumns, Query};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::connection::Connection;
use crate::errors::{Remark, Result, argument};
use crate::ids::{self, IdTypes};
use crate::queries::{Queries, Request};
use crate::spool::{Spool, SpoolWriter};
use crate::stream;
use crate::work::{Step, Watch};

/// The memory in which a query works, unless it is told otherwise. An answer may keep a quarter.
const DEFAULT_MEMORY: usize = 256 << 20;
const ANSWERS_TO_THE_MEMORY: usize = 4;
const TRACE_ROWS_AT_ONCE: usize = 64 << 10;

const SAMPLED: &str = "continuous components were replaced by samples, so values are approximate; \
                       they are the same on every run, and samples= sets how many";

#[pyclass(frozen, module = "hazedb._native")]
pub struct Answer {
    spool: Spool,
    /// One for each query, or for each of many regions.
    costs: Vec<Cost>,
    files: Vec<String>,
    #[pyo3(get)]
    remarks: Vec<Remark>,
    /// As SVG.
    #[pyo3(get)]
    plot: Option<String>,
}

#[pymethods]
impl Answer {
    fn __len__(&self) -> usize {
        self.spool.rows
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        // The interface leaves it to the consumer to cast what it gets.
        drop(requested_schema);
        Ok(stream::export(py, self.spool.reader()?)?)
    }

    /// The lines of the program's `--stats-json`.
    fn costs(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let mut lines = Vec::new();
        for (cost, query) in self.costs.iter().zip(1..) {
            py.check_signals()?;
            lines.push(hazedb_program::cost_as_json(query, cost, &self.files).to_string());
        }
        Ok(lines)
    }

    /// The rows of the program's `--trace-pages`.
    fn trace(&self, py: Python<'_>) -> Result<Answer> {
        let schema = hazedb_program::trace_rows(0, &[], &[]).schema();
        let mut spool = SpoolWriter::new(schema, DEFAULT_MEMORY / ANSWERS_TO_THE_MEMORY);
        for (cost, query) in self.costs.iter().zip(1..) {
            for requests in cost.trace.chunks(TRACE_ROWS_AT_ONCE) {
                py.check_signals()?;
                spool.push(hazedb_program::trace_rows(query, requests, &self.files))?;
            }
        }
        Ok(Answer::of(spool.finish()?))
    }
}

impl Answer {
    fn of(spool: Spool) -> Answer {
        Answer { spool, costs: Vec::new(), files: Vec::new(), remarks: Vec::new(), plot: None }
    }

    /// Of rows that are in memory already.
    pub fn of_batches(
        schema: SchemaRef,
        batches: impl IntoIterator<Item = RecordBatch>,
    ) -> Result<Answer> {
        let mut spool = SpoolWriter::new(schema, usize::MAX);
        batches.into_iter().try_for_each(|batch| spool.push(batch))?;
        Ok(Answer::of(spool.finish()?))
    }

    pub fn noting_samples(mut self, is_sampled: bool) -> Answer {
        self.remarks.extend(is_sampled.then(|| Remark::warning("samples", SAMPLED)));
        self
    }
}

/// One state of a file, whose work a watch stops.
pub fn watched(database: &Database, watch: &Watch) -> Database {
    database.snapshot().cancel_flag(watch.cancel.clone())
}

pub fn of_request(
    request: &Request,
    left: &Connection,
    right: Option<&Connection>,
    watch: &Watch,
) -> Result<Answer> {
    let mut answer = left.with(watch, |database| match right {
        None => run(request, database, None, watch),
        // A second lease could wait for a close that waits for the first.
        Some(right) if std::ptr::eq(left, right) => run(request, database, Some(database), watch),
        Some(right) => right.with(watch, |other| run(request, database, Some(other), watch)),
    })?;
    let name = |connection: &Connection| connection.path.display().to_string();
    answer.files = std::iter::once(left).chain(right).map(name).collect();
    let is_sampled = answer.costs.iter().any(|cost| cost.sampled > 0);
    Ok(answer.noting_samples(is_sampled))
}

fn run(
    request: &Request,
    left: &Database,
    right: Option<&Database>,
    watch: &Watch,
) -> Result<Answer> {
    let prepared = |database| watched(database, watch).trace_pages(request.traces_pages);
    let left = prepared(left).progress(watch.reporter());
    let info = left.info();
    let queries = (request.plan.make)(&info)?;
    let mut id_types = IdTypes { left: info.id_type.clone(), right: info.id_type };
    let mut batch = left.batch().threads(request.threads).cold(request.cold);
    if let Some(right) = right.map(prepared) {
        id_types.right = right.info().id_type;
        batch = batch.paired_with(&right);
    }
    let memory = request.memory.unwrap_or(DEFAULT_MEMORY) / ANSWERS_TO_THE_MEMORY;
    let collect = |id_types| collect(&batch, &queries, id_types, memory, watch);
    let mut answer = with_ids_as(&id_types, collect)?;
    if request.plots {
        answer.plot = Some(plot(&left, &queries, request.threads)?);
    }
    answer.remarks = queries.remarks;
    Ok(answer)
}

/// Why the gathering of rows has stopped.
enum Stop {
    Failed(crate::errors::Failure),
    /// The first release adds any id to a file without changing its note of their type.
    IdIsText,
}

impl<E: Into<crate::errors::Failure>> From<E> for Stop {
    fn from(error: E) -> Stop {
        Stop::Failed(error.into())
    }
}

type Gathered = std::result::Result<Answer, Stop>;

fn with_ids_as<'a>(
    id_types: &'a IdTypes,
    gather: impl Fn(&'a IdTypes) -> Gathered,
) -> Result<Answer> {
    match gather(id_types) {
        Ok(answer) => Ok(answer),
        Err(Stop::Failed(failure)) => Err(failure),
        Err(Stop::IdIsText) => with_ids_as(&IdTypes::TEXT, gather),
    }
}

fn collect(
    batch: &Batch,
    queries: &Queries,
    id_types: &IdTypes,
    memory: usize,
    watch: &Watch,
) -> Gathered {
    let schema = queries.schema(&*batch.schema(queries.first()?)?, id_types)?;
    let Queries { queries, are_numbered, .. } = queries;
    let mut spool = SpoolWriter::new(Arc::clone(&schema), memory);
    let mut costs = Vec::new();
    batch.run(queries, |index, rows| -> std::result::Result<(), Stop> {
        let mut rows = rows?;
        for answer in &mut rows {
            spool.push(numbered(&answer?, are_numbered.then_some(index), &schema)?)?;
        }
        match rows.take_region_costs() {
            Some(of_regions) => costs.extend(of_regions),
            None => costs.push(rows.cost().clone()),
        }
        if queries.len() > 1 {
            let total = Some(queries.len() as u64);
            watch.report(Step { stage: "querying", done: costs.len() as u64, total });
        }
        Ok(())
    })?;
    Ok(Answer { costs, ..Answer::of(spool.finish()?) })
}

/// A query's rows as the package gives them. `place` is its own among queries that are numbered.
fn numbered(
    rows: &RecordBatch,
    place: Option<usize>,
    schema: &SchemaRef,
) -> std::result::Result<RecordBatch, Stop> {
    let number = place.map(|place| Int64Array::from_value(place as i64 + 1, rows.num_rows()));
    fitted(number.map(|number| Arc::new(number) as ArrayRef).iter().chain(rows.columns()), schema)
}

/// The same, where the ids are known to be of their type.
pub fn typed(rows: &RecordBatch, place: Option<usize>, schema: &SchemaRef) -> Result<RecordBatch> {
    numbered(rows, place, schema).map_err(|stop| match stop {
        Stop::Failed(failure) => failure,
        Stop::IdIsText => argument("a file has ids of another type than it says; build it again"),
    })
}

/// A batch of these columns, with ids in the types that the schema has for them.
fn fitted<'a>(
    columns: impl Iterator<Item = &'a ArrayRef>,
    schema: &SchemaRef,
) -> std::result::Result<RecordBatch, Stop> {
    let mut fitted = Vec::new();
    for (column, field) in columns.zip(schema.fields()) {
        fitted.push(if column.data_type() == field.data_type() {
            Arc::clone(column)
        } else {
            ids::cast(column, field.data_type()).ok_or(Stop::IdIsText)?
        });
    }
    Ok(RecordBatch::try_new(Arc::clone(schema), fitted)?)
}

fn plot(database: &Database, queries: &Queries, threads: usize) -> Result<String> {
    match &queries.queries[..] {
        [Query::Range(query) | Query::RangeIds(query)] => Ok(database.range_plot(query)?),
        [Query::Count(query)] => Ok(database.count_plot(&query.clone().threads(threads))?),
        _ => Err(argument(
            "range() draws one region, and count() many; drop plot=, or use one of those",
        )),
    }
}

pub fn of_objects(
    database: &Database,
    condition: Option<Condition>,
    watch: &Watch,
) -> Result<Answer> {
    let database = watched(database, watch);
    let info = database.info();
    let columns = database.columns()?;
    let id_types = IdTypes { left: info.id_type.clone(), right: info.id_type };
    with_ids_as(&id_types, |id_types| {
        let (objects, total) = match &condition {
            Some(condition) => (database.objects_where(condition)?, None),
            None => (database.objects(), Some(info.objects)),
        };
        export(&columns, objects, &id_types.left, total, watch)
    })
}

pub fn of_salvage(path: &Path, watch: &Watch) -> Result<Answer> {
    let salvage = Database::salvage(path)?;
    let info = salvage.info();
    let columns = salvage.columns()?;
    let id_types = IdTypes { left: info.id_type.clone(), right: info.id_type };
    with_ids_as(&id_types, |id_types| {
        let mut salvage = Database::salvage(path)?;
        let objects = salvage.by_ref().map(Ok);
        let mut answer = export(&columns, objects, &id_types.left, Some(info.objects), watch)?;
        if salvage.missing() > 0 {
            let text =
                format!("{} of {} objects could not be read", salvage.missing(), info.objects);
            answer.remarks.push(Remark::warning("objects-lost", text));
        }
        let damaged = salvage.damaged_columns();
        if !damaged.is_empty() {
            let text = format!(
                "the columns {damaged:?} have lost their names, or values that are now null"
            );
            answer.remarks.push(Remark::warning("values-lost", text));
        }
        Ok(answer)
    })
}

fn export(
    columns: &ObjectColumns,
    objects: impl Iterator<Item = hazedb::Result<Object>>,
    id_type: &DataType,
    total: Option<u64>,
    watch: &Watch,
) -> Gathered {
    let mut fields: Vec<Field> =
        columns.schema().fields().iter().map(|field| (**field).clone()).collect();
    fields[0].set_data_type(id_type.clone());
    let schema = Arc::new(Schema::new(fields));
    let mut spool = SpoolWriter::new(Arc::clone(&schema), DEFAULT_MEMORY / ANSWERS_TO_THE_MEMORY);
    let done = Cell::new(0);
    for batch in columns.batches(objects.inspect(|_| done.set(done.get() + 1))) {
        watch.check()?;
        spool.push(fitted(batch?.columns().iter(), &schema)?)?;
        watch.report(Step { stage: "exporting", done: done.get(), total });
    }
    Ok(Answer::of(spool.finish()?))
}
