//! Each query's answer as [`Rows`].

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::SchemaRef;

use super::rows::{RowSource, Rows};
use super::values::ValueArrays;
use super::{Schemas, batch, batch_rows};
use crate::error::Result;
use crate::query::crossmatch::Counterparts;
use crate::query::knn::KnnAnswer;
use crate::query::pairs::Pairs;
use crate::query::range::{RangeAnswer, RangeEstimate, RangeIds};
use crate::query::rank::RankAnswer;
use crate::query::{Cost, SelectedValues};

pub(super) fn texts<'a>(values: impl Iterator<Item = &'a str>) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(values))
}

pub(super) fn numbers(values: impl Iterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(values))
}

pub(super) fn counts(values: impl Iterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

/// An answer that is whole in memory.
trait WholeAnswer: Send + Sized + 'static {
    /// Its columns before any that are selected.
    fn schema(&self) -> SchemaRef;

    fn row_count(&self) -> usize;

    /// Those columns of some of its rows.
    fn columns(&self, rows: Range<usize>) -> Vec<ArrayRef>;

    fn cost(&self) -> &Cost;

    fn selected(&self) -> Option<&SelectedValues> {
        None
    }

    /// A row's place among the selected values.
    fn selected_place(&self, row: usize) -> usize {
        row
    }

    fn into_rows(self) -> Rows {
        let selected = self.selected().map_or(&[][..], |selected| &selected.columns);
        let schema = Schemas::with_selected(&self.schema(), selected);
        Rows::new(schema, Slices { unread: 0..self.row_count(), answer: self })
    }
}

/// A [`WholeAnswer`] on its way out.
struct Slices<Answer> {
    answer: Answer,
    unread: Range<usize>,
}

impl<Answer: WholeAnswer> RowSource for Slices<Answer> {
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        if self.unread.is_empty() {
            return Ok(None);
        }
        let mut rows =
            self.unread.start..self.unread.end.min(self.unread.start + batch_rows(schema));
        let mut selected_columns = Vec::new();
        if let Some(selected) =
            self.answer.selected().filter(|selected| !selected.columns.is_empty())
        {
            let mut arrays = ValueArrays::new(&selected.columns);
            for row in rows.clone() {
                if arrays.is_full() {
                    rows.end = row;
                    break;
                }
                arrays.push_row(selected.rows.get(self.answer.selected_place(row)));
            }
            selected_columns.extend(arrays.finish());
        }
        self.unread.start = rows.end;
        let mut columns = self.answer.columns(rows);
        columns.append(&mut selected_columns);
        Ok(Some(batch(schema, columns)))
    }

    fn cost(&self) -> &Cost {
        self.answer.cost()
    }
}

impl WholeAnswer for RangeAnswer {
    fn schema(&self) -> SchemaRef {
        Schemas::range()
    }

    fn row_count(&self) -> usize {
        self.len()
    }

    fn columns(&self, rows: Range<usize>) -> Vec<ArrayRef> {
        let hits = rows.map(|row| self.row(row));
        vec![texts(hits.clone().map(|hit| hit.id)), numbers(hits.map(|hit| hit.probability))]
    }

    fn cost(&self) -> &Cost {
        RangeAnswer::cost(self)
    }

    fn selected(&self) -> Option<&SelectedValues> {
        Some(&self.selected)
    }

    fn selected_place(&self, row: usize) -> usize {
        self.object_of(row)
    }
}

impl WholeAnswer for RangeIds {
    fn schema(&self) -> SchemaRef {
        Schemas::range_ids()
    }

    fn row_count(&self) -> usize {
        self.len()
    }

    fn columns(&self, rows: Range<usize>) -> Vec<ArrayRef> {
        vec![texts(rows.map(|row| self.row(row)))]
    }

    fn cost(&self) -> &Cost {
        RangeIds::cost(self)
    }

    fn selected(&self) -> Option<&SelectedValues> {
        Some(&self.selected)
    }
}

impl WholeAnswer for RangeEstimate {
    fn schema(&self) -> SchemaRef {
        Schemas::range_estimate()
    }

    fn row_count(&self) -> usize {
        1
    }

