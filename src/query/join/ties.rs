//! Skips the leaves and objects of a top-n join whose pairs could at best tie, and would lose by id.

use std::sync::Arc;

use parking_lot::RwLock;
use rustc_hash::FxHashMap;

use super::request::Wanted;
use super::worker::Worker;
use crate::error::Result;
use crate::index::rtree::RtreeLeaf;
use crate::query::Reader;
use crate::query::order::TIE;
use crate::storage::{PageId, PageKind, PageSource};

/// Until a thread has met this many ties, reading the ids of whole leaves costs more than it saves.
const MANY_TIES: u64 = 1024;

/// What bounds the place in the answer of any pair with an object from one leaf.
pub(super) struct LeafBound {
    pub page: PageId,
    mass: f64,
    /// Among the objects that can give the best value.
    pub least_id: String,
}

/// The bounds that any thread has needed, by side and page.
pub(super) type LeafBounds = RwLock<FxHashMap<(usize, PageId), Arc<LeafBound>>>;

impl Worker<'_, '_> {
    pub fn has_many_ties(&self) -> bool {
        self.tie_breaker.ties >= MANY_TIES
    }

    pub fn leaf_bound(
        &self,
        pages: &mut Reader<'_>,
        side: usize,
        page: PageId,
    ) -> Result<Arc<LeafBound>> {
        if let Some(known) = self.join.leaf_bounds.read().get(&(side, page)) {
            return Ok(Arc::clone(known));
        }
        let axes = self.join.sides.space.axes();
        let leaf = RtreeLeaf::parse(pages.on(side).page(page, PageKind::Rtree)?, axes)?;
        let mass = leaf.masses.iter().copied().fold(0.0, f64::max);
        // Where the heaviest object can at best tie, a lighter one loses by its value.
        let least_mass = match self.join.plan.wanted {
            Wanted::ExpectedDistances => 0.0,
            _ => mass * (1.0 - TIE),
        };
        let heavy = (0..leaf.numbers.len()).filter(|&entry| leaf.masses[entry] >= least_mass);
        let numbers = heavy.map(|entry| leaf.numbers[entry]).collect();
        let least_id = self.tie_breaker.least_id(pages, side, numbers)?;
        let bound = Arc::new(LeafBound { page, mass, least_id });
        self.join.leaf_bounds.write().insert((side, page), Arc::clone(&bound));
        Ok(bound)
    }

    pub fn rules_out_leaves(&mut self, left: &LeafBound, right: &LeafBound) -> bool {
        let best = self.join.plan.best_value(left.mass * right.mass);
        self.tie_breaker.rules_out_groups(best, [&left.least_id, &right.least_id])
    }

    /// For each object of a leaf, whether all its pairs with the objects of `other` are ruled out.
    pub fn ruled_out_entries(
        &mut self,
        pages: &mut Reader<'_>,
        side: usize,
        leaf: &RtreeLeaf<'_>,
        other: &LeafBound,
    ) -> Result<Vec<bool>> {
        let mut ruled_out = Vec::with_capacity(leaf.numbers.len());
        for (&number, &mass) in leaf.numbers.iter().zip(leaf.masses) {
            let id = self.tie_breaker.id(pages, side, number)?;
            let mut ids = [&*id, &*other.least_id];
            if side == 1 {
                ids.reverse();
            }
            let best = self.join.plan.best_value(mass * other.mass);
            ruled_out.push(self.tie_breaker.rules_out_groups(best, ids));
        }
        Ok(ruled_out)
    }
}
