//! When a probability is high enough.

use super::order::TIE;
use crate::error::{Error, Result};

/// Lets sums of rounded weights, such as ten of 0.1, reach the threshold that they should.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Threshold {
    /// The least probability that reaches it, which is never zero.
    least: f64,
}

impl Threshold {
    pub fn new(threshold: f64) -> Result<Threshold> {
        if !(0.0..=1.0).contains(&threshold) {
            let problem = format!("the threshold is {threshold}; it must be from 0 to 1");
            return Err(Error::argument(problem));
        }
        Ok(Threshold { least: (threshold - TOLERANCE).max(0f64.next_up()) })
    }

    /// Also keeps out whatever is too low to tie with `value`.
    #[inline]
    pub fn raised_to_tie(self, value: f64) -> Threshold {
        Threshold { least: self.least.max(value * (1.0 - TIE)) }
    }

    /// The least probability that reaches it.
    pub fn least(self) -> f64 {
        self.least
    }

    #[inline]
    pub fn reached_by(self, probability: f64) -> bool {
        probability >= self.least
    }
}
