//! Counts, and the queries of many regions.

mod brute_force;
mod overlay;
#[cfg(feature = "cli")]
mod program;
mod tilings;

use hazedb::arrow_array::RecordBatch;
use hazedb::{Cost, Database, Query};

use crate::tables::lines;

/// An answer's header and rows, and its cost.
fn answer(database: &Database, query: impl Into<Query>) -> (Vec<String>, Cost) {
    let query = query.into();
    let mut batches = vec![RecordBatch::new_empty(database.batch().schema(&query).unwrap())];
    let mut rows = database.query(query).unwrap();
    assert_eq!(rows.schema(), batches[0].schema());
    batches.extend(rows.by_ref().map(Result::unwrap));
    (lines(&batches), rows.cost().clone())
}

fn rows_of(database: &Database, query: impl Into<Query>) -> Vec<String> {
    answer(database, query).0.split_off(1)
}

/// A count's cells before `expected`, and the five numbers from there on.
fn split_count(row: &str) -> (Vec<&str>, [f64; 5]) {
    let mut cells: Vec<&str> = row.split(',').collect();
    let numbers = cells.split_off(cells.len() - 5);
    (cells, std::array::from_fn(|index| numbers[index].parse().unwrap()))
}
