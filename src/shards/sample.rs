//! An even sample of an input's objects, which can be taken of its sources apart and then merged.
//!
//! It keeps the objects whose ids have the lowest hashes. So an object counts once, however many
//! rows it has and wherever they are.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

/// With so many objects to a shard, its size is off by about a tenth.
const OBJECTS_TO_A_SHARD: usize = 128;
const MIN_OBJECTS: usize = 1 << 15;
/// Keeps a sample within 32 MiB.
const MAX_COORDINATES: usize = 1 << 22;

#[derive(Serialize, Deserialize)]
pub(super) struct Sample {
    capacity: usize,
    /// By the hashes of the ids, in the indexes' axes.
    pub positions: BTreeMap<u64, Vec<f64>>,
}

impl Sample {
    pub fn for_shards(shards: usize) -> Sample {
        let capacity = shards.saturating_mul(OBJECTS_TO_A_SHARD).max(MIN_OBJECTS);
        Sample { capacity, positions: BTreeMap::new() }
    }

    /// An object keeps the first position that it is offered with.
    #[inline]
    pub fn offer(&mut self, hash: u64, position: impl FnOnce() -> Vec<f64>) {
        let is_full = self.positions.len() >= self.capacity;
        if is_full && self.positions.last_key_value().is_some_and(|(&last, _)| hash >= last) {
            return;
        }
        let axes = self.positions.entry(hash).or_insert_with(position).len();
        self.capacity = self.capacity.min(MAX_COORDINATES / axes);
        if self.positions.len() > self.capacity {
            self.positions.pop_last();
        }
    }

    pub fn absorb(&mut self, later: Sample) {
        for (hash, position) in later.positions {
            self.offer(hash, || position);
        }
    }
}

/// The finaliser of SplitMix64 spreads ids that count up evenly over all bits.
#[inline]
pub(super) fn hash(id: &[u8], salt: usize) -> u64 {
    let mut bits = FxBuildHasher.hash_one((id, salt));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
