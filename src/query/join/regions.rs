//! Bounds of a pair from the constrained regions of a U-Tree (Tao et al.).
//!
//! The regions tell only how an object is spread along each axis alone. From that it can be divided
//! in several ways into boxes of known shares, and each division bounds the pair as a sketch does.

use super::compare;
use super::state::JoinState;
use crate::geometry::{Boxes, LANES, Lanes, Rect, Space};
use crate::index::boxtree::BoxColumns;
use crate::index::utree::SHARES;
use crate::query::Cost;
use crate::query::pairs::GroupBatch;

/// The level of the last region, which is the median.
const MEDIAN: usize = SHARES.len() - 1;
/// The share between the sides of one region and those of the next.
const STEP: f64 = SHARES[1];
/// The sides of the regions cut an axis into this many slabs.
const SLABS: usize = 2 * MEDIAN;
/// Covers the rounding of the sums that placed all the quantiles of two objects.
const QUANTILE_ERROR: f64 = 1e-8;

/// One object's constrained regions.
pub(super) struct Regions<'a> {
    columns: BoxColumns<'a>,
    entry: usize,
    axes: usize,
    /// Whether the regions are as small as they can be. Otherwise they limit only what lies outside.
    is_tight: bool,
}

impl<'a> Regions<'a> {
    pub fn new(join: &JoinState<'_>, side: usize, columns: BoxColumns<'a>, entry: usize) -> Self {
        let space = join.inputs.space;
        // Other regions are made from boxes: those of pieces, or of points with room for rounding.
        let is_tight = space != Space::Sphere && !join.inputs.catalogs[side].has_continuous();
        Regions { columns, entry, axes: space.axes(), is_tight }
    }

    #[inline]
    fn side(&self, level: usize, axis: usize) -> [f32; 2] {
        self.columns.side(self.entry, level * self.axes + axis)
    }

    /// The object's box, cut along one axis into slabs of equal shares.
    fn slabs(&self, cut_axis: usize) -> GroupBatch {
        let side = |slab: usize, axis: usize| {
            if axis == cut_axis { self.slab_side(slab, axis) } else { self.side(0, axis) }
        };
        GroupBatch::new(&ComputedBoxes { len: SLABS, axes: self.axes, side }, self.axes, |_| STEP)
    }

    fn slab_side(&self, slab: usize, axis: usize) -> [f32; 2] {
        let level = slab.min(SLABS - 1 - slab);
        let [outer_low, outer_high] = self.side(level, axis);
        let [inner_low, inner_high] = self.side(level + 1, axis);
        let [median_low, median_high] = self.side(MEDIAN, axis);
        // Regions are rounded outward, so the inner one may truly begin one float farther in.
        match (slab < MEDIAN, self.is_tight) {
            (true, true) => [outer_low, inner_low.next_up()],
            (true, false) => [outer_low, median_high],
            (false, true) => [inner_high.next_down(), outer_high],
            (false, false) => [median_low, outer_high],
        }
    }

    /// Nested boxes that share a corner of the object's box, which serve where slabs do badly: along
    /// a diagonal. Each gives up one more step on every axis, and so at most that many steps in all.
    fn corners(&self, keeps_low_end: impl Fn(usize) -> bool) -> GroupBatch {
        let innermost = ((SLABS - 1) / self.axes).min(MEDIAN);
        let side = |level: usize, axis: usize| {
            let [box_low, box_high] = self.side(0, axis);
            let [low, high] = self.side(level, axis);
            if keeps_low_end(axis) { [box_low, high] } else { [low, box_high] }
        };
        let loss = self.axes as f64 * STEP;
        let share = |level| if level < innermost { loss } else { 1.0 - innermost as f64 * loss };
        let boxes = ComputedBoxes { len: innermost + 1, axes: self.axes, side };
        GroupBatch::new(&boxes, self.axes, share)
    }
}

/// A lower and an upper bound of a pair's probability. Tries one division after another, until
/// `is_settled` says that the bounds are enough.
pub(super) fn bounds(
    join: &JoinState<'_>,
    [left, right]: [Regions<'_>; 2],
    both_exist: f64,
    is_settled: impl Fn([f64; 2]) -> bool,
    cost: &mut Cost,
) -> [f64; 2] {
    let margin = QUANTILE_ERROR + join.plan.verification_error;
    let mut low: f64 = 0.0;
    let mut high = both_exist;
    if margin >= 1.0 {
        return [low, high];
    }
    let is_left_lower = |axis| left.side(MEDIAN, axis)[0] < right.side(MEDIAN, axis)[0];
    // The corners that face away from each other can prune, and those that face each other validate.
    let corners = [true, false].into_iter().map(|face_away| {
        let left_corners = left.corners(|axis| is_left_lower(axis) == face_away);
        let right_corners = right.corners(|axis| is_left_lower(axis) != face_away);
        [left_corners, right_corners]
    });
    let slabs = (0..left.axes).map(|axis| [left.slabs(axis), right.slabs(axis)]);
    for [left_groups, right_groups] in corners.chain(slabs) {
        cost.distance_computations += (left_groups.len() * right_groups.len()) as u64;
        let comparison = compare::groups(&join.plan.proximity, &left_groups, &right_groups);
        low = low.max(both_exist * (comparison.near - margin));
        high = high.min(both_exist * (comparison.near + comparison.undecided + margin));
        if is_settled([low, high]) {
            break;
        }
    }
    [low, high]
}

/// Boxes whose sides are a function of the lane and the axis.
struct ComputedBoxes<F> {
    len: usize,
    axes: usize,
    side: F,
}

impl<F: Fn(usize, usize) -> [f32; 2]> Boxes for ComputedBoxes<F> {
    fn len(&self) -> usize {
        self.len
    }

    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let mut lows = [0.0; LANES];
        let mut highs = [0.0; LANES];
        for lane in 0..self.len {
            [lows[lane], highs[lane]] = (self.side)(lane, axis).map(f64::from);
        }
        [lows, highs]
    }

    fn rect(&self, lane: usize) -> Rect {
        Rect::from_fn(self.axes, |axis| (self.side)(lane, axis).map(f64::from))
    }
}
