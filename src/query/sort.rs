//! Sorts that stop soon after a query is cancelled.
//!
//! A short slice goes straight to the standard library. A long one is cut into such pieces, and the
//! passes that part or merge them check the flag as they go.

use std::cmp::Ordering;

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::threads::Threads;

/// So many items are sorted within tens of milliseconds, even if comparing them is slow.
const PIECE_ITEMS: usize = 1 << 15;
/// A pivot is the median of so many items, which parts the rest almost evenly.
const PIVOT_SAMPLE: usize = 255;

/// Sorts in place. After an error the items are in no particular order.
#[inline]
pub(super) fn sort_unstable_by<T>(
    items: &mut [T],
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
    cancel.check()?;
    if items.len() > PIECE_ITEMS {
        return quicksort(items, cancel, compare);
    }
    items.sort_unstable_by(compare);
    Ok(())
}

/// [`sort_unstable_by`] on several threads.
pub(super) fn sort_unstable_on<T: Send>(
    threads: &Threads,
    items: &mut [T],
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering + Copy + Send,
) -> Result<()> {
    if threads.count() == 1 || items.len() <= PIECE_ITEMS {
        return sort_unstable_by(items, cancel, compare);
    }
    let [lower, upper] = split_at_pivot(items, cancel, compare)?;
    threads.join(
        move || sort_unstable_on(threads, lower, cancel, compare),
        move || sort_unstable_on(threads, upper, cancel, compare),
    )
}

fn quicksort<T>(
    items: &mut [T],
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
    let [lower, upper] = split_at_pivot(items, cancel, compare)?;
    sort_unstable_by(lower, cancel, compare)?;
    sort_unstable_by(upper, cancel, compare)
}

/// Returns the two parts that are still to be sorted.
fn split_at_pivot<'a, T>(
    items: &'a mut [T],
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<[&'a mut [T]; 2]> {
    if items.is_sorted_by(|a, b| !cancel.is_cancelled() && compare(a, b).is_le()) {
        return Ok([&mut [], &mut []]);
    }
    move_pivot_to_front(items, compare);
    let (front, rest) = items.split_at_mut(1);
    let pivot = &front[0];
    let lower = partition(rest, cancel, |item| compare(item, pivot).is_lt())?;
    // So lopsided a split means that many items equal the pivot. They need no more sorting.
    let mut equal = 0;
    if lower < rest.len() / 4 {
        equal = partition(&mut rest[lower..], cancel, |item| compare(item, pivot).is_eq())?;
    }
    items.swap(0, lower);
    let (before, from_pivot) = items.split_at_mut(lower);
    Ok([before, &mut from_pivot[1 + equal..]])
}

fn move_pivot_to_front<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let stride = items.len() / PIVOT_SAMPLE;
    for index in 0..PIVOT_SAMPLE {
        items.swap(index, index * stride);
    }
    items[..PIVOT_SAMPLE].select_nth_unstable_by(PIVOT_SAMPLE / 2, compare);
    items.swap(0, PIVOT_SAMPLE / 2);
}

/// Moves the items that pass a test to the front, and returns how many they are.
fn partition<T>(
    items: &mut [T],
    cancel: &CancelFlag,
    passes: impl Fn(&T) -> bool,
) -> Result<usize> {
    let mut passed = 0;
    for start in (0..items.len()).step_by(PIECE_ITEMS) {
        cancel.check()?;
        for index in start..items.len().min(start + PIECE_ITEMS) {
            // There is no branch on the test, since the processor could not predict it.
            let has_passed = passes(&items[index]);
            items.swap(passed, index);
            passed += usize::from(has_passed);
        }
    }
    Ok(passed)
}

/// Keeps equal items in their order, and is fast on a few sorted runs. It takes half as much memory
/// again as the items. After an error some of them may be missing.
pub(super) fn sort_stable_by<T: Copy>(
    items: &mut [T],
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
    cancel.check()?;
    if items.len() <= PIECE_ITEMS {
        items.sort_by(compare);
        return Ok(());
    }
    let middle = items.len() / 2;
    sort_stable_by(&mut items[..middle], cancel, compare)?;
    sort_stable_by(&mut items[middle..], cancel, compare)?;
    merge(items, middle, cancel, compare)
}

/// Merges the sorted items before `middle` with the sorted items from there on.
fn merge<T: Copy>(
    items: &mut [T],
    middle: usize,
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering,
) -> Result<()> {
    let in_place = items[..middle].partition_point(|item| compare(item, &items[middle]).is_le());
    let left = items[in_place..middle].to_vec();
    let mut next_left = 0;
    let mut next_right = middle;
    let mut merged = in_place;
    while next_left < left.len() && next_right < items.len() {
        cancel.check()?;
        // There is no branch on the comparison, since the processor could not predict it.
        let right_is_first = compare(&items[next_right], &left[next_left]).is_lt();
        items[merged] = *if right_is_first { &items[next_right] } else { &left[next_left] };
        next_right += usize::from(right_is_first);
        next_left += usize::from(!right_is_first);
        merged += 1;
    }
    items[merged..next_right].copy_from_slice(&left[next_left..]);
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::error::Error;

    /// Each key with its place before the sort.
    fn numbered_keys(len: usize, distinct: u32) -> Vec<(u32, usize)> {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        (0..len).map(|place| (rng.random_range(0..distinct), place)).collect()
    }

    #[test]
    fn long_slices_sort_as_the_standard_library_does() {
        let cancel = CancelFlag::new();
        for distinct in [1, 2, 7, 1000, u32::MAX] {
            let items = numbered_keys(5 * PIECE_ITEMS + 3, distinct);
            let mut expected = items.clone();
            expected.sort();

            let mut stable = items.clone();
            sort_stable_by(&mut stable, &cancel, |a, b| a.0.cmp(&b.0)).unwrap();
            assert!(stable == expected);

            let mut on_threads = items.clone();
            sort_unstable_on(&Threads::new(Some(3)), &mut on_threads, &cancel, Ord::cmp).unwrap();
            assert!(on_threads == expected);

            let mut unstable = items;
            sort_unstable_by(&mut unstable, &cancel, |a, b| a.0.cmp(&b.0)).unwrap();
            assert!(unstable.is_sorted_by_key(|&(key, _)| key));
            unstable.sort();
            assert!(unstable == expected);
        }
    }

    #[test]
    fn a_cancelled_sort_does_no_more_than_one_piece() {
        let piece_comparisons = 2 * PIECE_ITEMS * PIECE_ITEMS.ilog2() as usize;
        for is_stable in [false, true] {
            for cancel_after in [1, 100_000, 3_000_000] {
                let cancel = CancelFlag::new();
                let comparisons = Cell::new(0);
                let compare = |a: &(u32, usize), b: &(u32, usize)| {
                    comparisons.set(comparisons.get() + 1);
                    if comparisons.get() == cancel_after {
                        cancel.cancel();
                    }
                    a.cmp(b)
                };
                let mut items = numbered_keys(16 * PIECE_ITEMS, u32::MAX);
                let result = if is_stable {
                    sort_stable_by(&mut items, &cancel, compare)
                } else {
                    sort_unstable_by(&mut items, &cancel, compare)
                };
                assert!(matches!(result, Err(Error::Cancelled)));
                assert!(comparisons.get() < cancel_after + piece_comparisons);
            }
        }
    }
}
