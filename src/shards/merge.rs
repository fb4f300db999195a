//! Makes one answer of the shards' rows, where it is not just all of them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::{DataType, Schema, SchemaRef};
use arrow_select::interleave::interleave_record_batch;

use super::regions;
use crate::api::Query;
use crate::error::{Error, Result};
use crate::query::Order;
use crate::query::count::Tally;
use crate::query::range::RangeOutput;
use crate::table;

const BATCH_ROWS: usize = 8192;
/// A count's own columns, which come last.
const TALLY_COLUMNS: usize = 5;

/// A batch, and a row of it. Arrow takes them as such pairs.
pub(super) type RowPlace = (usize, usize);

pub(super) enum Merge {
    /// Adds up the counts of each region or cell, and group.
    Tallies,
    /// Adds up the estimates of each region.
    Estimates { limit: Option<usize> },
    /// Keeps the best k of each region. The value follows the ids, and any region comes first.
    Top { k: usize, order: Order, ids: Range<usize>, drops_value: bool },
}

/// A cell as groups and ties go by it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'a> {
    Null,
    Number(i64),
    Text(&'a str),
}

impl Merge {
    /// The query for the shards, and how their rows are merged. Those for the best few keep their
    /// values, even where the answer has none.
    pub fn split(asked: &Query) -> (Query, Option<Merge>) {
        let top = |k: Option<usize>, order, ids, drops_value| {
            k.map(|k| Merge::Top { k, order, ids, drops_value })
        };
        let mut query = asked.clone();
        let merge = match &mut query {
            Query::Count(_) => Some(Merge::Tallies),
            Query::Range(range) => top(range.top, Order::HighestFirst, 0..1, false),
            Query::RangeIds(range) if range.top.is_some() => {
                let merge = top(range.top, Order::HighestFirst, 0..1, true);
                return (Query::Range(range.clone()), merge);
            }
            Query::RangeEstimate(range) => Some(Merge::Estimates { limit: range.top }),
            Query::Overlay(overlay) => match (overlay.output, overlay.each.top) {
                (RangeOutput::Estimate, limit) => Some(Merge::Estimates { limit }),
                (_, None) => None,
                (output, k) => {
                    overlay.output = RangeOutput::Probabilities;
                    top(k, Order::HighestFirst, 1..2, matches!(output, RangeOutput::Ids))
                }
            },
            Query::Join(join) if join.settings.top.is_some() => {
                let order =
                    if join.expected_distance { Order::LowestFirst } else { Order::HighestFirst };
                top(join.settings.top, order, 0..2, std::mem::take(&mut join.ids_only))
            }
            Query::Match(matching) if matching.settings.top.is_some() => {
                matching.settings.keeps_logarithms = true;
                top(matching.settings.top, Order::Scores, 0..2, false)
            }
            _ => None,
        };
        (query, merge)
    }

    pub fn apply(&self, schema: &Schema, batches: &[RecordBatch]) -> Result<Vec<RecordBatch>> {
        let columns = schema.fields().len();
        match self {
            Merge::Tallies => {
                let first = columns - TALLY_COLUMNS;
                add_up(batches, first, |groups| tally_columns(batches, first, groups))
            }
            Merge::Estimates { limit } => add_up(batches, columns - 1, |groups| {
                let estimate =
                    |&(batch, row): &RowPlace| count_at(&batches[batch], columns - 1, row);
                let limit = limit.map_or(i64::MAX, |limit| limit.try_into().unwrap_or(i64::MAX));
                let sums =
                    groups.iter().map(|group| group.iter().map(estimate).sum::<i64>().min(limit));
                vec![Arc::new(Int64Array::from_iter_values(sums))]
            }),
            Merge::Top { k, order, ids, .. } => {
                let mut best = Vec::new();
                for mut group in groups(batches, ids.start) {
                    group.sort_by_cached_key(|&(batch, row)| {
                        let batch = &batches[batch];
                        (order.key(number_at(batch, ids.end, row)), keys(batch, ids.clone(), row))
                    });
                    best.extend(group.into_iter().take(*k));
                }
                rows_at(batches, &best)
            }
        }
    }

    /// The last value of some merged pairs, if they are as many as were asked for.
    pub fn kth_value(&self, merged: &[RecordBatch]) -> Option<f64> {
        let Merge::Top { k, ids, .. } = self else { return None };
        let last = merged.last()?;
        let rows: usize = merged.iter().map(RecordBatch::num_rows).sum();
        (rows == *k).then(|| number_at(last, ids.end, last.num_rows() - 1))
    }

