//! The values that are stored beside an object's position: their types, their names, and rows of
//! them as bytes. Nothing here knows pages.

mod convert;
pub(crate) mod names;
pub(crate) mod row;
mod strings;
pub(crate) mod time;
mod value;

pub(crate) use convert::{TypeSet, append_as, has_other_mark};
pub(crate) use strings::ByteStrings;
pub(crate) use value::ValueRef;
pub use value::{ColumnType, Value};

/// A column that a file stores, from [`Database::stored_columns`](crate::Database::stored_columns).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredColumn {
    /// Its name, as the input spelled it. Queries may use any letter case.
    pub name: String,
    /// The type of its values.
    pub column_type: ColumnType,
    /// What its values take in the file.
    pub bytes: u64,
}
