//! From files of rows to objects.
//!
//! A reader in [`tables`] yields rows of text cells, a [`mapping::Mapping`] says which column means
//! what, [`components`] turns each row into a component, and [`gather`] brings each object's
//! components together through an external sort.

mod components;
mod doubts;
mod gather;
mod input;
mod mapping;
mod numbers;
mod presets;
mod report;
mod rows;
mod run;
mod settings;
mod tables;

pub use input::Input;
pub use presets::Preset;
pub use report::InputReport;
pub use settings::Missing;
pub(crate) use settings::Notes;
