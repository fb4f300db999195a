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

impl TreeSpec {
    fn load(self, weight: f32) -> f64 {
        if self.weight == Weight::Sum { weight.into() } else { 1.0 }
    }

    /// The branch that suffers least from taking a box. There must be one.
    pub(super) fn choose(
        self,
        branches: &[Branch],
        new: &Extent,
        weight: f32,
        over_leaves: bool,
    ) -> usize {
        let measure = BoxMeasure::around(new, branches.iter().map(|branch| &branch.extent));
        let choices = branches.iter().enumerate().map(|(index, branch)| {
            let size = measure.size(&branch.extent) * self.load(branch.weight);
            let grown = measure.union(&branch.extent, new) * self.load(branch.weight + weight);
            Choice { index, growth: grown - size, size }
        });
        if !over_leaves || self.weight == Weight::Sum {
            return choices.min_by(Choice::compare).map_or(0, |choice| choice.index);
        }
        let mut choices: Vec<Choice> = choices.collect();
        choices.sort_unstable_by(Choice::compare);
        let mut best = choices[0].index;
        let mut least_overlap = f64::INFINITY;
        for &Choice { index, .. } in choices.iter().take(OVERLAP_CANDIDATES) {
            let overlap = added_overlap(branches, index, new, &measure);
            if overlap < least_overlap {
                best = index;
                least_overlap = overlap;
            }
        }
        best
    }

    /// An order of two or more entries, and where to cut it.
    pub(super) fn split(self, entries: &[Footprint<'_>]) -> (Vec<usize>, usize) {
        let measure = BoxMeasure::around(entries[0].extent, entries.iter().map(|e| e.extent));
        let total: usize = entries.iter().map(|entry| entry.bytes).sum();
        let along = |corner: usize| {
            let mut order: Vec<usize> = (0..entries.len()).collect();
            let key = |index: usize| entries[index].extent.corners()[corner];
            order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
            let (heads, tails) =
                (running(entries, order.iter()), running(entries, order.iter().rev()));
            let halves = |cut: usize| [&heads[cut - 1], &tails[entries.len() - cut - 1]];
            let lighter =
                |cut: usize| halves(cut).map(|half| half.bytes).into_iter().min().unwrap_or(0);
            let most_even = (1..entries.len()).map(lighter).max().unwrap_or(0);
            let least = most_even.min((MIN_FILL * total as f64) as usize);
            let cuts = (1..entries.len()).filter(|&cut| lighter(cut) >= least).map(|cut| {
                let [a, b] = halves(cut);
                let size = measure.size(&a.extent) * self.load(a.weight)
                    + measure.size(&b.extent) * self.load(b.weight);
                let overlap = if self.weight == Weight::Sum {
                    0.0
                } else {
                    measure.overlap(&a.extent, &b.extent)
                };
                (overlap, size, cut)
            });
            let cuts: Vec<_> = cuts.collect();
            let margin = cuts.iter().map(|cut| cut.1.margin).sum::<f64>() / cuts.len() as f64;
            let best = cuts.into_iter().min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.compare(&b.1)));
            (margin, order, best.map_or(1, |cut| cut.2))
        };
        let best =
            (1..2 * self.axes).map(along).fold(along(0), |a, b| if b.0 < a.0 { b } else { a });
        (best.1, best.2)
    }
}

/// What it would cost to put a new entry below a branch.
struct Choice {
    index: usize,
    growth: Size,
    size: Size,
}

impl Choice {
    fn compare(&self, other: &Choice) -> std::cmp::Ordering {
        self.growth.compare(&other.growth).then(self.size.compare(&other.size))
    }
}

/// How much more one branch would overlap the others if it took a box.
fn added_overlap(branches: &[Branch], index: usize, new: &Extent, measure: &BoxMeasure) -> f64 {
    let own = &branches[index].extent;
    let mut grown = own.clone();
    grown.cover(new.corners());
    let mut added = 0.0;
    for (other_index, Branch { extent: other, .. }) in branches.iter().enumerate() {
        if other_index != index {
            added += measure.overlap(&grown, other) - measure.overlap(own, other);
        }
    }
    added
}

#[derive(Clone)]
struct SplitGroup {
    extent: Extent,
    weight: f32,
    bytes: usize,
}

/// The first entry, the first two, and so on.
fn running<'o>(
    entries: &[Footprint<'_>],
    order: impl Iterator<Item = &'o usize>,
) -> Vec<SplitGroup> {
    let mut so_far: Option<SplitGroup> = None;
    order
        .map(|&index| {
            let Footprint { extent, weight, bytes } = entries[index];
            let half = so_far.get_or_insert_with(|| SplitGroup {
                extent: extent.clone(),
                weight: 0.0,
                bytes: 0,
            });
            half.extent.cover(extent.corners());
            (half.weight, half.bytes) = (half.weight + weight, half.bytes + bytes);
            half.clone()
        })
        .collect()
}
