//! The query operators, one folder each.

mod budget;
mod cost;
pub(crate) mod count;
pub(crate) mod crossmatch;
mod extent;
mod id_order;
mod iter;
pub(crate) mod join;
pub(crate) mod knn;
pub(crate) mod matches;
pub(crate) mod near;
mod order;
pub(crate) mod pairs;
mod parts;
mod poisson_binomial;
mod projection;
pub(crate) mod range;
pub(crate) mod rank;
mod regions;
mod selection;
mod sort;
mod svg;
mod threshold;
mod top_k;

pub(crate) use budget::MemoryBudget;
pub use cost::Cost;
pub(crate) use cost::Reader;
pub use extent::BoundingBox;
pub(crate) use extent::bounding_box;
pub use iter::AnswerIter;
pub(crate) use order::Order;
use poisson_binomial::{CountSummary, PoissonBinomial};
pub(crate) use projection::{Projection, SelectedValues};
pub(crate) use regions::LabelledRegions;
pub(crate) use selection::{Selection, SharedVerdicts};
pub(crate) use threshold::Threshold;
use top_k::{SharedThreshold, TopK};

/// How many points stand in for a continuous object, where it is not integrated.
const DEFAULT_SAMPLES: usize = 256;
/// Limits the time and memory that one object can take.
const MAX_SAMPLES: usize = 1 << 20;
/// Limits the distributions of counts, which take k steps for each object.
const MAX_K: usize = 100_000;

fn check_samples(samples: usize) -> crate::Result<usize> {
    if (1..=MAX_SAMPLES).contains(&samples) {
        return Ok(samples);
    }
    let problem = format!("a component takes 1 to {MAX_SAMPLES} samples, not {samples}");
    Err(crate::Error::argument(problem))
}

fn check_k(k: usize) -> crate::Result<usize> {
    if (1..=MAX_K).contains(&k) {
        return Ok(k);
    }
    Err(crate::Error::argument(format!("k must be from 1 to {MAX_K}, not {k}")))
}
