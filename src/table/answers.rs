//! The columns of each query's answer, and the answers as [`Rows`].

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::rows::{RowSource, Rows};
use super::{batch, batch_rows};
use crate::error::Result;
use crate::query::Cost;
use crate::query::crossmatch::Counterparts;
use crate::query::knn::{KnnAnswer, KnnShape};
use crate::query::pairs::{PairValue, Pairs};
use crate::query::range::{RangeAnswer, RangeEstimate, RangeIds};
use crate::query::rank::{RankAnswer, RankModel, RankShape};

pub(crate) struct Schemas;

impl Schemas {
    pub fn range() -> SchemaRef {
        schema([text("id"), number("probability")])
    }

    pub fn range_ids() -> SchemaRef {
        schema([text("id")])
    }

    pub fn range_estimate() -> SchemaRef {
        schema([count("estimate")])
    }

    pub fn knn(shape: KnnShape) -> SchemaRef {
        let members = (1..=shape.k).map(|member| text(&format!("id_{member}")));
        schema(members.chain(shape.has_probabilities.then(|| number("probability"))))
    }

    pub fn rank(shape: RankShape) -> SchemaRef {
        let mut fields = vec![text("id")];
        if shape.has_instances {
            fields.push(count("instance"));
        }
        match shape.model {
            RankModel::Matrix => fields.push(count("rank")),
            RankModel::Ukranks => fields.insert(0, count("rank")),
            _ => {}
        }
        fields.push(number(match shape.model {
            RankModel::ExpectedRank => "expected_rank",
            RankModel::ExpectedDistance => "expected_distance",
            _ => "probability",
        }));
        schema(fields)
    }

    pub fn pairs(value: PairValue) -> SchemaRef {
        let values: &[&str] = match value {
            PairValue::Omitted => &[],
            PairValue::Probability => &["probability"],
            PairValue::ExpectedDistance => &["expected_distance"],
            PairValue::Score => &["score"],
            PairValue::Counterpart => &["probability", "distance"],
        };
        schema([text("left"), text("right")].into_iter().chain(values.iter().copied().map(number)))
    }
}

fn schema(fields: impl IntoIterator<Item = Field>) -> SchemaRef {
    Arc::new(Schema::new(Vec::from_iter(fields)))
}

fn text(name: &str) -> Field {
    Field::new(name, DataType::Utf8, false)
}

fn number(name: &str) -> Field {
    Field::new(name, DataType::Float64, false)
}

fn count(name: &str) -> Field {
    Field::new(name, DataType::Int64, false)
}

fn texts<'a>(values: impl Iterator<Item = &'a str>) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(values))
}

fn numbers(values: impl Iterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(values))
}

fn counts(values: impl Iterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

/// An answer that is whole in memory, on its way out.
struct Slices<Answer> {
    answer: Answer,
    unread: Range<usize>,
    /// The columns of some of its rows.
    columns: fn(&Answer, Range<usize>, &Schema) -> Vec<ArrayRef>,
    cost: fn(&Answer) -> &Cost,
}

impl<Answer: Send> RowSource for Slices<Answer> {
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        if self.unread.is_empty() {
            return Ok(None);
        }
        let rows = self.unread.start..self.unread.end.min(self.unread.start + batch_rows(schema));
        self.unread.start = rows.end;
        Ok(Some(batch(schema, (self.columns)(&self.answer, rows, schema))))
    }

    fn cost(&self) -> &Cost {
        (self.cost)(&self.answer)
    }
}

impl From<RangeAnswer> for Rows {
    fn from(answer: RangeAnswer) -> Rows {
        let columns = |answer: &RangeAnswer, rows: Range<usize>, _: &Schema| {
            let hits = rows.map(|row| answer.row(row));
            vec![texts(hits.clone().map(|hit| hit.id)), numbers(hits.map(|hit| hit.probability))]
        };
        let unread = 0..answer.len();
        Rows::new(Schemas::range(), Slices { answer, unread, columns, cost: RangeAnswer::cost })
    }
}

impl From<RangeIds> for Rows {
    fn from(answer: RangeIds) -> Rows {
        let columns = |answer: &RangeIds, rows: Range<usize>, _: &Schema| {
            vec![texts(rows.map(|row| answer.row(row)))]
        };
        let unread = 0..answer.len();
        Rows::new(Schemas::range_ids(), Slices { answer, unread, columns, cost: RangeIds::cost })
    }
}

impl From<RangeEstimate> for Rows {
    fn from(answer: RangeEstimate) -> Rows {
        let columns = |answer: &RangeEstimate, rows: Range<usize>, _: &Schema| {
            vec![counts(rows.map(|_| answer.objects() as i64))]
        };
        let source = Slices { answer, unread: 0..1, columns, cost: RangeEstimate::cost };
        Rows::new(Schemas::range_estimate(), source)
    }
}

impl From<KnnAnswer> for Rows {
    fn from(answer: KnnAnswer) -> Rows {
        let columns = |answer: &KnnAnswer, rows: Range<usize>, _: &Schema| {
            let sets: Vec<_> = rows.map(|row| answer.row(row)).collect();
            let member = |member: usize| texts(sets.iter().map(|set| set.ids[member]));
            let mut columns: Vec<ArrayRef> = (0..answer.shape.k).map(member).collect();
            if answer.shape.has_probabilities {
                columns.push(numbers(sets.iter().map(|set| set.probability)));
            }
            columns
        };
        let schema = Schemas::knn(answer.shape);
        let unread = 0..answer.len();
        Rows::new(schema, Slices { answer, unread, columns, cost: KnnAnswer::cost })
    }
}

impl From<RankAnswer> for Rows {
    fn from(answer: RankAnswer) -> Rows {
        let columns = |answer: &RankAnswer, rows: Range<usize>, schema: &Schema| {
            let rows = || rows.clone().map(|row| answer.row(row));
            let column = |name: &str| match name {
                "id" => texts(rows().map(|row| row.id)),
                "instance" => counts(rows().map(|row| row.instance.unwrap_or(0).into())),
                "rank" => counts(rows().map(|row| row.rank.unwrap_or(0).into())),
                _ => numbers(rows().map(|row| row.value)),
            };
            schema.fields().iter().map(|field| column(field.name())).collect()
        };
        let schema = Schemas::rank(answer.shape);
        let unread = 0..answer.len();
        Rows::new(schema, Slices { answer, unread, columns, cost: RankAnswer::cost })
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
        Rows::new(Schemas::pairs(pairs.value), pairs)
    }
}

impl RowSource for Pairs {
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        let mut lefts = StringBuilder::new();
        let mut rights = StringBuilder::new();
        let mut values = Vec::new();
        let mut distances = Vec::new();
        for _ in 0..batch_rows(schema) {
            let Some(row) = self.next_row()? else {
                break;
            };
            lefts.append_value(row.left);
            rights.append_value(row.right);
            values.push(row.value);
            distances.push(row.distance);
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
        columns.truncate(schema.fields().len());
        Ok(Some(batch(schema, columns)))
    }

    fn cost(&self) -> &Cost {
        Pairs::cost(self)
    }
}
