//! The query operators, one folder each.

mod leaders;
mod order;
pub(crate) mod range;
mod threshold;

use leaders::Leaders;
use threshold::Threshold;

fn check_samples(samples: usize) -> crate::Result<usize> {
    const MOST: usize = 1 << 20;
    if (1..=MOST).contains(&samples) {
        return Ok(samples);
    }
    Err(crate::Error::argument(format!("a component takes 1 to {MOST} samples, not {samples}")))
}
