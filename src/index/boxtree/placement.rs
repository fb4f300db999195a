//! Where a new entry goes, and how a full node is split: the R*-tree's rules, or for a tree of
//! sums the UI-Tree's rule of least weighted area.

use super::{BoxMeasure, Branch, Size, TreeSpec, Weight};
use crate::geometry::Extent;

/// Overlap is computed only for this many of the branches that would grow least.
const OVERLAP_CANDIDATES: usize = 8;
/// A node is kept at least this full.
pub(super) const MIN_FILL: f64 = 0.4;

/// An entry of any node, as far as placing it goes.
#[derive(Clone, Copy)]
pub(crate) struct Footprint<'a> {
    pub extent: &'a Extent,
    pub weight: f32,
    pub bytes: usize,
}

/// A division of a node's entries: those before `cut` in `order`, and the rest.
pub(super) struct NodeSplit {
    pub order: Vec<usize>,
    pub cut: usize,
    /// Over all cuts of this order that leave both nodes full enough.
    mean_margin: f64,
}

impl TreeSpec {
    /// A tree of sums weighs each box's size by the probability in it.
    fn area_factor(self, weight: f32) -> f64 {
        if self.weight == Weight::Sum { weight.into() } else { 1.0 }
    }

    /// The branch that grows least by taking a box, or just above the leaves of an R*-tree, the one
    /// that adds the least overlap. There must be a branch.
    pub(super) fn choose(
        self,
        branches: &[Branch],
        new: &Extent,
        weight: f32,
        over_leaves: bool,
    ) -> usize {
        let measure = BoxMeasure::around(new, branches.iter().map(|branch| &branch.extent));
        let costs = branches.iter().enumerate().map(|(index, branch)| {
            let size = measure.size(&branch.extent) * self.area_factor(branch.weight);
            let grown =
                measure.union(&branch.extent, new) * self.area_factor(branch.weight + weight);
            InsertionCost { index, growth: grown - size, size }
        });
        if !over_leaves || self.weight == Weight::Sum {
            return costs.min_by(InsertionCost::compare).map_or(0, |cost| cost.index);
        }
        let mut costs: Vec<InsertionCost> = costs.collect();
        costs.sort_unstable_by(InsertionCost::compare);
        let mut best = costs[0].index;
        let mut least_overlap = f64::INFINITY;
        for &InsertionCost { index, .. } in costs.iter().take(OVERLAP_CANDIDATES) {
            let overlap = added_overlap(branches, index, new, &measure);
            if overlap < least_overlap {
                best = index;
                least_overlap = overlap;
            }
        }
        best
    }

    /// Divides two or more entries, along the box end whose cuts leave the least margin.
    pub(super) fn split(self, entries: &[Footprint<'_>]) -> NodeSplit {
        let measure =
            BoxMeasure::around(entries[0].extent, entries.iter().map(|entry| entry.extent));
        let mut best = self.split_along(entries, 0, &measure);
        for corner in 1..2 * self.axes {
            let split = self.split_along(entries, corner, &measure);
            if split.mean_margin < best.mean_margin {
                best = split;
            }
        }
        best
    }

    /// The best cut of the entries when they are sorted by one coordinate of their corners.
    fn split_along(
        self,
        entries: &[Footprint<'_>],
        corner: usize,
        measure: &BoxMeasure,
    ) -> NodeSplit {
        let mut order: Vec<usize> = (0..entries.len()).collect();
        let key = |index: usize| entries[index].extent.corners()[corner];
        order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        let prefixes = growing_groups(entries, order.iter());
        let suffixes = growing_groups(entries, order.iter().rev());
        let groups_at = |cut: usize| [&prefixes[cut - 1], &suffixes[entries.len() - cut - 1]];
        let smaller_bytes = |cut: usize| {
            let [left, right] = groups_at(cut);
            left.bytes.min(right.bytes)
        };

        // Entries differ in size, so even the most even cut may miss the minimum fill.
        let total_bytes: usize = entries.iter().map(|entry| entry.bytes).sum();
        let most_even = (1..entries.len()).map(smaller_bytes).max().unwrap_or(0);
        let min_bytes = most_even.min((MIN_FILL * total_bytes as f64) as usize);

        let mut costs = Vec::new();
        for cut in 1..entries.len() {
            if smaller_bytes(cut) < min_bytes {
                continue;
            }
            let [left, right] = groups_at(cut);
            let size = measure.size(&left.extent) * self.area_factor(left.weight)
                + measure.size(&right.extent) * self.area_factor(right.weight);
            let overlap = match self.weight {
                Weight::Sum => 0.0,
                Weight::Largest => measure.overlap(&left.extent, &right.extent),
            };
            costs.push(CutCost { cut, overlap, size });
        }
        let total_margin: f64 = costs.iter().map(|cost| cost.size.margin).sum();
        let mean_margin = total_margin / costs.len() as f64;
        let cut = match costs.into_iter().min_by(CutCost::compare) {
            Some(best) => best.cut,
            None => 1,
        };
        NodeSplit { order, cut, mean_margin }
    }
}

/// What it would cost to put a new entry below a branch.
struct InsertionCost {
    index: usize,
    growth: Size,
    size: Size,
}

impl InsertionCost {
    fn compare(&self, other: &InsertionCost) -> std::cmp::Ordering {
        self.growth.compare(&other.growth).then(self.size.compare(&other.size))
    }
}

/// What the two nodes of one cut would be like.
struct CutCost {
    cut: usize,
    overlap: f64,
    size: Size,
}

impl CutCost {
    fn compare(&self, other: &CutCost) -> std::cmp::Ordering {
        self.overlap.total_cmp(&other.overlap).then(self.size.compare(&other.size))
    }
}

/// How much more one branch would overlap the others if it took a box.
fn added_overlap(branches: &[Branch], index: usize, new: &Extent, measure: &BoxMeasure) -> f64 {
    let original = &branches[index].extent;
    let mut grown = original.clone();
    grown.cover(new.corners());
    let mut added = 0.0;
    for (other_index, Branch { extent: other, .. }) in branches.iter().enumerate() {
        if other_index != index {
            added += measure.overlap(&grown, other) - measure.overlap(original, other);
        }
    }
    added
}

/// The entries on one side of a cut, taken together.
#[derive(Clone)]
struct SplitGroup {
    extent: Extent,
    weight: f32,
    bytes: usize,
}

/// The group of the first entry, that of the first two, and so on.
fn growing_groups<'o>(
    entries: &[Footprint<'_>],
    order: impl ExactSizeIterator<Item = &'o usize>,
) -> Vec<SplitGroup> {
    let mut groups: Vec<SplitGroup> = Vec::with_capacity(order.len());
    for &index in order {
        let entry = entries[index];
        let mut group = match groups.last() {
            Some(previous) => previous.clone(),
            None => SplitGroup { extent: entry.extent.clone(), weight: 0.0, bytes: 0 },
        };
        group.extent.cover(entry.extent.corners());
        group.weight += entry.weight;
        group.bytes += entry.bytes;
        groups.push(group);
    }
    groups
}
