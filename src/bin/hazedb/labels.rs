//! Puts the answers of several queries in one table, behind columns that tell them apart.

use std::sync::Arc;

use anyhow::Result;
use hazedb::arrow_array::{ArrayRef, Int64Array, RecordBatch, new_null_array};
use hazedb::arrow_schema::{DataType, Field, Schema, SchemaRef};

/// Which query a row belongs to.
pub struct Label {
    /// Its line in the file of queries, or else 1.
    pub number: u64,
    /// Whether its rows start with the column `region`.
    pub has_regions: bool,
}

pub struct LabelledTable {
    pub schema: SchemaRef,
    has_numbers: bool,
    has_regions: bool,
}

/// The columns of one region's answer, in a table where other queries have many regions.
pub fn behind_region(answer: &Schema) -> SchemaRef {
    Arc::new(behind(Field::new("region", DataType::Utf8, false), answer))
}

fn behind(label: Field, answer: &Schema) -> Schema {
    let mut fields = vec![label];
    for field in answer.fields() {
        // A stored column may have the label's name.
        let prefix = if fields[0].name().eq_ignore_ascii_case(field.name()) { "kept_" } else { "" };
        fields.push(Field::clone(field).with_name(format!("{prefix}{}", field.name())));
    }
    Schema::new(fields)
}

impl LabelledTable {
    /// `answers` are the columns of the widest answer. Those of the others are the start of them.
    pub fn new(answers: &Schema, has_numbers: bool, has_regions: bool) -> LabelledTable {
        let nullable = answers.fields().iter().map(|field| Field::clone(field).with_nullable(true));
        let mut schema = Schema::new(Vec::from_iter(nullable));
        if has_numbers {
            schema = behind(Field::new("query", DataType::Int64, false), &schema);
        }
        LabelledTable { schema: Arc::new(schema), has_numbers, has_regions }
    }

    pub fn rows(&self, label: &Label, answer: &RecordBatch) -> Result<RecordBatch> {
        let rows = answer.num_rows();
        let mut columns: Vec<ArrayRef> = Vec::new();
        if self.has_numbers {
            columns.push(Arc::new(Int64Array::from_value(label.number as i64, rows)));
        }
        if self.has_regions && !label.has_regions {
            columns.push(new_null_array(&DataType::Utf8, rows));
        }
        columns.extend_from_slice(answer.columns());
        for field in &self.schema.fields()[columns.len()..] {
            columns.push(new_null_array(field.data_type(), rows));
        }
        Ok(RecordBatch::try_new(self.schema.clone(), columns)?)
    }
}
