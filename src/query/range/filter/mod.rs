//! Each method's filter, which only supplies bounds.

pub(super) mod boxes;
pub(super) mod queue;
mod seen;
mod sketch;
pub(super) mod ui;
mod utree;

use super::RangeMethod;
use super::candidate::VerifyFrom;
use super::driver::Driver;
use super::stop_rule::Bounds;
use crate::error::Result;
use crate::index::boxtree::FoundNode;
use crate::index::ids::Numbers;
use crate::storage::Access;

pub(super) fn run(method: RangeMethod, driver: &mut Driver<'_, '_>) -> Result<()> {
    match method {
        RangeMethod::Auto | RangeMethod::Sketch | RangeMethod::Rtree => {
            let leaves = driver.leaves()?;
            run_on_leaves(method, driver, &leaves)
        }
        RangeMethod::Ui => ui::filter(driver),
        RangeMethod::Utree => utree::filter(driver),
        RangeMethod::Scan => scan(driver),
    }
}

/// For the methods that work on the R-tree.
pub(super) fn run_on_leaves(
    method: RangeMethod,
    driver: &mut Driver<'_, '_>,
    leaves: &[FoundNode],
) -> Result<()> {
    match method {
        RangeMethod::Rtree => boxes::filter(driver, leaves),
        _ => sketch::filter(driver, leaves),
    }
}

fn scan(driver: &mut Driver<'_, '_>) -> Result<()> {
    driver.pages.access = Access::Streaming;
    let mut numbers = Numbers::new(driver.catalog);
    while let Some(number) = driver.selection.next(driver.pages, &mut numbers)? {
        driver.offer(number, Bounds { low: 0.0, high: 1.0 }, || VerifyFrom::Everything)?;
    }
    Ok(())
}
