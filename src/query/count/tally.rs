//! The distribution of a count, as far as its five columns need it.

use bytemuck::{Pod, Zeroable};

use crate::query::Threshold;

/// Sums over independent objects.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tally {
    pub expected: f64,
    pub variance: f64,
    /// Kept as it is, since one less the chance of none would lose the digits of a small one.
    pub at_least_one: f64,
    pub certain: u64,
    pub possible: u64,
}

impl Tally {
    /// For one object, whose probability must be above zero.
    #[inline]
    pub fn of(probability: f64) -> Tally {
        let probability = probability.min(1.0);
        Tally {
            expected: probability,
            variance: probability * (1.0 - probability),
            at_least_one: probability,
            certain: Threshold::CERTAIN.reached_by(probability).into(),
            possible: 1,
        }
    }

    #[inline]
    pub fn add(&mut self, other: Tally) {
        self.expected += other.expected;
        self.variance += other.variance;
        self.at_least_one += (1.0 - self.at_least_one) * other.at_least_one;
        self.certain += other.certain;
        self.possible += other.possible;
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Tally>>(tallies: I) -> Tally {
        let mut total = Tally::default();
        for tally in tallies {
            total.add(tally);
        }
        total
    }
}
