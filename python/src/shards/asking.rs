//! The steps of a query on a folder of shards.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use hazedb::shards::{self, Merging, Part, ShardCost};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::folder::Folder;
use super::run;
use crate::answers::{self, Answer};
use crate::errors::{Remark, Result};
use crate::ids::IdTypes;
use crate::keywords::Keywords;
use crate::queries::{Queries, Request};
use crate::stream;

#[pyclass(frozen, module = "hazedb._native")]
pub struct Plan(Arc<Planned>);

struct Planned {
    plan: shards::Plan,
    /// Only `knn` and `rank` may have another number than one.
    queries: Queries,
    /// The answer's columns, with any label in front and ids in their own types.
    schema: SchemaRef,
}

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Visit {
    shard: usize,
    regions: Vec<usize>,
}

#[derive(IntoPyObject)]
struct StepCost {
    shard: Option<PathBuf>,
    /// A line of the program's `--stats-json`.
    line: String,
}

impl StepCost {
    fn of_all(costs: &[ShardCost]) -> Vec<StepCost> {
        let step = |ShardCost { files, cost }: &ShardCost| {
            let names = Vec::from_iter(files.iter().map(|file| file.display().to_string()));
            let line = hazedb_program::cost_as_json(1, cost, &names).to_string();
            StepCost { shard: files.first().cloned(), line }
        };
        costs.iter().map(step).collect()
    }
}

impl Planned {
    /// `query` is the place of the one that the rows answer.
    fn typed(&self, query: usize, batches: &[RecordBatch]) -> Result<Vec<RecordBatch>> {
        let place = self.queries.are_numbered.then_some(query);
        batches.iter().map(|batch| answers::typed(batch, place, &self.schema)).collect()
    }
}

fn with_costs(schema: SchemaRef, part: Part) -> Result<(Answer, Vec<StepCost>)> {
    let is_sampled = part.costs.iter().any(|step| step.cost.sampled > 0);
    let answer = Answer::of_batches(schema, part.batches)?.noting_samples(is_sampled);
    Ok((answer, StepCost::of_all(&part.costs)))
}

fn batches_of(tables: &[Bound<'_, PyAny>]) -> Result<Vec<RecordBatch>> {
    let mut batches = Vec::new();
    for table in tables {
        for batch in stream::import(table)? {
            batches.push(batch?);
        }
    }
    Ok(batches)
}

#[pymethods]
impl Plan {
    #[new]
    fn new(
        kind: &str,
        left: Folder,
        right: Option<Folder>,
        given: &Bound<'_, PyDict>,
    ) -> Result<Plan> {
        let request = Request::new(kind, Keywords::new(given)?)?;
        run(given.py(), move |_| {
            let info = left.0.info()?;
            let queries = (request.plan.make)(&info)?;
            let right_ids = right.as_ref().unwrap_or(&left).0.info()?.id_type;
            let id_types = IdTypes { left: info.id_type, right: right_ids };
            let right = right.map(|right| Arc::unwrap_or_clone(right.0));
            let plan = shards::Plan::new(
                Arc::unwrap_or_clone(left.0),
                right,
                queries.first()?,
                request.threads,
            )?;
            let schema = queries.schema(&plan.schema(), &id_types)?;
            Ok(Plan(Arc::new(Planned { plan, queries, schema })))
        })
    }

    #[getter]
    fn remarks(&self) -> Vec<Remark> {
        self.0.queries.remarks.clone()
    }

    #[getter]
    fn points(&self) -> usize {
        self.0.queries.queries.len()
    }

    #[getter]
    fn is_merged(&self) -> bool {
        self.0.plan.merging() != Merging::Apart
    }

    /// For a grid, the columns that name a cell. Otherwise zero.
    #[getter]
    fn cell_columns(&self) -> usize {
        match self.0.plan.merging() {
            Merging::ByColumns(columns) => columns,
            _ => 0,
        }
    }

    #[getter]
    fn shards_to_total(&self) -> usize {
        self.0.plan.shards_to_total()
    }

    fn no_rows(&self) -> Result<Answer> {
        Answer::of_batches(Arc::clone(&self.0.schema), [])
    }

    fn no_part(&self) -> Result<Answer> {
        Answer::of_batches(self.0.plan.part_schema(), [])
    }

    fn visits(&self, py: Python<'_>) -> Result<Vec<Visit>> {
        let planned = Arc::clone(&self.0);
        run(py, move |watch| {
            let visits = planned.plan.visits(&watch.cancel)?.into_iter();
            Ok(visits.map(|shards::Visit { shard, regions }| Visit { shard, regions }).collect())
        })
    }

    fn total_of(&self, py: Python<'_>, shard: usize) -> Result<(f64, Vec<StepCost>)> {
        let planned = Arc::clone(&self.0);
        run(py, move |watch| {
            let (total, costs) = planned.plan.total_of(shard, &watch.cancel)?;
            Ok((total, StepCost::of_all(&costs)))
        })
    }

    fn run(
        &self,
        py: Python<'_>,
        visit: Visit,
        total: Option<f64>,
    ) -> Result<(Answer, Vec<StepCost>)> {
        let planned = Arc::clone(&self.0);
        let visit = shards::Visit { shard: visit.shard, regions: visit.regions };
        run(py, move |watch| {
            with_costs(planned.plan.part_schema(), planned.plan.run(&visit, total, &watch.cancel)?)
        })
    }

    fn merge(&self, py: Python<'_>, parts: Vec<Bound<'_, PyAny>>) -> Result<Answer> {
        let planned = Arc::clone(&self.0);
        let batches = batches_of(&parts)?;
        run(py, move |_| {
            Answer::of_batches(planned.plan.part_schema(), planned.plan.merge(batches)?)
        })
    }

    fn finish(&self, py: Python<'_>, parts: Vec<Bound<'_, PyAny>>) -> Result<Answer> {
        let planned = Arc::clone(&self.0);
        let batches = batches_of(&parts)?;
        run(py, move |_| {
            let rows = planned.typed(0, &planned.plan.finish(batches)?)?;
            Answer::of_batches(Arc::clone(&planned.schema), rows)
        })
    }

    /// The answers for the points from `start` to before `stop`.
    fn nearest(
        &self,
        py: Python<'_>,
        start: usize,
        stop: usize,
        total: Option<f64>,
    ) -> Result<(Answer, Vec<StepCost>)> {
        let planned = Arc::clone(&self.0);
        run(py, move |watch| {
            let mut all = Part::default();
            for (place, query) in planned.queries.queries.iter().enumerate().take(stop).skip(start)
            {
                let part = planned.plan.nearest(query, total, &watch.cancel)?;
                all.batches.extend(planned.typed(place, &part.batches)?);
                all.costs.extend(part.costs);
            }
            with_costs(Arc::clone(&planned.schema), all)
        })
    }
}
