//! Stored columns.

mod conditions;
mod input;
pub mod model;
#[cfg(feature = "cli")]
mod program;
mod queries;
mod storage;

use hazedb::{Condition, Database};

use crate::support::sorted;

fn condition(text: &str) -> Condition {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

/// The ids of the objects that pass, in order and between spaces.
#[track_caller]
fn passing(database: &Database, text: &str) -> String {
    let objects = database.objects_where(&condition(text)).unwrap();
    sorted(objects.map(|object| object.unwrap().id().to_owned())).join(" ")
}

/// Each column as `name:type`, between spaces.
fn types_of(database: &Database) -> String {
    let columns = database.stored_columns().unwrap().into_iter();
    Vec::from_iter(columns.map(|column| format!("{}:{}", column.name, column.column_type)))
        .join(" ")
}
