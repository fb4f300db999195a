//! What the fuzz targets share. `tools/fuzz/run` seeds and runs them.

pub mod case;
pub mod edits;
pub mod files;
pub mod mutate;
mod notes;
pub mod operators;
pub mod trial;
