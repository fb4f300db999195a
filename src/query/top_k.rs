//! Keeping the best k, and the threshold that they set for the rest.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::order::{Order, TIE};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::query::sort::sort_unstable_by;

/// The k best values so far. Of values that are equal to 12 digits, the smallest item wins, so an
/// item should start with its id. Without items, it serves to find the k-th best value.
pub(crate) struct TopK<T = ()> {
    k: usize,
    order: Order,
    /// At most k entries, with the worst on top.
    heap: BinaryHeap<TopKEntry<T>>,
}

/// Entries order as the rows of an answer do: the best comes first.
pub(crate) struct TopKEntry<T> {
    pub value: f64,
    pub item: T,
    order: Order,
}

impl<T: Ord> TopK<T> {
    pub fn new(k: usize, order: Order) -> TopK<T> {
        TopK { k, order, heap: BinaryHeap::new() }
    }

    /// The largest number of bytes that `k` entries take, with the spare room of a growing heap.
    pub fn memory_for(k: usize) -> usize {
        k.saturating_mul(2 * size_of::<TopKEntry<T>>())
    }

    #[inline]
    pub fn push(&mut self, value: f64, item: T) {
        let entry = TopKEntry { value, item, order: self.order };
        if self.heap.len() < self.k {
            self.heap.push(entry);
        } else if let Some(mut worst) = self.heap.peek_mut()
            && entry < *worst
        {
            *worst = entry;
        }
    }

    /// The k-th best value, once there are k.
    #[inline]
    pub fn kth(&self) -> Option<f64> {
        if self.heap.len() < self.k {
            return None;
        }
        self.heap.peek().map(|worst| worst.value)
    }

    /// Whether a value could beat the k-th or tie with it. This errs towards yes, so it also serves
    /// for a bound that has been rounded.
    #[inline]
    pub fn may_admit(&self, value: f64) -> bool {
        match self.kth() {
            Some(kth) => {
                (value - kth).abs() <= TIE * kth.abs() || self.order.compare(value, kth).is_le()
            }
            None => true,
        }
    }

    /// The entries, best first.
    pub fn into_sorted(self, cancel: &CancelFlag) -> Result<Vec<TopKEntry<T>>> {
        let mut entries = self.heap.into_vec();
        sort_unstable_by(&mut entries, cancel, TopKEntry::cmp)?;
        Ok(entries)
    }
}

impl TopK {
    /// The k-th best of some values, if there are k.
    pub fn kth_of(k: usize, order: Order, values: impl Iterator<Item = f64>) -> Option<f64> {
        let mut best = TopK::new(k, order);
        for value in values {
            best.push(value, ());
        }
        best.kth()
    }
}

impl<T: Ord> Ord for TopKEntry<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.order.compare(self.value, other.value).then_with(|| self.item.cmp(&other.item))
    }
}

impl<T: Ord> PartialOrd for TopKEntry<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord> PartialEq for TopKEntry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T: Ord> Eq for TopKEntry<T> {}

/// A threshold that all threads of a query raise together.
pub(crate) struct SharedThreshold {
    /// The bits of an `f64`.
    bits: AtomicU64,
}

impl SharedThreshold {
    pub fn new(value: f64) -> SharedThreshold {
        SharedThreshold { bits: AtomicU64::new(value.to_bits()) }
    }

    #[inline]
    pub fn get(&self) -> f64 {
        f64::from_bits(self.bits.load(Relaxed))
    }

    /// Returns whether `value` was higher.
    pub fn raise(&self, value: f64) -> bool {
        let raised = |bits| if value > f64::from_bits(bits) { Some(value.to_bits()) } else { None };
        self.bits.fetch_update(Relaxed, Relaxed, raised).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_equal_to_twelve_digits_are_kept_by_id() {
        let rows = [(0.1 + 0.2, "d"), (0.9, "z"), (0.3, "c"), (0.1, "y"), (0.3 - 1e-15, "b")];
        for (order, expected) in
            [(Order::HighestFirst, ["z", "b", "c"]), (Order::LowestFirst, ["y", "b", "c"])]
        {
            let mut best = TopK::new(3, order);
            for (value, id) in rows {
                best.push(value, id);
            }
            assert_eq!(best.kth(), Some(0.3));
            let entries = best.into_sorted(&CancelFlag::new()).unwrap();
            let ids: Vec<_> = entries.iter().map(|entry| entry.item).collect();
            assert_eq!(ids, expected);
        }
    }
}