    fn columns(&self, rows: Range<usize>) -> Vec<ArrayRef> {
        vec![counts(rows.map(|_| self.objects() as i64))]
    }

    fn cost(&self) -> &Cost {
        RangeEstimate::cost(self)
    }
}

impl WholeAnswer for KnnAnswer {
    fn schema(&self) -> SchemaRef {
        Schemas::knn(self.shape)
    }

    fn row_count(&self) -> usize {
        self.len()
    }

    fn columns(&self, rows: Range<usize>) -> Vec<ArrayRef> {
        let sets: Vec<_> = rows.map(|row| self.row(row)).collect();
        let member = |member: usize| texts(sets.iter().map(|set| set.ids[member]));
        let mut columns: Vec<ArrayRef> = (0..self.shape.k).map(member).collect();
        if self.shape.has_probabilities {
            columns.push(numbers(sets.iter().map(|set| set.probability)));
        }
        columns
    }

    fn cost(&self) -> &Cost {
        KnnAnswer::cost(self)
    }
}

impl WholeAnswer for RankAnswer {
    fn schema(&self) -> SchemaRef {
        Schemas::rank(self.shape)
    }

    fn row_count(&self) -> usize {
        self.len()
    }

    fn columns(&self, rows: Range<usize>) -> Vec<ArrayRef> {
        let rows = || rows.clone().map(|row| self.row(row));
        let column = |name: &str| match name {
            "id" => texts(rows().map(|row| row.id)),
            "instance" => counts(rows().map(|row| row.instance.unwrap_or(0).into())),
            "rank" => counts(rows().map(|row| row.rank.unwrap_or(0).into())),
            _ => numbers(rows().map(|row| row.value)),
        };
        self.schema().fields().iter().map(|field| column(field.name())).collect()
    }

    fn cost(&self) -> &Cost {
        RankAnswer::cost(self)
    }

    fn selected(&self) -> Option<&SelectedValues> {
        Some(&self.selected)
    }
}

impl From<RangeAnswer> for Rows {
    fn from(answer: RangeAnswer) -> Rows {
        answer.into_rows()
    }
}

impl From<RangeIds> for Rows {
    fn from(answer: RangeIds) -> Rows {
        answer.into_rows()
    }
}

impl From<RangeEstimate> for Rows {
    fn from(answer: RangeEstimate) -> Rows {
        answer.into_rows()
    }
}

impl From<KnnAnswer> for Rows {
    fn from(answer: KnnAnswer) -> Rows {
        answer.into_rows()
    }
}

impl From<RankAnswer> for Rows {
    fn from(answer: RankAnswer) -> Rows {
        answer.into_rows()
    }
}

/// The rows that have not been taken yet.
impl From<Counterparts> for Rows {
    fn from(counterparts: Counterparts) -> Rows {
        counterparts.pairs.into()
    }
}

/// The pairs that have not been taken yet.
impl From<Pairs> for Rows {
    fn from(pairs: Pairs) -> Rows {
        let own = Schemas::pairs(pairs.value);
        Rows::new(Schemas::with_selected_of_pairs(&own, &pairs.selected_columns()), pairs)
    }
}

impl RowSource for Pairs {
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        let mut lefts = StringBuilder::new();
        let mut rights = StringBuilder::new();
        let mut values = Vec::new();
        let mut distances = Vec::new();
        let mut selected = ValueArrays::new(self.selected_columns().iter().flatten());
        while values.len() < batch_rows(schema) && !selected.is_full() {
            let Some(row) = self.next_row()? else {
                break;
            };
            lefts.append_value(row.left);
            rights.append_value(row.right);
            values.push(row.value);
            distances.push(row.distance);
            selected.push_row(row.selected);
        }
        if values.is_empty() {
            return Ok(None);
        }
        let mut columns: Vec<ArrayRef> = vec![
            Arc::new(lefts.finish()),
            Arc::new(rights.finish()),
            Arc::new(Float64Array::from(values)),
            Arc::new(Float64Array::from(distances)),
        ];
        columns.truncate(Schemas::pairs(self.value).fields().len());
        columns.extend(selected.finish());
        Ok(Some(batch(schema, columns)))
    }

    fn cost(&self) -> &Cost {
        Pairs::cost(self)
    }
}
