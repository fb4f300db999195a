//! Skips the leaves and objects of a top-k join whose pairs could at best tie, and would lose by id.

use std::sync::Arc;

use parking_lot::RwLock;
use rustc_hash::FxHashMap;

use super::leaf::ObjectLeaf;
use super::request::Wanted;
use super::worker::JoinWorker;
use crate::error::Result;
use crate::query::Reader;
use crate::query::order::TIE;
use crate::query::pairs::LEFT;
use crate::storage::PageId;

/// Until a thread has met this many ties, reading the ids of whole leaves costs more than it saves.
const MANY_TIES: u64 = 1024;

/// Bounds how early in the answer a pair with an object from one leaf can come.
pub(super) struct LeafBound {
    pub page: PageId,
    /// The greatest chance to exist among the leaf's objects.
    max_mass: f64,
    /// The smallest id among the objects that can give the best value.
    pub min_id: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct LeafKey {
    side: usize,
    page: PageId,
}

/// The bounds that any thread has needed.
pub(super) type LeafBounds = RwLock<FxHashMap<LeafKey, Arc<LeafBound>>>;

impl JoinWorker<'_, '_> {
    pub fn has_many_ties(&self) -> bool {
        self.tie_breaker.ties >= MANY_TIES
    }

    pub fn leaf_bound(
        &self,
        pages: &mut Reader<'_>,
        side: usize,
        page: PageId,
    ) -> Result<Arc<LeafBound>> {
        let key = LeafKey { side, page };
        if let Some(known) = self.join.leaf_bounds.read().get(&key) {
            return Ok(Arc::clone(known));
        }
        let leaf = ObjectLeaf::read(self.join, pages, side, page)?;
        let max_mass = leaf.masses.iter().copied().fold(0.0, f64::max);
        // Where the heaviest object can at best tie, a lighter one loses by its value.
        let min_mass = match self.join.plan.wanted {
            Wanted::ExpectedDistances => 0.0,
            _ => max_mass * (1.0 - TIE),
        };
        let heavy = (0..leaf.numbers.len()).filter(|&entry| leaf.masses[entry] >= min_mass);
        let numbers = heavy.map(|entry| leaf.numbers[entry]).collect();
        let min_id = self.tie_breaker.min_id(pages, side, numbers)?;
        let bound = Arc::new(LeafBound { page, max_mass, min_id });
        self.join.leaf_bounds.write().insert(key, Arc::clone(&bound));
        Ok(bound)
    }

    pub fn rules_out_leaves(&mut self, left: &LeafBound, right: &LeafBound) -> bool {
        let best = self.join.plan.best_value(left.max_mass * right.max_mass);
        self.tie_breaker.rules_out_groups(best, [&left.min_id, &right.min_id])
    }

    /// For each object of a leaf, whether all its pairs with the objects of `other` are ruled out.
    pub fn ruled_out_entries(
        &mut self,
        pages: &mut Reader<'_>,
        side: usize,
        leaf: &ObjectLeaf<'_>,
        other: &LeafBound,
    ) -> Result<Vec<bool>> {
        let mut ruled_out = Vec::with_capacity(leaf.numbers.len());
        for (&number, &mass) in leaf.numbers.iter().zip(leaf.masses) {
            let id = self.tie_breaker.id(pages, side, number)?;
            let ids: [&str; 2] =
                if side == LEFT { [&id, &other.min_id] } else { [&other.min_id, &id] };
            let best = self.join.plan.best_value(mass * other.max_mass);
            ruled_out.push(self.tie_breaker.rules_out_groups(best, ids));
        }
        Ok(ruled_out)
    }
}
