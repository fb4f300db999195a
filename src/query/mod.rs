//! The query operators, one folder each.

mod leaders;
mod order;
pub(crate) mod range;
mod threshold;

use leaders::Leaders;
use threshold::Threshold;
