//! The answers of many regions as one table, behind the regions' labels.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};

use super::answers::texts;
use super::rows::{RowSource, Rows};
use super::{Schemas, batch};
use crate::error::Result;
use crate::in_order::InOrder;
use crate::progress::{Progress, Stage};
use crate::query::Cost;
use crate::watch::Watch;

/// One region's rows. Their first batch, which is mostly all, is made by the thread that found them.
pub(crate) struct RegionAnswer {
    first_batch: Option<RecordBatch>,
    rest: Rows,
}

impl RegionAnswer {
    pub fn new(mut rows: Rows) -> Result<RegionAnswer> {
        Ok(RegionAnswer { first_batch: rows.next().transpose()?, rest: rows })
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        match self.first_batch.take() {
            Some(first) => Ok(Some(first)),
            None => self.rest.next().transpose(),
        }
    }
}

impl Rows {
    /// There must be an answer for each label.
    pub(crate) fn of_regions(
        each: &Schema,
        labels: Arc<[String]>,
        answers: InOrder<Result<RegionAnswer>>,
        workers: usize,
        watch: Watch,
    ) -> Rows {
        let source = RegionRows {
            labels,
            answers,
            current: None,
            done: 0,
            workers,
            watch,
            total: Cost::default(),
            untaken: Vec::new(),
        };
        Rows::new(Schemas::of_regions(each), source)
    }
}

struct RegionRows {
    labels: Arc<[String]>,
    answers: InOrder<Result<RegionAnswer>>,
    /// The answer whose rows are being taken, and how many came before it.
    current: Option<RegionAnswer>,
    done: usize,
    workers: usize,
    watch: Watch,
    total: Cost,
    untaken: Vec<RegionCost>,
}

/// A region's cost, whose trace lies in that of the total until it is taken.
struct RegionCost {
    cost: Cost,
    trace_len: usize,
}

impl RegionRows {
    fn finish_region(&mut self, answer: &RegionAnswer) {
        let whole = answer.rest.cost();
        let mut cost = whole.clone();
        self.total.trace.append(&mut cost.trace);
        self.total.method = cost.method;
        self.total.results += cost.results;
        self.total.temporary_pages_written += cost.temporary_pages_written;
        self.total.temporary_pages_read += cost.temporary_pages_read;
        self.total.absorb(cost.clone(), self.workers);
        self.untaken.push(RegionCost { cost, trace_len: whole.trace.len() });

        self.done += 1;
        let total = Some(self.labels.len() as u64);
        self.watch.report(Progress { stage: Stage::Searching, done: self.done as u64, total });
    }
}

impl RowSource for RegionRows {
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        loop {
            let mut answer = match self.current.take() {
                Some(answer) => answer,
                None => match self.answers.next() {
                    Some(answer) => answer?,
                    None => return Ok(None),
                },
            };
            let Some(rows) = answer.next_batch()? else {
                self.finish_region(&answer);
                continue;
            };
            self.current = Some(answer);
            let label = self.labels[self.done].as_str();
            let mut columns = vec![texts(std::iter::repeat_n(label, rows.num_rows()))];
            columns.extend_from_slice(rows.columns());
            return Ok(Some(batch(schema, columns)));
        }
    }

    fn cost(&self) -> &Cost {
        &self.total
    }

    fn take_region_costs(&mut self) -> Option<Vec<Cost>> {
        let mut requests = self.total.trace.drain(..);
        let with_trace = |RegionCost { cost, trace_len }| Cost {
            trace: requests.by_ref().take(trace_len).collect(),
            ..cost
        };
        Some(self.untaken.drain(..).map(with_trace).collect())
    }
}
