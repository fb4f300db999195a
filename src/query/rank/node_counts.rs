//! The distribution of how many objects lie within a distance, at all nodes of a panel at once.

use super::panel::{NODES, NodeValues};
use crate::cancel::CancelFlag;
use crate::error::Result;

/// Smaller chances are dropped. That leaves only the counts around the mean, however large k is.
const NEGLIGIBLE: f64 = 1e-24;

#[derive(Clone)]
pub(super) struct NodeCounts {
    /// The lowest count that has a chance.
    first: usize,
    /// The chances of that count and the following ones.
    chances: Vec<NodeValues>,
    limit: usize,
}

impl NodeCounts {
    /// No object yet. Counts of `limit` and more are not kept.
    pub fn new(limit: usize) -> NodeCounts {
        let chances = if limit > 0 { vec![[1.0; NODES]] } else { Vec::new() };
        NodeCounts { first: 0, chances, limit }
    }

    /// Each count that has a chance, with that chance.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &NodeValues)> {
        (self.first..).zip(&self.chances)
    }

    /// The chance of a count below the limit.
    pub fn below_limit(&self) -> NodeValues {
        let mut sums = [0.0; NODES];
        for chances in &self.chances {
            for node in 0..NODES {
                sums[node] += chances[node];
            }
        }
        sums
    }

    pub fn memory(&self) -> usize {
        self.chances.capacity() * size_of::<NodeValues>()
    }

    /// Adds some objects that each have these chances to lie within the nodes' distances.
    pub fn add(&mut self, within: &NodeValues, copies: u32, cancel: &CancelFlag) -> Result<()> {
        for _ in 0..copies {
            if self.chances.is_empty() {
                break;
            }
            cancel.check()?;
            self.add_one(within);
        }
        Ok(())
    }

    /// Nothing is subtracted or divided, so rounding errors do not grow.
    #[inline]
    fn add_one(&mut self, within: &NodeValues) {
        if self.first + self.chances.len() < self.limit {
            self.chances.push([0.0; NODES]);
        }
        let mut one_fewer = [0.0; NODES];
        for chances in &mut self.chances {
            let before = *chances;
            for node in 0..NODES {
                let sum = before[node] * (1.0 - within[node]) + one_fewer[node] * within[node];
                chances[node] = if sum < NEGLIGIBLE { 0.0 } else { sum };
            }
            one_fewer = before;
        }
        let is_zero = |chances: &NodeValues| chances.iter().all(|&chance| chance == 0.0);
        if self.chances.last().is_some_and(is_zero) {
            self.chances.pop();
        }
        if self.chances.first().is_some_and(is_zero) {
            self.chances.remove(0);
            self.first += 1;
        }
    }
}
