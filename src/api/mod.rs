//! The public face of a file: building it, opening it, and asking it.

mod builder;
mod database;
mod info;
mod objects;
mod open;

pub use builder::Builder;
pub use database::Database;
pub use info::Info;
pub use objects::Objects;
pub use open::OpenOptions;
