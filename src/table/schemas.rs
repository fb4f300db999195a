//! The columns of each query's answer.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::values;
use crate::columns::{StoredColumn, names};
use crate::query::count::Grid;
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

    pub fn counts(grid: Option<&Grid>, by: &[StoredColumn]) -> SchemaRef {
        let corner = grid.map_or(&[][..], Grid::axis_names);
        let chances = ["expected", "stddev", "at_least_one"].map(number);
        let objects = ["certain", "possible"].map(count);
        let own = schema(corner.iter().copied().map(number).chain(chances).chain(objects));
        // Appending gives way to the count's own names. The groups then move behind the corner.
        let mut fields = values::appended(&own, "", by).fields().to_vec();
        fields[corner.len()..].rotate_right(by.len());
        Arc::new(Schema::new(fields))
    }

    /// `each` has the columns of one region's answer, of which a stored one may be called `region`.
    pub fn of_regions(each: &Schema) -> SchemaRef {
        const LABEL: &str = "region";
        let mut free_name = names::prefixed(LABEL);
        while each.fields().iter().any(|field| names::same(field.name(), &free_name)) {
            free_name = names::prefixed(&free_name);
        }
        let mut fields = vec![text(LABEL)];
        for field in each.fields() {
            let name = if names::same(field.name(), LABEL) { &free_name } else { field.name() };
            fields.push(Field::clone(field).with_name(name));
        }
        schema(fields)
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
