//! The query operators, one folder each.

mod order;
pub(crate) mod range;
mod threshold;

pub(crate) use threshold::Threshold;
