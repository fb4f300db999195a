//! Puts the answers of several queries in one table, behind columns that tell them apart.

use std::sync::Arc;

use anyhow::Result;
use hazedb::arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray, new_null_array};
use hazedb::arrow_schema::{DataType, Field, Schema, SchemaRef};

/// Which query a row belongs to.
pub struct Label {
    /// Its line in the file of queries, or else its place among the command's own.
    pub number: u64,
    pub region: Option<String>,
}

pub struct LabelledTable {
    pub schema: SchemaRef,
    has_numbers: bool,
    has_regions: bool,
}

impl LabelledTable {
    /// `answers` are the columns of the widest answer. Those of the others are the start of them.
    pub fn new(answers: &Schema, has_numbers: bool, has_regions: bool) -> LabelledTable {
        let mut fields = Vec::new();
        if has_numbers {
            fields.push(Field::new("query", DataType::Int64, false));
        }
        if has_regions {
            fields.push(Field::new("region", DataType::Utf8, true));
        }
        for field in answers.fields() {
            // A stored column may have a label's name.
            let is_taken =
                fields.iter().any(|label| label.name().eq_ignore_ascii_case(field.name()));
            let prefix = if is_taken { "kept_" } else { "" };
            fields.push(Field::new(
                format!("{prefix}{}", field.name()),
                field.data_type().clone(),
                true,
            ));
        }
        LabelledTable { schema: Arc::new(Schema::new(fields)), has_numbers, has_regions }
    }

    pub fn rows(&self, label: &Label, answer: &RecordBatch) -> Result<RecordBatch> {
        let rows = answer.num_rows();
        let mut columns: Vec<ArrayRef> = Vec::new();
        if self.has_numbers {
            columns.push(Arc::new(Int64Array::from_value(label.number as i64, rows)));
        }
        if self.has_regions {
            let names = std::iter::repeat_n(label.region.as_deref(), rows);
            columns.push(Arc::new(StringArray::from_iter(names)));
        }
        columns.extend_from_slice(answer.columns());
        for field in &self.schema.fields()[columns.len()..] {
            columns.push(new_null_array(field.data_type(), rows));
        }
        Ok(RecordBatch::try_new(self.schema.clone(), columns)?)
    }
}
