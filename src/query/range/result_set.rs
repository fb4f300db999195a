//! The objects of an answer, before their ids are fetched.

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::runs_in;
use crate::index::Number;
use crate::query::Threshold;
use crate::query::sort::sort_stable_by;

/// The bits in a word of a bitmap.
const WORD_BITS: u32 = u64::BITS;
/// So many consecutive numbers are entered into a bitmap at once.
const RUN_LEN: usize = 8;

/// The objects that reach the threshold. A top-k query has still to order and cut them.
#[derive(Default)]
pub(in crate::query) struct ResultSet {
    pub numbers: Vec<Number>,
    /// Empty where membership is all that matters.
    pub probabilities: Vec<f64>,
    pub(super) verified: Vec<VerifiedObject>,
}

/// A candidate that has been through verification.
pub(super) struct VerifiedObject {
    pub number: Number,
    /// Whether it reached the threshold as that was then.
    pub was_accepted: bool,
}

impl ResultSet {
    pub(super) fn append(&mut self, mut more: ResultSet) {
        self.numbers.append(&mut more.numbers);
        self.probabilities.append(&mut more.probabilities);
        self.verified.append(&mut more.verified);
    }

    /// Sorts by number. A top-k query raises its threshold as it goes, so this also drops the
    /// objects that fall short of the final one.
    pub(super) fn into_sorted(
        mut self,
        threshold: Threshold,
        cancel: &CancelFlag,
    ) -> Result<ResultSet> {
        if self.probabilities.is_empty() {
            sort_numbers(&mut self.numbers, cancel)?;
        } else {
            let mut pairs: Vec<_> = self.numbers.into_iter().zip(self.probabilities).collect();
            pairs.retain(|&(_, probability)| threshold.reached_by(probability));
            sort_stable_by(&mut pairs, cancel, |(a, _), (b, _)| a.cmp(b))?;
            (self.numbers, self.probabilities) = pairs.into_iter().unzip();
        }
        Ok(self)
    }
}

/// Neighbours in space have nearby numbers, so sorting through a bitmap is usually fastest.
fn sort_numbers(numbers: &mut Vec<Number>, cancel: &CancelFlag) -> Result<()> {
    // The bitwise or of the numbers is at least their maximum, and quicker to find.
    let upper_bound = numbers.iter().fold(0, |all, number| all | number.get());
    let word_count = (upper_bound / WORD_BITS) as usize + 1;
    if word_count <= numbers.len() {
        let bitmap = bitmap_of(numbers, word_count);
        let distinct: usize = bitmap.iter().map(|word| word.count_ones() as usize).sum();
        // A number that comes twice is damage, and is kept to be reported.
        if distinct == numbers.len() {
            numbers.clear();
            for (word, index) in bitmap.into_iter().zip(0..) {
                for run in runs_in(word) {
                    numbers.extend(run.map(|bit| Number::new(WORD_BITS * index + bit)));
                }
            }
            return Ok(());
        }
    }
    // The numbers come in sorted runs, which a stable sort merges.
    sort_stable_by(numbers, cancel, Number::cmp)
}

fn bitmap_of(numbers: &[Number], word_count: usize) -> Vec<u64> {
    let mut bitmap = vec![0u64; word_count];
    let mut set_bits = |first: u32, ones: u64| {
        bitmap[(first / WORD_BITS) as usize] |= ones << (first % WORD_BITS);
    };
    let numbers: &[u32] = bytemuck::cast_slice(numbers);
    let (chunks, rest) = numbers.as_chunks::<RUN_LEN>();
    for chunk in chunks {
        let consecutive = std::array::from_fn(|step| chunk[0].wrapping_add(step as u32));
        if *chunk == consecutive && chunk[0] / WORD_BITS == chunk[RUN_LEN - 1] / WORD_BITS {
            set_bits(chunk[0], (1 << RUN_LEN) - 1);
        } else {
            for &number in chunk {
                set_bits(number, 1);
            }
        }
    }
    for &number in rest {
        set_bits(number, 1);
    }
    bitmap
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn numbers_sort_whether_dense_scattered_or_repeated() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for round in 0..600 {
            let top = [200, 20_000, u32::MAX - 40][round % 3];
            let mut numbers = Vec::new();
            for _ in 0..round % 50 {
                let first = rng.random_range(0..=top);
                let end = first + rng.random_range(1..40);
                numbers.extend((first..end).map(Number::new));
            }
            let mut expected = numbers.clone();
            expected.sort_unstable();
            sort_numbers(&mut numbers, &CancelFlag::new()).unwrap();
            assert_eq!(numbers, expected);
        }
    }
}
