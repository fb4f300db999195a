//! The pairs of entries from two leaves whose boxes are near each other.

use smallvec::SmallVec;

use super::JoinInputs;
use crate::error::Result;
use crate::geometry::{LaneMask, Proximity, Rect, lanes_in};
use crate::index::boxtree::BoxColumns;

/// One for each batch of a leaf, which has five at most.
type PerBatch<T> = SmallVec<[T; 5]>;

#[derive(Clone, Copy)]
pub(in crate::query) struct NearEntries {
    pub left: usize,
    pub right: usize,
    /// Whether all of one box is near all of the other.
    pub is_wholly_near: bool,
}

/// Visits the near pairs of those left entries that `is_wanted` accepts.
#[inline]
pub(in crate::query) fn for_each_near_entry(
    inputs: &JoinInputs,
    proximity: &Proximity,
    [left_boxes, right_boxes]: [BoxColumns<'_>; 2],
    is_wanted: impl Fn(usize) -> bool,
    mut visit: impl FnMut(NearEntries) -> Result<()>,
) -> Result<()> {
    // A leaf keeps neighbours together, so most left entries are near only one right batch, or none.
    let right_covers: PerBatch<Rect> = right_boxes.batches().map(|batch| batch.cover()).collect();
    for left_batch in left_boxes.batches() {
        let mut near_each_cover = PerBatch::<LaneMask>::new();
        let mut near_any_cover = 0;
        for cover in &right_covers {
            let touching = proximity.classify(|axis| cover.side(axis), &left_batch).touching();
            near_each_cover.push(touching);
            near_any_cover |= touching;
        }
        for left_lane in lanes_in(near_any_cover) {
            let left = left_batch.first + left_lane;
            if !is_wanted(left) {
                continue;
            }
            inputs.cancel().check()?;
            let left_box = |axis| left_boxes.side(left, axis).map(f64::from);
            for (right_batch, near_cover) in right_boxes.batches().zip(&near_each_cover) {
                if near_cover & (1 << left_lane) == 0 {
                    continue;
                }
                let classes = proximity.classify(left_box, &right_batch);
                for lane in lanes_in(classes.touching()) {
                    let right = right_batch.first + lane;
                    let is_wholly_near = classes.inside & (1 << lane) != 0;
                    visit(NearEntries { left, right, is_wholly_near })?;
                }
            }
        }
    }
    Ok(())
}
