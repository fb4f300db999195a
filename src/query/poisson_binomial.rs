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

/// Enough of such a distribution for its mean, and for a bound on its lower tail.
#[derive(Clone, Copy, Default)]
pub(super) struct CountSummary {
    /// How many events certainly happen.
    pub certain_count: usize,
    /// The expected number of the others that happen.
    pub uncertain_mass: f64,
}

impl CountSummary {
    /// Adds some events of the same chance.
    #[inline]
    pub fn add(&mut self, chance: f64, copies: u32) {
        if chance >= 1.0 {
            self.certain_count += copies as usize;
        } else {
            self.uncertain_mass += f64::from(copies) * chance;
        }
    }

    #[inline]
    pub fn expected(&self) -> f64 {
        self.certain_count as f64 + self.uncertain_mass
    }

    /// An upper bound on the chance that fewer than `k` events happen.
    #[inline]
    pub fn chance_of_fewer_than(&self, k: usize) -> f64 {
        if self.certain_count >= k {
            return 0.0;
        }
        // Chernoff's bound on the chance that at most `allowed` of the uncertain events happen.
        let allowed = (k - 1 - self.certain_count) as f64;
        let mean = self.uncertain_mass;
        if mean <= allowed {
            return 1.0;
        }
        (allowed - mean + allowed * (mean / allowed.max(1.0)).ln()).exp()
    }
}
