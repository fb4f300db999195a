//! Stored values as Arrow arrays.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::{
    BooleanBuilder, Float64Builder, Int64Builder, StringBuilder, TimestampMicrosecondBuilder,
};
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};

use crate::columns::{ColumnType, StoredColumn, ValueRef, names, row};

const UTC: &str = "UTC";
/// A batch ends once it has this much stored text, far below what one array can hold.
const MAX_TEXT_BYTES: usize = 8 << 20;

pub(crate) fn field(name: &str, column_type: ColumnType) -> Field {
    let data_type = match column_type {
        ColumnType::Int => DataType::Int64,
        ColumnType::Float => DataType::Float64,
        ColumnType::Bool => DataType::Boolean,
        ColumnType::Time => DataType::Timestamp(TimeUnit::Microsecond, Some(UTC.into())),
        ColumnType::Text => DataType::Utf8,
    };
    Field::new(name, data_type, true)
}

/// A schema followed by stored columns. Each name gets a prefix, and another if it is then taken.
pub(crate) fn appended(schema: &Schema, prefix: &str, columns: &[StoredColumn]) -> SchemaRef {
    let mut fields = schema.fields().to_vec();
    for column in columns {
        let mut name = format!("{prefix}{}", column.name);
        while fields.iter().any(|field| names::same(field.name(), &name)) {
            name = names::prefixed(&name);
        }
        fields.push(Arc::new(field(&name, column.column_type)));
    }
    Arc::new(Schema::new(fields))
}

/// The arrays of some stored columns, for one batch.
pub(crate) struct ValueArrays {
    builders: Vec<ValueBuilder>,
    text_bytes: usize,
}

enum ValueBuilder {
    Int(Int64Builder),
    Float(Float64Builder),
    Bool(BooleanBuilder),
    Time(TimestampMicrosecondBuilder),
    Text(StringBuilder),
}

impl ValueArrays {
    pub fn new<'a>(columns: impl IntoIterator<Item = &'a StoredColumn>) -> ValueArrays {
        let builder = |column: &StoredColumn| match column.column_type {
            ColumnType::Int => ValueBuilder::Int(Int64Builder::new()),
            ColumnType::Float => ValueBuilder::Float(Float64Builder::new()),
            ColumnType::Bool => ValueBuilder::Bool(BooleanBuilder::new()),
            ColumnType::Time => {
                ValueBuilder::Time(TimestampMicrosecondBuilder::new().with_timezone(UTC))
            }
            ColumnType::Text => ValueBuilder::Text(StringBuilder::new()),
        };
        ValueArrays { builders: columns.into_iter().map(builder).collect(), text_bytes: 0 }
    }

    pub fn is_full(&self) -> bool {
        self.text_bytes >= MAX_TEXT_BYTES
    }

    /// The row's values must be of their columns' types.
    #[inline]
    pub fn push_row(&mut self, mut values: &[u8]) {
        for builder in &mut self.builders {
            match (builder, row::take(&mut values)) {
                (ValueBuilder::Int(array), Some(ValueRef::Int(value))) => array.append_value(value),
                (ValueBuilder::Float(array), Some(ValueRef::Float(value))) => {
                    array.append_value(value)
                }
                (ValueBuilder::Bool(array), Some(ValueRef::Bool(value))) => {
                    array.append_value(value)
                }
                (ValueBuilder::Time(array), Some(ValueRef::Time(value))) => {
                    array.append_value(value)
                }
                (ValueBuilder::Text(array), Some(ValueRef::Text(text))) => {
                    self.text_bytes += text.len();
                    array.append_value(String::from_utf8_lossy(text));
                }
                (builder, _) => builder.push_null(),
            }
        }
    }

    pub fn finish(self) -> impl Iterator<Item = ArrayRef> {
        self.builders.into_iter().map(ValueBuilder::finish)
    }
}

impl ValueBuilder {
    fn push_null(&mut self) {
        match self {
            ValueBuilder::Int(array) => array.append_null(),
            ValueBuilder::Float(array) => array.append_null(),
            ValueBuilder::Bool(array) => array.append_null(),
            ValueBuilder::Time(array) => array.append_null(),
            ValueBuilder::Text(array) => array.append_null(),
        }
    }

    fn finish(self) -> ArrayRef {
        match self {
            ValueBuilder::Int(mut array) => Arc::new(array.finish()),
            ValueBuilder::Float(mut array) => Arc::new(array.finish()),
            ValueBuilder::Bool(mut array) => Arc::new(array.finish()),
            ValueBuilder::Time(mut array) => Arc::new(array.finish()),
            ValueBuilder::Text(mut array) => Arc::new(array.finish()),
        }
    }
}
