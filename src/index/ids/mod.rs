//! Ids, from an object's number and to it. Each direction has a B+tree.

mod fetch;
mod list;
mod lookup;
mod numbers;

pub(crate) use fetch::{fetch, for_each_in, read_ahead};
pub(crate) use list::IdList;
pub(crate) use lookup::{Finder, Uniqueness, hash};
pub(super) use lookup::{LookupBuilder, lookup_key};
pub(crate) use numbers::Numbers;
