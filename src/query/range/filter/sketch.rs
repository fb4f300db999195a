//! The default filter: each object on the region's edge is bounded by its sketch.
//!
//! Sketches are opened, classified and judged a batch at a time. Each verdict is a branch that the
//! processor cannot predict. Placed between two sketches, it would keep the processor from working
//! on both at once.

use super::boxes::{self, BorderBatch};
use super::queue::{LayoutRun, OpenSketches, SketchQueue};
use crate::error::Result;
use crate::geometry::{Boxes, Classification, LANES, LaneMask, lanes_in};
use crate::index::boxtree::FoundNode;
use crate::query::range::candidate::{VerifyFrom, WeightTally};
use crate::query::range::driver::Driver;
use crate::query::range::stop_rule::{Bounds, Goal};

pub(super) fn filter(driver: &mut Driver<'_, '_>, leaves: &[FoundNode]) -> Result<()> {
    let mut queue = SketchQueue::new(driver.catalog.space());
    boxes::search(driver, leaves, |driver, batches| {
        queue.fill(driver.pages, batches);
        for batch in batches {
            driver.pages.watch.cancel.check()?;
            let sketches = queue.open_next(driver.pages)?;
            let splits = driver.region.classify_each(&batch.boxes, sketches.lanes, &sketches.codes);
            driver.region.vectorised(
                #[inline(always)]
                || offer(driver, batch, sketches, &splits),
            )?;
            boxes::offer(driver, batch, batch.lanes & !sketches.lanes)?;
        }
        Ok(())
    })
}

/// Offers the objects of a batch that have a sketch, with the bounds that it gives.
#[inline(always)]
fn offer(
    driver: &mut Driver<'_, '_>,
    BorderBatch { leaf, boxes, .. }: &BorderBatch<'_>,
    sketches: &OpenSketches<'_>,
    splits: &[Classification; LANES],
) -> Result<()> {
    let masses = &leaf.masses[boxes.first..];
    let numbers = &leaf.numbers[boxes.first..];
    let mut bounds = [Bounds { low: 0.0, high: 0.0 }; LANES];
    for &LayoutRun { layout, lanes } in &sketches.runs {
        let stop_rule = driver.stop_rule();
        // One known instance in each box can decide a threshold, but never gives a probability.
        let uses_witnesses =
            stop_rule.goal == Goal::Membership && layout.even && layout.is_flat_points();
        // The objects that may be in the answer are gathered in a mask, without a branch for each.
        let mut survivors = 0;
        for lane in lanes_in(lanes) {
            let node = sketches.node(&layout, lane);
            bounds[lane] = WeightTally::of_top(masses[lane], &node, splits[lane]).bounds(&layout);
            survivors |= u32::from(!stop_rule.rules_out(bounds[lane])) << lane;
        }
        for lane in lanes_in(survivors) {
            let mass = masses[lane];
            let split = splits[lane];
            let node = sketches.node(&layout, lane);
            let mut bounds = bounds[lane];
            if uses_witnesses && !stop_rule.is_settled_by(bounds) {
                let tally = WeightTally::of_top(mass, &node, split);
                let given = |inside: LaneMask, outside: LaneMask| {
                    tally.with_known(inside.count_ones(), outside.count_ones()).bounds(&layout)
                };
                // Mostly they could not decide even if every box had both.
                if stop_rule.is_settled_by(given(split.crossing, split.crossing)) {
                    let found = driver.region.witnesses(node.codes.within(&boxes.rect(lane)));
                    bounds = given(found.inside & split.crossing, found.outside & split.crossing);
                }
            }
            driver.offer(
                numbers[lane],
                bounds,
                #[inline(always)]
                || VerifyFrom::after_sketch(&layout, mass, &node, split),
            )?;
        }
    }
    Ok(())
}
