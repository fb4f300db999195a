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
    #[inline(always)]
    pub(super) fn into_sorted(
        mut self,
        threshold: Threshold,
        cancel: &CancelFlag,
    ) -> Result<ResultSet> {
        if !threshold.reached_by_all(&self.probabilities) {
            let mut passes = self.probabilities.iter().map(|&p| threshold.reached_by(p));
            self.numbers.retain(|_| passes.next() == Some(true));
            self.probabilities.retain(|&p| threshold.reached_by(p));
        }
        if Number::all_rise(&self.numbers) {
            return Ok(self);
        }
        // Neighbours in space have nearby numbers, so sorting through a bitmap is usually fastest.
        if let Some(bitmap) = Bitmap::of(&self.numbers) {
            if !self.probabilities.is_empty() {
                self.probabilities = bitmap.arrange(&self.numbers, &self.probabilities);
            }
            bitmap.list_in(&mut self.numbers);
        } else if self.probabilities.is_empty() {
            // The numbers come in sorted runs, which a stable sort merges.
            sort_stable_by(&mut self.numbers, cancel, Number::cmp)?;
        } else {
            let mut pairs: Vec<_> = self.numbers.into_iter().zip(self.probabilities).collect();
            sort_stable_by(&mut pairs, cancel, |(a, _), (b, _)| a.cmp(b))?;
            (self.numbers, self.probabilities) = pairs.into_iter().unzip();
        }
        Ok(self)
    }
}

/// A bit for each number from 0 on.
struct Bitmap {
    words: Vec<u64>,
}

impl Bitmap {
    /// `None` if the numbers are too scattered, or if one comes twice. That is damage, which a
    /// bitmap would hide.
    #[inline(always)]
    fn of(numbers: &[Number]) -> Option<Bitmap> {
        // The bitwise or of the numbers is at least their maximum, and quicker to find.
        let upper_bound = numbers.iter().fold(0, |all, number| all | number.get());
        let word_count = (upper_bound / WORD_BITS) as usize + 1;
        if word_count > numbers.len() {
            return None;
        }
        let mut bitmap = Bitmap { words: vec![0; word_count] };
        let numbers: &[u32] = bytemuck::cast_slice(numbers);
        let (chunks, rest) = numbers.as_chunks::<RUN_LEN>();
        for chunk in chunks {
            let consecutive = std::array::from_fn(|step| chunk[0].wrapping_add(step as u32));
            if *chunk == consecutive && chunk[0] / WORD_BITS == chunk[RUN_LEN - 1] / WORD_BITS {
                bitmap.set(chunk[0], (1 << RUN_LEN) - 1);
            } else {
                for &number in chunk {
                    bitmap.set(number, 1);
                }
            }
        }
        for &number in rest {
            bitmap.set(number, 1);
        }
        let distinct: usize = bitmap.words.iter().map(|word| word.count_ones() as usize).sum();
        (distinct == numbers.len()).then_some(bitmap)
    }

    fn set(&mut self, first: u32, ones: u64) {
        self.words[(first / WORD_BITS) as usize] |= ones << (first % WORD_BITS);
    }

    /// Puts values in the order of their numbers, which are those of the bitmap.
    #[inline(always)]
    fn arrange(&self, numbers: &[Number], values: &[f64]) -> Vec<f64> {
        let mut counts_before = Vec::with_capacity(self.words.len());
        let mut count = 0;
        for word in &self.words {
            counts_before.push(count);
            count += word.count_ones();
        }
        let mut arranged = vec![0.0; values.len()];
        for (number, &value) in numbers.iter().zip(values) {
            let word = (number.get() / WORD_BITS) as usize;
            let lower_bits = self.words[word] & ((1 << (number.get() % WORD_BITS)) - 1);
            arranged[(counts_before[word] + lower_bits.count_ones()) as usize] = value;
        }
        arranged
    }

    #[inline(always)]
    fn list_in(&self, numbers: &mut Vec<Number>) {
        numbers.clear();
        for (&word, index) in self.words.iter().zip(0..) {
            for run in runs_in(word) {
                numbers.extend(run.map(|bit| Number::new(WORD_BITS * index + bit)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn numbers_sort_whether_dense_scattered_or_repeated() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for round in 0..600 {
            let top = [200, 2_000, 20_000, 200_000, u32::MAX - 40][round % 5];
            let mut numbers = Vec::new();
            for _ in 0..round % 50 {
                let first = rng.random_range(0..=top);
                let end = first + rng.random_range(1..40);
                numbers.extend((first..end).map(Number::new));
            }
            let probability_of = |number: &Number| f64::from(number.get() % 10 + 1) / 10.0;
            let threshold = Threshold::new([0.0, 0.35][round % 2]).unwrap();
            let sorted = |probabilities| {
                let results =
                    ResultSet { numbers: numbers.clone(), probabilities, verified: vec![] };
                results.into_sorted(threshold, &CancelFlag::new()).unwrap()
            };
            let mut expected = numbers.clone();
            expected.sort_unstable();
            assert_eq!(sorted(Vec::new()).numbers, expected);

            let results = sorted(numbers.iter().map(probability_of).collect());
            expected.retain(|number| threshold.reached_by(probability_of(number)));
            assert_eq!(results.numbers, expected);
            assert!(expected.iter().map(probability_of).eq(results.probabilities));
        }
    }
}
