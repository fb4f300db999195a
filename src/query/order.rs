//! The order of results: best first, with values that are equal to 12 digits ordered by id.

use std::cmp::Ordering;

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::index::ids::IdList;
use crate::query::id_order::IdOrder;
use crate::query::sort::sort_unstable_on;
use crate::threads::Threads;

/// Values that are equal to 12 digits differ by less than this fraction of themselves.
pub(crate) const TIE: f64 = 2e-11;
/// The keys of logarithms begin here, after those of all positive scores.
const LOGARITHMS_START: i64 = 1 << 60;
/// So many neighbouring logarithms share a key, which lets all their keys fit after that start.
const LOGARITHM_STEP: i64 = 16;

/// Which values come first in an answer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    HighestFirst,
    LowestFirst,
    /// The highest first, where a value of zero or less is the logarithm of one too small to hold.
    Scores,
    ById,
}

impl Order {
    /// Bytes that order as the values do in an answer, and are the same for values that tie.
    pub fn key(self, value: f64) -> [u8; 8] {
        let rank = match self {
            Order::Scores if value <= 0.0 => {
                LOGARITHMS_START + (-value).to_bits() as i64 / LOGARITHM_STEP
            }
            Order::HighestFirst | Order::Scores => twelve_digits(value).saturating_neg(),
            Order::LowestFirst => twelve_digits(value),
            Order::ById => 0,
        };
        // With the sign bit flipped, the bytes of a signed number order as the number does.
        (rank as u64 ^ (1 << 63)).to_be_bytes()
    }

    /// `Less` if `a` comes first, and `Equal` if ids decide.
    #[inline]
    pub fn compare(self, a: f64, b: f64) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        // Keys are slow to make, and only values that nearly agree need them.
        let far_apart = (a - b).abs() > TIE * a.abs();
        match self {
            Order::HighestFirst | Order::Scores if far_apart => b.total_cmp(&a),
            Order::LowestFirst if far_apart => a.total_cmp(&b),
            _ => self.key(a).cmp(&self.key(b)),
        }
    }
}

/// A value, and its position before sorting.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexedValue {
    pub index: usize,
    pub value: f64,
}

/// A row with its rounded value, which is the least for the highest.
struct KeyedRow {
    key: u64,
    index: usize,
}

/// Sorts probabilities from the highest down, and those that tie by the id at their index.
pub(crate) fn best_first(
    threads: &Threads,
    values: &[f64],
    ids: &IdList,
    cancel: &CancelFlag,
) -> Result<Vec<IndexedValue>> {
    // Most objects of a large answer are certain, and only the others need keys.
    let key_of_certain = falling_key(1.0);
    let mut certain = Vec::with_capacity(values.len());
    let mut keyed = Vec::new();
    for (index, &value) in values.iter().enumerate() {
        let key = if value == 1.0 { key_of_certain } else { falling_key(value) };
        if key == key_of_certain {
            certain.push(index as u64);
        } else {
            cancel.check()?;
            keyed.push(KeyedRow { key, index });
        }
    }
    sort_unstable_on(threads, &mut keyed, cancel, |a, b| a.key.cmp(&b.key))?;

    let by_id = IdOrder::new(ids, threads, cancel);
    let row = |&index: &u64| IndexedValue { index: index as usize, value: values[index as usize] };
    let mut rows = Vec::with_capacity(values.len());
    by_id.sort(&mut certain)?;
    rows.extend(certain.iter().map(row));
    let mut indexes = certain;
    for tied in keyed.chunk_by(|a, b| a.key == b.key) {
        indexes.clear();
        indexes.extend(tied.iter().map(|row| row.index as u64));
        by_id.sort(&mut indexes)?;
        rows.extend(indexes.iter().map(row));
    }
    Ok(rows)
}

fn falling_key(value: f64) -> u64 {
    i64::MAX.abs_diff(twelve_digits(value))
}

/// A key that orders as the value does, and is the same for values that round to the same 12
/// significant digits. The value must not be negative.
pub(crate) fn twelve_digits(value: f64) -> i64 {
    if value == 0.0 {
        return i64::MIN;
    }
    // Most values are probabilities in this decade, which spares the logarithm and the powers.
    if (0.1..=1.0).contains(&value) {
        return twelve_digits_in(-1, value);
    }
    twelve_digits_in(value.log10().floor() as i32, value)
}

#[inline(always)]
fn twelve_digits_in(decade: i32, value: f64) -> i64 {
    /// The smallest number of 12 digits.
    const MIN_DIGITS: f64 = 1e11;
    // Two steps, because one power of ten would overflow for the smallest values.
    let shift = 11 - decade;
    let digits = (value * 10f64.powi(shift / 2) * 10f64.powi(shift - shift / 2)).round();
    // Each decade has 9e11 values, so one that rounds up to 1e12 lands on the next decade's first.
    (f64::from(decade) * 9.0 * MIN_DIGITS + (digits - MIN_DIGITS)) as i64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_to_twelve_digits_means_an_equal_key() {
        for scale in [1.0, 1e-3, 1e-200, 1e9] {
            let key = |value: f64| twelve_digits(value * scale);
            assert_eq!(key(0.1 + 0.2), key(0.3));
            assert_eq!(key(1.0 - 1e-15), key(1.0));
            assert_eq!(key(0.1 - 1e-16), key(0.1));
            assert!(key(0.3) < key(0.300_000_000_001));
            assert!(key(0.999_999_999_999) < key(1.0));
        }
        assert!(twelve_digits(0.0) < twelve_digits(5e-324));
    }
}
