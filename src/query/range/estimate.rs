//! Size estimation (section 4.2 of Zhang et al.): each box's probability is taken to be spread
//! evenly over it, so no instance is read.

use rustc_hash::FxHashMap;

use super::RangeMethod;
use super::driver::Driver;
use super::filter::boxes::{self, Edge};
use super::filter::queue::Queue;
use super::filter::ui;
use crate::choice::Choice;
use crate::error::{Error, Result};
use crate::geometry::{Boxes, LaneMask, lanes_in};
use crate::index::Number;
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
    boxes::search(driver, |driver, edges| {
        for edge in edges {
            settle_by_boxes(driver, edge, edge.lanes)?;
        }
        Ok(())
    })
}

fn settle_by_boxes(driver: &mut Driver<'_, '_>, edge: &Edge<'_>, lanes: LaneMask) -> Result<()> {
    for lane in lanes_in(lanes) {
        driver.pages.watch.cancel.check()?;
        let (entry, share) =
            (edge.boxes.first + lane, driver.window.share_of(&edge.boxes.rect(lane)));
        driver.settle(edge.leaf.numbers[entry], edge.leaf.masses[entry] * share);
    }
    Ok(())
}

fn by_sketches(driver: &mut Driver<'_, '_>) -> Result<()> {
    let (window, mut queue) = (driver.window, Queue::new(driver.catalog.space()));
    boxes::search(driver, |driver, edges| {
        queue.fill(driver.pages, edges);
        for edge in edges {
            let sketches = queue.open_next(driver.pages)?;
            let each = sketches
                .runs
                .iter()
                .flat_map(|(layout, lanes)| lanes_in(*lanes).map(move |lane| (layout, lane)));
            for (layout, lane) in each {
                driver.pages.watch.cancel.check()?;
                let (entry, frame) = (edge.boxes.first + lane, edge.boxes.rect(lane));
                let node = sketches.node(layout, lane);
                let groups = node.codes.within(&frame);
                let split = window.classify_coded(groups);
                let part =
                    |group: usize| node.amount(1 << group) * window.share_of(&groups.rect(group));
                let amount =
                    node.amount(split.inside) + lanes_in(split.crossing).map(part).sum::<f64>();
                let estimate = layout.probability(amount, edge.leaf.masses[entry]);
                driver.settle(edge.leaf.numbers[entry], estimate);
            }
            settle_by_boxes(driver, edge, edge.lanes & !sketches.lanes)?;
        }
        Ok(())
    })
}

fn by_words(driver: &mut Driver<'_, '_>) -> Result<()> {
    let (window, mut units) = (driver.window, FxHashMap::<Number, f64>::default());
    ui::touched_words(driver, |postings, crossing| {
        let share = crossing.map_or(1.0, |rect| window.share_of(&rect));
        for (number, own) in postings.iter() {
            *units.entry(number).or_default() += share * f64::from(own);
        }
    })?;
    for (number, units) in units {
        driver.pages.watch.cancel.check()?;
        driver.settle(number, units / f64::from(WHOLE));
    }
    Ok(())
}
