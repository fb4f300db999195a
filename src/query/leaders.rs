//! The k highest values so far, which raise the threshold of a top-k query.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(crate) struct Leaders {
    k: usize,
    /// The bits of numbers that are not negative order as the numbers do.
    heap: BinaryHeap<Reverse<u64>>,
}

impl Leaders {
    pub fn new(k: usize) -> Leaders {
        Leaders { k, heap: BinaryHeap::new() }
    }

    /// The k-th highest of some values.
    pub fn kth_of(k: usize, values: impl Iterator<Item = f64>) -> f64 {
        let mut leaders = Leaders::new(k);
        values.for_each(|value| leaders.push(value));
        leaders.kth()
    }

    #[inline]
    pub fn push(&mut self, value: f64) {
        if value > self.kth() {
            self.heap.push(Reverse(value.to_bits()));
            if self.heap.len() > self.k {
                self.heap.pop();
            }
        }
    }

    /// Zero while there are fewer than k values.
    #[inline]
    pub fn kth(&self) -> f64 {
        let last = self.heap.peek().filter(|_| self.heap.len() == self.k);
        last.map_or(0.0, |last| f64::from_bits(last.0))
    }
}
