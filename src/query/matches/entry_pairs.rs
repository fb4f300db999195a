//! Bounds the log scores between the entries of two R-tree nodes.

use super::state::MatchState;
use crate::geometry::{Extent, kd};
use crate::index::rtree::Entries;
use crate::query::pairs::LEFT;

/// Lowers the weight that an entry needs by more than the rounding of `exp`. Relative.
const WEIGHT_SLACK: f64 = 1e-9;

/// An entry of each node, and an upper bound of the log scores between them.
pub(super) struct EntryPair {
    pub bound: f64,
    pub entries: [usize; 2],
}

/// Which pairs of entries are wanted. A node that meets itself would give each pair twice.
#[derive(Clone, Copy)]
pub(super) enum EntryPairing {
    /// For two different nodes.
    All,
    /// For an inner node with itself. A child pairs with itself too.
    Unordered,
    /// For a leaf with itself. An object does not pair with itself.
    UnorderedDistinct,
}

/// The pairs of entries of two nodes of one level whose bounds reach the threshold, highest first.
pub(super) fn of_same_level(
    state: &MatchState<'_>,
    [left, right]: [&Entries<'_>; 2],
    pairing: EntryPairing,
) -> Vec<EntryPair> {
    let left_entries = promising_entries(state, left, right);
    if left_entries.is_empty() {
        return Vec::new();
    }
    let right_entries = promising_entries(state, right, left);
    let log_threshold = state.log_threshold();
    let mut pairs = Vec::new();
    for a in &left_entries {
        let first_partner = match pairing {
            EntryPairing::All => 0,
            EntryPairing::Unordered => a.index,
            EntryPairing::UnorderedDistinct => a.index + 1,
        };
        for b in &right_entries {
            if b.index < first_partner {
                continue;
            }
            let penalty = state.min_penalty(left.side(a.index), right.side(b.index));
            let bound = a.log_weight + b.log_weight - penalty;
            if bound >= log_threshold {
                pairs.push(EntryPair { bound, entries: [a.index, b.index] });
            }
        }
    }
    sort_highest_first(&mut pairs);
    pairs
}

/// The same where only the higher node is opened. Entry 0 of the other stands for that whole node.
pub(super) fn of_higher_node(
    state: &MatchState<'_>,
    [left, right]: [&Entries<'_>; 2],
    higher_side: usize,
) -> Vec<EntryPair> {
    let [higher, lower] = if higher_side == LEFT { [left, right] } else { [right, left] };
    let mut pairs = Vec::new();
    for entry in promising_entries(state, higher, lower) {
        let mut entries = [0, 0];
        entries[higher_side] = entry.index;
        pairs.push(EntryPair { bound: entry.bound, entries });
    }
    sort_highest_first(&mut pairs);
    pairs
}

fn sort_highest_first(pairs: &mut [EntryPair]) {
    pairs.sort_unstable_by(|a, b| b.bound.total_cmp(&a.bound));
}

struct PromisingEntry {
    index: usize,
    /// Of its heaviest point.
    log_weight: f64,
    /// Against the whole of the other node.
    bound: f64,
}

/// The entries of one node that may reach the threshold with something in the other.
fn promising_entries(
    state: &MatchState<'_>,
    node: &Entries<'_>,
    other: &Entries<'_>,
) -> Vec<PromisingEntry> {
    let other_log_weight = other.max_weight().ln();
    let log_threshold = state.log_threshold();
    // Most entries are too light even at distance zero, which shows without a logarithm or a box.
    let min_weight = (log_threshold - other_log_weight).exp() * (1.0 - WEIGHT_SLACK);
    let mut other_box = None;
    let mut promising = Vec::new();
    for (index, &weight) in node.heaviest.iter().enumerate() {
        let weight = f64::from(weight);
        if weight >= min_weight {
            let other_box =
                other_box.get_or_insert_with(|| bounding_box(other, state.inputs.space.axes()));
            let log_weight = weight.ln();
            let penalty = state.min_penalty(node.side(index), |axis| other_box.side(axis));
            let bound = log_weight + other_log_weight - penalty;
            if bound >= log_threshold {
                promising.push(PromisingEntry { index, log_weight, bound });
            }
        }
    }
    promising
}

fn bounding_box(node: &Entries<'_>, axes: usize) -> Extent {
    Extent::from_fn(axes, |axis| {
        let intervals = (0..node.len()).map(|entry| node.side(entry)(axis));
        // The ends were `f32` in the page, so nothing is rounded.
        kd::cover(intervals).map(|end| end as f32)
    })
}
