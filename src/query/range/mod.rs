//! Range queries: which objects lie in a region, and how probably.
//!
//! A method's filter bounds each object's probability from index pages. The one [`Driver`] decides
//! what the bounds allow, and verifies the rest against the instances.

mod answer;
mod candidate;
mod driver;
mod estimate;
mod filter;
mod found;
mod model;
mod plot;
mod question;
mod request;
mod verify;

pub use answer::{Hit, RangeAnswer, RangeEstimate, RangeIds};
pub use model::CandidateModel;
pub(crate) use plot::plot;
pub use request::{RangeMethod, RangeQuery};

use self::driver::Driver;
use self::found::Found;
use self::question::Goal;
use super::order::{Order, best_first};
use super::{Threshold, TopK, check_samples};
use crate::choice::Choice;
use crate::error::{Error, Result};
use crate::geometry::PreparedRegion;
use crate::index::ids::{self, IdList};
use crate::index::{Catalog, Number};
use crate::query::Reader;
use crate::query::sort::sort_unstable_by;

/// A top-k query fetches this many ids at a time, so that it never holds those of all its ties.
const ID_BATCH: usize = 1 << 16;

pub(crate) fn probabilities(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeAnswer> {
    let found = search(pages, catalog, query, Goal::Probabilities, filter::run)?;
    let (ids, rows) = match query.top {
        Some(k) => best(pages, catalog, &found, k)?,
        None => {
            let ids = fetch_ids(pages, catalog, &found.numbers)?;
            let probabilities = found.probabilities.iter().copied();
            let rows = best_first(probabilities, |index| ids.get(index), &pages.watch.cancel)?;
            (ids, rows)
        }
    };
    Ok(RangeAnswer { cost: pages.meter.finish(rows.len()), ids, rows })
}

pub(crate) fn ids(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeIds> {
    let found = search(pages, catalog, query, Goal::Membership, filter::run)?;
    let ids = match query.top {
        Some(k) => best(pages, catalog, &found, k)?.0,
        None => fetch_ids(pages, catalog, &found.numbers)?,
    };
    Ok(RangeIds { cost: pages.meter.finish(ids.len()), ids })
}

pub(crate) fn estimate(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeEstimate> {
    let found = search(pages, catalog, query, Goal::Membership, estimate::run)?;
    let objects = found.numbers.len().min(query.top.unwrap_or(usize::MAX)) as u64;
    Ok(RangeEstimate { objects, cost: pages.meter.finish(1) })
}

fn search(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
    goal: Goal,
    filter: fn(RangeMethod, &mut Driver<'_, '_>) -> Result<()>,
) -> Result<Found> {
    let window =
        PreparedRegion::new(&query.region, query.metric, catalog.space(), &pages.watch.cancel)?;
    let method = query.method.resolve(catalog)?;
    pages.meter.cost.method = method.name();
    let (threshold, samples) = (Threshold::new(query.threshold)?, check_samples(query.samples)?);
    let mut driver = Driver::new(pages, catalog, &window, threshold, goal, samples);
    match query.top {
        Some(0) => return Err(Error::argument("a top-k query must ask for at least 1 object")),
        Some(k) => driver.keep_top(k),
        None => {}
    }
    filter(method, &mut driver)?;
    let found = driver.finish()?;
    // The region's tests may have ended early.
    window.cancel.check()?;
    Ok(found)
}

fn fetch_ids(pages: &mut Reader<'_>, catalog: &Catalog, numbers: &[Number]) -> Result<IdList> {
    ids::read_ahead(pages, catalog, numbers)?;
    ids::fetch(pages, catalog, numbers)
}

/// The ids of the `k` most probable objects, best first, and each one's place and probability.
fn best(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    found: &Found,
    k: usize,
) -> Result<(IdList, Vec<(usize, f64)>)> {
    let mut best = TopK::new(k, Order::HighestFirst);
    for (numbers, probabilities) in
        found.numbers.chunks(ID_BATCH).zip(found.probabilities.chunks(ID_BATCH))
    {
        let ids = fetch_ids(pages, catalog, numbers)?;
        for (index, &probability) in probabilities.iter().enumerate() {
            best.push(probability, (ids.get(index).to_owned(), numbers[index]));
        }
    }
    let cancel = &pages.watch.cancel;
    let best = best.into_sorted(cancel)?;

    let mut kept: Vec<Number> = best.iter().map(|entry| entry.item.1).collect();
    sort_unstable_by(&mut kept, cancel, Number::cmp)?;
    for (number, accepted) in &found.candidates {
        cancel.check()?;
        if *accepted && kept.binary_search(number).is_err() {
            pages.meter.cost.false_positives += 1;
        }
    }
    let ids = best.iter().map(|entry| entry.item.0.as_str()).collect();
    Ok((ids, best.iter().map(|entry| entry.value).enumerate().collect()))
}
