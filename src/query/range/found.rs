//! The objects of an answer, before their ids are fetched.

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::runs_in;
use crate::index::Number;
use crate::query::Threshold;
use crate::query::sort::sort_stable_by;

/// The objects that reach the threshold. A top-k query has still to order and cut them.
#[derive(Default)]
pub(super) struct Found {
    pub numbers: Vec<Number>,
    /// Empty where membership is all that matters.
    pub probabilities: Vec<f64>,
    /// Each object that was verified, and whether it then reached the threshold.
    pub candidates: Vec<(Number, bool)>,
}

impl Found {
    /// By rising number, without those that a threshold which has risen since rules out.
    pub fn in_order(mut self, threshold: Threshold, cancel: &CancelFlag) -> Result<Found> {
        if self.probabilities.is_empty() {
            sort_numbers(&mut self.numbers, cancel)?;
        } else {
            let mut pairs: Vec<_> = self.numbers.into_iter().zip(self.probabilities).collect();
            pairs.retain(|&(_, probability)| threshold.reached_by(probability));
            sort_stable_by(&mut pairs, cancel, |a, b| a.0.cmp(&b.0))?;
            (self.numbers, self.probabilities) = pairs.into_iter().unzip();
        }
        Ok(self)
    }
}

/// Neighbours in space have nearby numbers, so a bit for each is usually the fastest way.
fn sort_numbers(numbers: &mut Vec<Number>, cancel: &CancelFlag) -> Result<()> {
    // No number has a bit that this lacks, so none is higher.
    let words = numbers.iter().fold(0, |all, number| all | number) as usize / 64 + 1;
    if words <= numbers.len() {
        let bits = bits_of(numbers, words);
        // A number that comes twice is damage, and is kept to be reported.
        if bits.iter().map(|word| word.count_ones() as usize).sum::<usize>() == numbers.len() {
            numbers.clear();
            for (word, index) in bits.into_iter().zip(0..) {
                runs_in(word).for_each(|run| numbers.extend(run.map(|bit| 64 * index + bit)));
            }
            return Ok(());
        }
    }
    // The stable sort is the one that merges runs.
    sort_stable_by(numbers, cancel, Number::cmp)
}

fn bits_of(numbers: &[Number], words: usize) -> Vec<u64> {
    const RUN: usize = 8;
    let mut bits = vec![0u64; words];
    let mut set = |first: Number, ones: u64| bits[first as usize / 64] |= ones << (first % 64);
    let (chunks, rest) = numbers.as_chunks::<RUN>();
    for chunk in chunks {
        let unbroken = std::array::from_fn(|step| chunk[0].wrapping_add(step as Number));
        if *chunk == unbroken && chunk[0] / 64 == chunk[RUN - 1] / 64 {
            set(chunk[0], (1 << RUN) - 1);
        } else {
            chunk.iter().for_each(|&number| set(number, 1));
        }
    }
    rest.iter().for_each(|&number| set(number, 1));
    bits
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn numbers_sort_whether_dense_scattered_or_repeated() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for round in 0..600 {
            let top = [200, 20_000, Number::MAX - 40][round % 3];
            let mut numbers = Vec::new();
            for _ in 0..round % 50 {
                let first = rng.random_range(0..=top);
                numbers.extend(first..first + rng.random_range(1..40));
            }
            let mut expected = numbers.clone();
            expected.sort_unstable();
            sort_numbers(&mut numbers, &CancelFlag::new()).unwrap();
            assert_eq!(numbers, expected);
        }
    }
}
