//! Size estimation (section 4.2 of Zhang et al.): each box's probability is taken to be spread
//! evenly over it, so no instance is read.

use rustc_hash::FxHashMap;

use super::RangeMethod;
use super::driver::Driver;
use super::filter::boxes::{self, BorderBatch};
use super::filter::queue::SketchQueue;
use super::filter::ui;
use crate::choice::Choice;
use crate::error::{Error, Result};
use crate::geometry::{Boxes, LaneMask, PreparedRegion, Rect, lanes_in};
use crate::index::Number;
use crate::index::artree::ArtreeNode;
use crate::index::uitree::WHOLE;

/// Settles every object that may be inside at its estimated probability.
pub(super) fn run(method: RangeMethod, driver: &mut Driver<'_, '_>) -> Result<()> {
    match method {
        RangeMethod::Auto | RangeMethod::Sketch => by_sketches(driver),
        RangeMethod::Rtree => by_boxes(driver),
        RangeMethod::Ui => by_words(driver),
        RangeMethod::Utree | RangeMethod::Scan => Err(Error::argument(format!(
            "the method {} keeps no boxes to estimate from; use sketch, ui or rtree",
            method.name()
        ))),
    }
}

fn by_boxes(driver: &mut Driver<'_, '_>) -> Result<()> {
    let leaves = driver.leaves()?;
    boxes::search(driver, &leaves, |driver, batches| {
        for batch in batches {
            settle_by_boxes(driver, batch, batch.lanes)?;
        }
        Ok(())
    })
}

fn settle_by_boxes(
    driver: &mut Driver<'_, '_>,
    batch: &BorderBatch<'_>,
    lanes: LaneMask,
) -> Result<()> {
    for lane in lanes_in(lanes) {
        driver.pages.watch.cancel.check()?;
        let entry = batch.boxes.first + lane;
        let share = driver.region.share_of(&batch.boxes.rect(lane));
        driver.settle(batch.leaf.numbers[entry], batch.leaf.masses[entry] * share);
    }
    Ok(())
}

fn by_sketches(driver: &mut Driver<'_, '_>) -> Result<()> {
    let mut queue = SketchQueue::new(driver.catalog.space());
    let leaves = driver.leaves()?;
    boxes::search(driver, &leaves, |driver, batches| {
        queue.fill(driver.pages, batches);
        for batch in batches {
            let sketches = queue.open_next(driver.pages)?;
            for run in &sketches.runs {
                for lane in lanes_in(run.lanes) {
                    driver.pages.watch.cancel.check()?;
                    let entry = batch.boxes.first + lane;
                    let sketch = sketches.node(&run.layout, lane);
                    let amount = amount_inside(driver.region, &sketch, &batch.boxes.rect(lane));
                    let estimate = run.layout.probability(amount, batch.leaf.masses[entry]);
                    driver.settle(batch.leaf.numbers[entry], estimate);
                }
            }
            settle_by_boxes(driver, batch, batch.lanes & !sketches.lanes)?;
        }
        Ok(())
    })
}

/// Estimates how much of an object is inside, from its sketch and its box.
fn amount_inside(region: &PreparedRegion, sketch: &ArtreeNode<'_>, frame: &Rect) -> f64 {
    let groups = sketch.codes.within(frame);
    let split = region.classify_coded(groups);
    let mut of_crossing = 0.0;
    for group in lanes_in(split.crossing) {
        of_crossing += sketch.amount(1 << group) * region.share_of(&groups.rect(group));
    }
    sketch.amount(split.inside) + of_crossing
}

fn by_words(driver: &mut Driver<'_, '_>) -> Result<()> {
    let region = driver.region;
    let mut units_inside = FxHashMap::<Number, f64>::default();
    ui::touched_words(driver, |leaf, batch, split| {
        for lane in lanes_in(split.touching()) {
            let is_contained = split.inside & (1 << lane) != 0;
            let share = if is_contained { 1.0 } else { region.share_of(&batch.rect(lane)) };
            for (number, units) in leaf.postings(batch.first + lane).iter() {
                *units_inside.entry(number).or_default() += share * f64::from(units);
            }
        }
    })?;
    for (number, units) in units_inside {
        driver.pages.watch.cancel.check()?;
        if driver.passes(number)? {
            driver.settle(number, units / f64::from(WHOLE));
        }
    }
    Ok(())
}
