//! The public face of a file: building it, opening it, and asking it.

mod batch;
mod builder;
mod construction;
#[cfg(test)]
mod crash_tests;
mod database;
mod info;
mod insertion;
mod objects;
mod open;
mod overlay;
#[cfg(all(test, target_os = "linux"))]
mod publish_tests;
mod queries;
mod query;
mod region_input;
mod repair;
mod transaction;
mod units;

pub use batch::Batch;
pub use builder::Builder;
pub use database::Database;
pub use info::Info;
pub(crate) use insertion::known_row_number;
pub use objects::Objects;
pub use open::OpenOptions;
pub use query::Query;
pub use region_input::RegionInput;
pub use repair::{CheckReport, Salvage};
pub use transaction::{Commit, Transaction};
pub use units::{Area, Distance, MemorySize};
