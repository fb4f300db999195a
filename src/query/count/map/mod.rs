//! A map of expected counts, in which each region or cell has the colour of its class.

mod cells;
mod classes;
mod frame;
mod regions;

pub(crate) use cells::CellMap;
pub(crate) use regions::RegionMap;
