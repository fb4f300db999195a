//! A cross-match of one shard. Each partner gives odds, and those of all make the probabilities.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Float64Array, RecordBatch};
use rustc_hash::FxHashMap;

use super::merge::{RowPlace, all_rows, rows_at};
use super::shard::Shard;
use super::{Folder, Part, Plan};
use crate::api::{Database, Query};
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::query::crossmatch::{CrossmatchQuery, WholeSide};
use crate::query::{Order, Threshold};
use crate::table;

const LEFT_ID: usize = 0;
const RIGHT_ID: usize = 1;
const VALUE: usize = 2;

impl Plan {
    /// A shard of points may well meet another, but the two sides cannot be all points.
    pub(super) fn expect_errors_to_weigh(&self) -> Result<()> {
        let has_only_points = |folder: &Folder| {
            let shards = &folder.manifest.shards;
            shards.iter().any(|shard| shard.state.objects > 0)
                && shards.iter().all(|shard| !shard.continuous)
        };
        if matches!(self.query, Query::Crossmatch(_))
            && has_only_points(&self.left)
            && has_only_points(self.second_side())
        {
            return Err(Error::ExactPositions { ids: None });
        }
        Ok(())
    }

    /// `passing` is how many objects of the second side pass its condition, if it has one.
    pub(super) fn counterparts(
        &self,
        query: &CrossmatchQuery,
        number: usize,
        shard: &Database,
        passing: Option<f64>,
        cancel: &CancelFlag,
    ) -> Result<Part> {
        let right = self.second_side();
        let objects =
            passing.unwrap_or_else(|| right.shards().map(|(_, objects)| objects as f64).sum());
        let mut part = Part::default();
        for partner in self.partners(number) {
            let shards =
                [&self.left.manifest.shards[number], &right.manifest.shards[partner.number]];
            let mut for_odds = query.clone().threshold(0.0).best(false).threads(self.threads);
            for_odds.whole_side =
                Some(WholeSide { objects, reach: Shard::reach_of_gaussians(shards) });
            let odds = shard.crossmatch(&right.shard(partner.number, cancel)?, &for_odds)?;
            let more = Part::of(
                odds.into(),
                vec![self.left.path_of(number), right.path_of(partner.number)],
            )?;
            part.batches.extend(more.batches);
            part.costs.extend(more.costs);
        }
        part.batches = wanted_rows(&probabilities(&part.batches), query)?;
        Ok(part)
    }
}

fn id(batch: &RecordBatch, column: usize, row: usize) -> &str {
    batch.column(column).as_string::<i32>().value(row)
}

fn values(batch: &RecordBatch) -> &[f64] {
    batch.column(VALUE).as_primitive::<Float64Type>().values()
}

fn probabilities(odds: &[RecordBatch]) -> Vec<RecordBatch> {
    // Each total starts with the odds of having no counterpart.
    let mut totals = FxHashMap::<&str, f64>::default();
    for batch in odds {
        for (row, odds) in values(batch).iter().enumerate() {
            *totals.entry(id(batch, LEFT_ID, row)).or_insert(1.0) += odds;
        }
    }
    let normalised = |batch: &RecordBatch| {
        let shares = values(batch)
            .iter()
            .enumerate()
            .map(|(row, odds)| odds / totals[id(batch, LEFT_ID, row)]);
        let mut columns = batch.columns().to_vec();
        columns[VALUE] = Arc::new(Float64Array::from_iter_values(shares));
        table::batch(batch.schema_ref(), columns)
    };
    odds.iter().map(normalised).collect()
}

fn wanted_rows(batches: &[RecordBatch], query: &CrossmatchQuery) -> Result<Vec<RecordBatch>> {
    let threshold = Threshold::new(query.threshold)?;
    let value = |(batch, row): RowPlace| values(&batches[batch])[row];
    let id = |column, (batch, row): RowPlace| id(&batches[batch], column, row);
    let mut places = all_rows(batches);
    places.retain(|&place| threshold.reached_by(value(place)));
    if query.best {
        places.sort_unstable_by(|&a, &b| {
            let by_left = id(LEFT_ID, a).cmp(id(LEFT_ID, b));
            let by_value = by_left.then_with(|| Order::HighestFirst.compare(value(a), value(b)));
            by_value.then_with(|| id(RIGHT_ID, a).cmp(id(RIGHT_ID, b)))
        });
        places.dedup_by_key(|&mut place| id(LEFT_ID, place));
    }
    rows_at(batches, &places)
}
