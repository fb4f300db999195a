//! Size estimation (section 4.2 of Zhang et al.): each box's probability is taken to be spread
//! evenly over it, so no instance is read.

use rustc_hash::FxHashMap;

use super::RangeMethod;
use super::driver::Driver;
use super::filter::{boxes, ui};
use crate::error::{Error, Result};
use crate::geometry::{Boxes, lanes_in};
use crate::index::Number;
use crate::index::sketch::Sketches;
use crate::index::uitree::WHOLE;

/// Settles every object that may be inside at its estimated probability.
pub(super) fn run(method: RangeMethod, driver: &mut Driver<'_, '_>) -> Result<()> {
    match method {
        RangeMethod::Auto | RangeMethod::Sketch => by_boxes(driver, true),
        RangeMethod::Rtree => by_boxes(driver, false),
        RangeMethod::Ui => by_words(driver),
        RangeMethod::Utree | RangeMethod::Scan => Err(Error::argument(format!(
            "the method {} keeps no boxes to estimate from; use sketch, ui or rtree",
            method.name()
        ))),
    }
}

fn by_boxes(driver: &mut Driver<'_, '_>, with_sketches: bool) -> Result<()> {
    let (window, mut sketches) = (driver.window, Sketches::new(driver.catalog.space()));
    boxes::search(driver, with_sketches, |driver, leaf, entry| {
        let (frame, mass) = (leaf.boxes.rect(entry), leaf.masses[entry]);
        let estimate = if let Some(address) = leaf.sketch(entry).filter(|_| with_sketches) {
            let sketch = sketches.open(driver.pages, address)?;
            let node = sketch.node(&frame);
            let split = window.classify_coded(node.boxes);
            let part =
                |lane: usize| node.amount(1 << lane) * window.share_of(&node.boxes.rect(lane));
            let amount =
                node.amount(split.inside) + lanes_in(split.crossing).map(part).sum::<f64>();
            sketch.layout.probability(amount, mass)
        } else {
            mass * window.share_of(&frame)
        };
        driver.settle(leaf.numbers[entry], estimate);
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
        driver.settle(number, units / f64::from(WHOLE));
    }
    Ok(())
}
