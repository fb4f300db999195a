//! From tables of rows to objects.
//!
//! A reader in [`tables`] yields a [`batch::ColumnBatch`] of typed columns, a [`mapping::Mapping`]
//! says which column means what, [`components`] turns each row into a component, [`gather`] brings
//! each object's components together through an external sort, and [`assemble`] makes the object.

mod archive;
mod assemble;
mod batch;
mod components;
mod description;
mod doubts;
mod error_names;
mod foreign;
mod formats;
mod fragments;
mod gather;
mod header;
mod id_type;
mod input;
mod keep;
mod loaded;
mod mapping;
mod names;
mod packets;
mod partitions;
mod presets;
mod reading;
mod regions;
mod report;
mod settings;
mod survey;
mod tables;

pub(crate) use gather::RowLayout;
pub(crate) use header::problem_with;
pub(crate) use id_type::IdType;
pub use input::Input;
pub(crate) use loaded::{Loaded, Loading};
pub(crate) use packets::{Fragment, fragments_in};
pub use presets::Preset;
pub use regions::Regions;
pub(crate) use regions::{Destination, RegionSettings, RegionSource};
pub use report::InputReport;
pub(crate) use settings::Notes;
pub use settings::{Missing, RememberedInput};
pub(crate) use survey::Survey;
pub(crate) use tables::parts_of_folder;
