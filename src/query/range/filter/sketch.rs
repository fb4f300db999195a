//! The default filter: each object on the region's edge is bounded by its sketch.
//!
//! Sketches are opened, classified and judged a batch at a time. Each verdict is a branch that the
//! processor cannot foresee, and between two sketches it would keep their arithmetic from
//! overlapping.

use super::boxes::{self, Edge};
use super::queue::{OpenSketches, Queue};
use crate::error::Result;
use crate::geometry::{LANES, Split, lanes_in};
use crate::query::range::candidate::{Start, Tally};
use crate::query::range::driver::Driver;
use crate::query::range::question::Bounds;

pub(super) fn filter(driver: &mut Driver<'_, '_>) -> Result<()> {
    let mut queue = Queue::new(driver.catalog.space());
    boxes::search(driver, |driver, edges| {
        queue.fill(driver.pages, edges);
        edges.iter().try_for_each(|edge| {
            driver.pages.watch.cancel.check()?;
            let sketches = queue.open_next(driver.pages)?;
            let splits = driver.window.classify_each(&edge.boxes, sketches.lanes, &sketches.codes);
            driver.window.vectorised(
                #[inline(always)]
                || offer(driver, edge, sketches, &splits),
            )?;
            boxes::offer(driver, edge, edge.lanes & !sketches.lanes)
        })
    })
}

#[inline(always)]
fn offer(
    driver: &mut Driver<'_, '_>,
    Edge { leaf, boxes, .. }: &Edge<'_>,
    sketches: &OpenSketches<'_>,
    splits: &[Split; LANES],
) -> Result<()> {
    let (masses, numbers) = (&leaf.masses[boxes.first..], &leaf.numbers[boxes.first..]);
    let mut bounds = [Bounds { low: 0.0, high: 0.0 }; LANES];
    for &(layout, lanes) in &sketches.runs {
        let (question, mut hopeful) = (driver.question(), 0);
        for lane in lanes_in(lanes) {
            let node = sketches.node(&layout, lane);
            bounds[lane] = Tally::of_top(masses[lane], &node, splits[lane]).bounds(&layout);
            hopeful |= u32::from(!question.rules_out(bounds[lane])) << lane;
        }
        for lane in lanes_in(hopeful) {
            let (mass, split) = (masses[lane], splits[lane]);
            driver.offer(
                numbers[lane],
                bounds[lane],
                #[inline(always)]
                || Start::below_top(&layout, mass, &sketches.node(&layout, lane), split),
            )?;
        }
    }
    Ok(())
}
