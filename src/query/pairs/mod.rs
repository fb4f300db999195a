//! What `join`, `match` and `crossmatch` share: two files, objects in memory, threads, and sorted pairs.

mod cache;
pub(super) mod cancellable;
mod cloud;
mod clusters;
mod components;
mod filter;
mod groups;
mod inputs;
mod leaves;
mod mixture;
mod output;
mod pair;
mod run;
mod settings;
mod sorter;
mod ties;
mod traverse;

pub(super) use cache::{Cacheable, CloudCache, ObjectCache};
pub(super) use cloud::{Cloud, Grouping};
pub(super) use components::{ComponentReader, LoneComponent};
pub(super) use filter::PairFilter;
pub(super) use groups::GroupBatch;
pub(super) use inputs::JoinInputs;
pub(crate) use inputs::selected_columns;
pub(crate) use inputs::{LEFT, RIGHT};
pub(super) use leaves::{NearEntries, for_each_near_entry};
pub(super) use mixture::{Mixture, NearComponents};
pub(crate) use output::PairValue;
pub(super) use output::Refine;
pub use output::{Pair, Pairs};
pub(super) use pair::{NamedPair, NumberedPair};
pub(crate) use settings::JoinSettings;
pub(super) use settings::column_options;
pub(super) use sorter::PairSorter;
pub(super) use ties::{Cutoff, SharedCutoff, TieBreaker};
pub(super) use traverse::{NearLeaves, Traversal};
