//! The largest inputs that hazedb accepts. Anything larger is refused with an error.

use crate::message::counted;

/// An inner node of the R-tree still holds three boxes with this many axes.
pub(crate) const MAX_DIMENSIONS: usize = 128;
/// Squares of differences stay far from overflow, and every integer up to here is exact.
pub(crate) const MAX_COORDINATE: f64 = 1e15;
/// Several ids fit a page.
pub(crate) const MAX_ID_BYTES: usize = 1024;
/// A row is held in memory whole, so a quote that never closes must not take the rest of the file.
pub(crate) const MAX_ROW_BYTES: usize = 16 << 20;
/// Keeps an object's record addressable in 128 dimensions.
pub(crate) const MAX_INSTANCES: usize = 1 << 24;
/// A build keeps some pages open for each stored column, so more would outgrow its memory.
pub(crate) const MAX_STORED_COLUMNS: usize = 1024;
/// A stored column's entry then always fits a page.
pub(crate) const MAX_NAME_BYTES: usize = 1024;
/// An object's stored values are held in memory together.
pub(crate) const MAX_VALUES_BYTES: usize = 16 << 20;
pub(crate) const MIN_MEMORY: usize = 1 << 20;
pub(crate) const DEFAULT_MEMORY: usize = 256 << 20;

/// What is wrong with a coordinate, if anything.
pub(crate) fn check_coordinate(value: f64) -> Result<(), String> {
    if value.abs() <= MAX_COORDINATE {
        Ok(())
    } else if value.is_finite() {
        Err(format!("the coordinate {value:e} is beyond the limit of ±1e15; use a larger unit"))
    } else {
        Err(format!("a coordinate is {value}; it must be a finite number"))
    }
}

/// What is wrong with a number of dimensions, if anything.
pub(crate) fn check_dimensions(dimensions: usize) -> Result<(), String> {
    if (1..=MAX_DIMENSIONS).contains(&dimensions) {
        return Ok(());
    }
    Err(format!("a position has {dimensions} dimensions; it must have 1 to {MAX_DIMENSIONS}"))
}

/// What is wrong with an id, if anything.
pub(crate) fn check_id(id: &str) -> Result<(), String> {
    match id.len() {
        0 => Err("the id is empty; give every object one".into()),
        1..=MAX_ID_BYTES => Ok(()),
        bytes => Err(format!("the id has {bytes} bytes; the limit is {MAX_ID_BYTES} (1 KiB)")),
    }
}

/// What is wrong with a memory budget, if anything.
pub(crate) fn check_memory(bytes: usize) -> Result<(), String> {
    if bytes >= MIN_MEMORY {
        return Ok(());
    }
    let budget = counted(bytes as u64, "byte");
    Err(format!("a memory budget of {budget} is too small; give at least 1M"))
}
