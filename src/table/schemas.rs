//! The columns of each query's answer.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::values;
use crate::columns::StoredColumn;
use crate::query::knn::KnnShape;
use crate::query::pairs::PairValue;
use crate::query::rank::{RankModel, RankShape};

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

    pub fn with_selected(schema: &Schema, selected: &[StoredColumn]) -> SchemaRef {
        values::appended(schema, "", selected)
    }

    pub fn with_selected_of_pairs(
        schema: &Schema,
        [left, right]: &[Vec<StoredColumn>; 2],
    ) -> SchemaRef {
        values::appended(&values::appended(schema, "left_", left), "right_", right)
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
