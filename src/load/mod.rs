//! From files of rows to objects.
//!
//! A reader yields [`rows::Rows`] of text cells, a [`mapping::Mapping`] turns each row into a
//! component, and [`gather`] brings each object's components together through an external sort.

mod delimited;
mod gather;
mod input;
mod mapping;
mod report;
mod rows;

pub use input::Input;
pub use report::InputReport;
