//! The order of results: best first, with values that are equal to 12 digits ordered by id.

use crate::spill::prefix;

/// Values that are equal to 12 digits differ by less than this share.
pub(crate) const TIE: f64 = 2e-11;

/// Each value with its index, in the order of results.
pub(crate) fn best_first<'a>(
    values: impl Iterator<Item = f64>,
    id: impl Fn(usize) -> &'a str,
) -> Vec<(usize, f64)> {
    // Rows are sorted by a plain number, which is fast: first the value's, falling, and then within
    // each tie the start of the id. Most values of a large answer equal the one before.
    let mut last = (0.0, twelve_digits(0.0));
    let mut keyed: Vec<(u64, (usize, f64))> = (values.enumerate())
        .map(|(index, value)| {
            if value != last.0 {
                last = (value, twelve_digits(value));
            }
            (i64::MAX.abs_diff(last.1), (index, value))
        })
        .collect();
    keyed.sort_unstable_by_key(|&(key, _)| key);
    for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
        tied.iter_mut().for_each(|(key, (index, _))| *key = prefix(id(*index).as_bytes()));
        tied.sort_unstable_by_key(|&(key, _)| key);
        for alike in tied.chunk_by_mut(|a, b| a.0 == b.0) {
            alike.sort_unstable_by_key(|&(_, (index, _))| id(index));
        }
    }
    keyed.into_iter().map(|(_, row)| row).collect()
}

/// A key that orders as the value does, and is the same for values that round to the same 12
/// significant digits. The value must not be negative.
pub(crate) fn twelve_digits(value: f64) -> i64 {
    const LEAST: f64 = 1e11;
    if value == 0.0 {
        return i64::MIN;
    }
    let decade = if (0.1..=1.0).contains(&value) { -1 } else { value.log10().floor() as i32 };
    // Two steps, because one power of ten would overflow for the smallest values.
    let shift = 11 - decade;
    let digits = (value * 10f64.powi(shift / 2) * 10f64.powi(shift - shift / 2)).round();
    // Each decade has 9e11 values, so one that rounds up to 1e12 lands on the next decade's first.
    (f64::from(decade) * 9.0 * LEAST + (digits - LEAST)) as i64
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
