//! The type that ids had in their table. They are stored as text whatever it was.

use arrow_schema::DataType;
use serde::{Deserialize, Serialize};

/// A type in which every id of a file can be given back. Its names are part of the format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum IdType {
    Int8,
    Int16,
    Int32,
    Int64,
    UInt8,
    UInt16,
    UInt32,
    UInt64,
    /// Text holds any id, so it also stands for a type that only a later release knows.
    #[default]
    #[serde(other)]
    Text,
}

impl IdType {
    pub fn of(column: &DataType) -> IdType {
        match column {
            DataType::Int8 => IdType::Int8,
            DataType::Int16 => IdType::Int16,
            DataType::Int32 => IdType::Int32,
            DataType::Int64 => IdType::Int64,
            DataType::UInt8 => IdType::UInt8,
            DataType::UInt16 => IdType::UInt16,
            DataType::UInt32 => IdType::UInt32,
            DataType::UInt64 => IdType::UInt64,
            DataType::Dictionary(_, values) => IdType::of(values),
            _ => IdType::Text,
        }
    }

    pub fn data_type(self) -> DataType {
        match self {
            IdType::Int8 => DataType::Int8,
            IdType::Int16 => DataType::Int16,
            IdType::Int32 => DataType::Int32,
            IdType::Int64 => DataType::Int64,
            IdType::UInt8 => DataType::UInt8,
            IdType::UInt16 => DataType::UInt16,
            IdType::UInt32 => DataType::UInt32,
            IdType::UInt64 => DataType::UInt64,
            IdType::Text => DataType::Utf8,
        }
    }

    pub fn is_text(&self) -> bool {
        *self == IdType::Text
    }

    /// A type for the ids of two tables.
    pub fn common(self, other: IdType) -> IdType {
        if self == other {
            return self;
        }
        let fits_int64 = |id_type| !matches!(id_type, IdType::Text | IdType::UInt64);
        if fits_int64(self) && fits_int64(other) { IdType::Int64 } else { IdType::Text }
    }

    /// This type if it holds `id` too, and otherwise a wider one.
    pub fn widened_for(self, id: &str) -> IdType {
        if self.holds(id) {
            self
        } else if IdType::Int64.holds(id) {
            self.common(IdType::Int64)
        } else {
            IdType::Text
        }
    }

    fn holds(self, id: &str) -> bool {
        match self {
            IdType::Int8 => is_spelling_of::<i8>(id),
            IdType::Int16 => is_spelling_of::<i16>(id),
            IdType::Int32 => is_spelling_of::<i32>(id),
            IdType::Int64 => is_spelling_of::<i64>(id),
            IdType::UInt8 => is_spelling_of::<u8>(id),
            IdType::UInt16 => is_spelling_of::<u16>(id),
            IdType::UInt32 => is_spelling_of::<u32>(id),
            IdType::UInt64 => is_spelling_of::<u64>(id),
            IdType::Text => true,
        }
    }
}

/// `007` and `+7` are other ids than `7`, so they are no integers.
fn is_spelling_of<Integer: itoa::Integer + std::str::FromStr>(id: &str) -> bool {
    id.parse().is_ok_and(|value: Integer| itoa::Buffer::new().format(value) == id)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_widens_until_it_holds_every_id() {
        assert_eq!(IdType::Int8.widened_for("-128"), IdType::Int8);
        assert_eq!(IdType::Int8.widened_for("128"), IdType::Int64);
        assert_eq!(IdType::UInt32.widened_for("-1"), IdType::Int64);
        assert_eq!(IdType::UInt64.widened_for("18446744073709551615"), IdType::UInt64);
        assert_eq!(IdType::UInt64.widened_for("-1"), IdType::Text);
        for id in ["007", "+7", "-0", "7.0", "seven", "9223372036854775808"] {
            assert_eq!(IdType::Int64.widened_for(id), IdType::Text, "{id}");
        }
    }

    #[test]
    fn an_unknown_name_means_text() {
        let parse = |json| serde_json::from_str::<IdType>(json).unwrap();
        assert_eq!(parse(r#""uint16""#), IdType::UInt16);
        assert_eq!(parse(r#""uuid""#), IdType::Text);
    }
}
