//! The query operators, one folder each.

mod budget;
mod cost;
mod extent;
mod iter;
pub(crate) mod join;
pub(crate) mod knn;
pub(crate) mod matches;
pub(crate) mod near;
mod order;
pub(crate) mod pairs;
mod poisson_binomial;
pub(crate) mod range;
pub(crate) mod rank;
mod sort;
mod threshold;
mod top_k;

pub use cost::Cost;
pub(crate) use cost::Reader;
pub use extent::BoundingBox;
pub(crate) use extent::bounding_box;
pub use iter::AnswerIter;
use poisson_binomial::PoissonBinomial;
use threshold::Threshold;
use top_k::{SharedThreshold, TopK};

/// How many points stand in for a continuous object, where it is not integrated.
const DEFAULT_SAMPLES: usize = 256;

fn check_samples(samples: usize) -> crate::Result<usize> {
    const MOST: usize = 1 << 20;
    if (1..=MOST).contains(&samples) {
        return Ok(samples);
    }
    Err(crate::Error::argument(format!("a component takes 1 to {MOST} samples, not {samples}")))
}

fn check_k(k: usize) -> crate::Result<usize> {
    const MOST: usize = 100_000;
    if (1..=MOST).contains(&k) {
        return Ok(k);
    }
    Err(crate::Error::argument(format!("k must be from 1 to {MOST}, not {k}")))
}