    /// Undoes what [`Merge::split`] and the labels by place did to the columns.
    pub fn finished(
        &self,
        merged: &RecordBatch,
        labels: Option<&[String]>,
        schema: &SchemaRef,
    ) -> Result<RecordBatch> {
        let mut columns = merged.columns().to_vec();
        if let Some(labels) = labels {
            let places = columns[0].as_string::<i32>().iter().flatten();
            let labels: Result<Vec<&str>> =
                places.map(|place| regions::label_of(place, labels)).collect();
            columns[0] = Arc::new(StringArray::from(labels?));
        }
        match self {
            Merge::Top { ids, drops_value: true, .. } => drop(columns.remove(ids.end)),
            Merge::Top { ids, order: Order::Scores, .. } => {
                let scores = columns[ids.end].as_primitive::<Float64Type>();
                columns[ids.end] = Arc::new(scores.unary::<_, Float64Type>(|score| score.max(0.0)));
            }
            _ => {}
        }
        Ok(table::batch(schema, columns))
    }
}

pub(super) fn all_rows(batches: &[RecordBatch]) -> Vec<RowPlace> {
    let rows_of = |batch: usize| (0..batches[batch].num_rows()).map(move |row| (batch, row));
    (0..batches.len()).flat_map(rows_of).collect()
}

pub(super) fn rows_at(batches: &[RecordBatch], places: &[RowPlace]) -> Result<Vec<RecordBatch>> {
    let batches = Vec::from_iter(batches);
    let taken = places.chunks(BATCH_ROWS).map(|places| interleave_record_batch(&batches, places));
    taken.collect::<Result<_, _>>().map_err(|cause| {
        Error::over_budget(format!(
            "the shards' rows cannot be merged: {cause}; select fewer columns"
        ))
    })
}

/// The rows that agree in their first columns, in the order of those.
fn groups(batches: &[RecordBatch], key_columns: usize) -> Vec<Vec<RowPlace>> {
    let mut groups = BTreeMap::<_, Vec<RowPlace>>::new();
    for (batch, row) in all_rows(batches) {
        groups.entry(keys(&batches[batch], 0..key_columns, row)).or_default().push((batch, row));
    }
    groups.into_values().collect()
}

/// A row for each group: its first columns, and then those that `sums` gives for some groups.
fn add_up(
    batches: &[RecordBatch],
    key_columns: usize,
    sums: impl Fn(&[Vec<RowPlace>]) -> Vec<ArrayRef>,
) -> Result<Vec<RecordBatch>> {
    let groups = groups(batches, key_columns);
    let firsts = rows_at(batches, &Vec::from_iter(groups.iter().map(|group| group[0])))?;
    let summed = firsts.iter().zip(groups.chunks(BATCH_ROWS)).map(|(first, groups)| {
        table::batch(first.schema_ref(), [&first.columns()[..key_columns], &sums(groups)].concat())
    });
    Ok(summed.collect())
}

fn tally_columns(batches: &[RecordBatch], first: usize, groups: &[Vec<RowPlace>]) -> Vec<ArrayRef> {
    let tally = |&(batch, row): &RowPlace| {
        let batch = &batches[batch];
        Tally {
            expected: number_at(batch, first, row),
            variance: number_at(batch, first + 1, row).powi(2),
            at_least_one: number_at(batch, first + 2, row),
            certain: count_at(batch, first + 3, row) as u64,
            possible: count_at(batch, first + 4, row) as u64,
        }
    };
    let tallies = Vec::from_iter(groups.iter().map(|group| group.iter().map(tally).sum::<Tally>()));
    let numbers = |value: fn(&Tally) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(tallies.iter().map(value)))
    };
    let counts = |value: fn(&Tally) -> i64| -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(tallies.iter().map(value)))
    };
    vec![
        numbers(|tally| tally.expected),
        numbers(|tally| tally.variance.sqrt()),
        numbers(|tally| tally.at_least_one),
        counts(|tally| tally.certain as i64),
        counts(|tally| tally.possible as i64),
    ]
}

fn number_at(batch: &RecordBatch, column: usize, row: usize) -> f64 {
    batch.column(column).as_primitive::<Float64Type>().value(row)
}

fn count_at(batch: &RecordBatch, column: usize, row: usize) -> i64 {
    batch.column(column).as_primitive::<Int64Type>().value(row)
}

fn keys(batch: &RecordBatch, columns: Range<usize>, row: usize) -> Vec<Key<'_>> {
    batch.columns()[columns].iter().map(|column| key(column, row)).collect()
}

fn key(column: &ArrayRef, row: usize) -> Key<'_> {
    match column.data_type() {
        _ if column.is_null(row) => Key::Null,
        DataType::Boolean => Key::Number(column.as_boolean().value(row).into()),
        DataType::Int64 => Key::Number(column.as_primitive::<Int64Type>().value(row)),
        DataType::Timestamp(..) => {
            Key::Number(column.as_primitive::<TimestampMicrosecondType>().value(row))
        }
        DataType::Float64 => {
            // The bits of a number's size order as it does, and −0 becomes 0.
            let number = column.as_primitive::<Float64Type>().value(row);
            let size = number.abs().to_bits() as i64;
            Key::Number(if number < 0.0 { -size } else { size })
        }
        _ => Key::Text(column.as_string::<i32>().value(row)),
    }
}
