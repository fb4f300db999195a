//! Sorts in memory, done in pieces so that they heed the cancel flag.

use std::cmp::Ordering;

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::kd;

/// This many items are ordered within milliseconds, so that needs no interruption.
const UNINTERRUPTED_ITEMS: usize = 1 << 16;

/// An unstable sort.
pub(in crate::query) fn sort_by<T>(
    items: &mut [T],
    cancel: &CancelFlag,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
    cancel.check()?;
    if items.len() <= UNINTERRUPTED_ITEMS {
        items.sort_unstable_by(compare);
        return Ok(());
    }
    let (lower, _, upper) = items.select_nth_unstable_by(items.len() / 2, compare);
    sort_by(lower, cancel, compare)?;
    sort_by(upper, cancel, compare)
}

/// [`kd::order`] for points.
pub(super) fn kd_order(
    points: &mut [&[f64]],
    cell: usize,
    axes: usize,
    cancel: &CancelFlag,
) -> Result<()> {
    cancel.check()?;
    if points.len() <= cell.max(UNINTERRUPTED_ITEMS / axes) {
        kd::order(points, cell, axes, |point, axis| point[axis]);
        return Ok(());
    }
    let (lower, upper) = kd::halve(points, cell, axes, |point, axis| point[axis]);
    kd_order(lower, cell, axes, cancel)?;
    kd_order(upper, cell, axes, cancel)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    fn shuffled() -> Vec<f64> {
        const PRIME: usize = 200_003;
        (0..PRIME).map(|index| (index * 7919 % PRIME) as f64).collect()
    }

    #[test]
    fn ordering_in_pieces_equals_ordering_at_once() {
        let values = shuffled();
        let mut sorted = values.clone();
        sort_by(&mut sorted, &CancelFlag::new(), f64::total_cmp).unwrap();
        assert!(sorted.iter().enumerate().all(|(index, &value)| value == index as f64));

        let mut in_pieces: Vec<&[f64]> = values.chunks_exact(2).collect();
        let mut at_once = in_pieces.clone();
        kd_order(&mut in_pieces, 16, 2, &CancelFlag::new()).unwrap();
        kd::order(&mut at_once, 16, 2, |point, axis| point[axis]);
        assert!(in_pieces == at_once);
    }

    #[test]
    fn a_sort_stops_halfway() {
        let mut values = shuffled();
        let cancel = CancelFlag::new();
        let outcome = sort_by(&mut values, &cancel, |a, b| {
            cancel.cancel();
            a.total_cmp(b)
        });
        assert!(matches!(outcome, Err(Error::Cancelled)));
        assert!(!values.is_sorted());
    }
}
