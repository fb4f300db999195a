//! The distribution of how many of some independent events happen, up to a limit.

use crate::cancel::CancelFlag;
use crate::error::Result;

/// Smaller chances are dropped, since arithmetic on subnormal numbers is slow.
const NEGLIGIBLE: f64 = 1e-200;

#[derive(Clone)]
pub(super) struct PoissonBinomial {
    /// The chance of exactly 0, 1, 2 and so on.
    chances: Vec<f64>,
    limit: usize,
}

impl PoissonBinomial {
    /// No event yet. Counts of `limit` and more are not kept.
    pub fn new(limit: usize) -> PoissonBinomial {
        PoissonBinomial { chances: vec![1.0], limit }
    }

    pub fn chances(&self) -> &[f64] {
        &self.chances
    }

    /// The chance that fewer events happen than the limit.
    pub fn below_limit(&self) -> f64 {
        self.chances.iter().sum()
    }

    /// Adds an event for each chance that is not zero.
    #[inline]
    pub fn add_each(&mut self, chances: &[f64], cancel: &CancelFlag) -> Result<()> {
        cancel.check()?;
        for &chance in chances {
            if chance > 0.0 {
                cancel.check()?;
                self.add(chance);
            }
        }
        Ok(())
    }

    /// Adds one more event. Nothing is subtracted or divided, so rounding errors do not grow.
    #[inline]
    pub fn add(&mut self, chance: f64) {
        if self.chances.len() < self.limit {
            self.chances.push(0.0);
        }
        for count in (1..self.chances.len()).rev() {
            let sum = self.chances[count] * (1.0 - chance) + self.chances[count - 1] * chance;
            self.chances[count] = if sum < NEGLIGIBLE { 0.0 } else { sum };
        }
        self.chances[0] *= if self.chances[0] < NEGLIGIBLE { 0.0 } else { 1.0 - chance };
    }
}
