//! When a probability is high enough.

use super::order::TIE;
use crate::error::{Error, Result};

/// Lets sums of rounded weights, such as ten of 0.1, reach the threshold that they should.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Threshold {
    /// The lowest probability that reaches it, which is never zero.
    minimum: f64,
}

impl Threshold {
    pub const CERTAIN: Threshold = Threshold { minimum: 1.0 - TOLERANCE };

    pub fn new(threshold: f64) -> Result<Threshold> {
        if !(0.0..=1.0).contains(&threshold) {
            let problem = format!("the threshold is {threshold}; it must be from 0 to 1");
            return Err(Error::argument(problem));
        }
        Ok(Threshold { minimum: (threshold - TOLERANCE).max(0f64.next_up()) })
    }

    /// Raises it to just below `value`, so that only what beats or ties with `value` reaches it.
    #[inline]
    pub fn raised_to_tie(self, value: f64) -> Threshold {
        Threshold { minimum: self.minimum.max(value * (1.0 - TIE)) }
    }

    /// The lowest probability that reaches it.
    pub fn minimum(self) -> f64 {
        self.minimum
    }

    #[inline]
    pub fn reached_by(self, probability: f64) -> bool {
        probability >= self.minimum
    }

    #[inline(always)]
    pub fn reached_by_all(self, probabilities: &[f64]) -> bool {
        // Counting has no early exit, so it is vectorised.
        probabilities.iter().filter(|&&p| self.reached_by(p)).count() == probabilities.len()
    }
}
