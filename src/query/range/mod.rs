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
use super::order::best_first;
use super::{Threshold, check_samples};
use crate::error::{Error, Result};
use crate::geometry::Window;
use crate::index::Catalog;
use crate::index::ids::{self, IdList};
use crate::query::Reader;

pub(crate) fn probabilities(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeAnswer> {
    let found = search(pages, catalog, query, Goal::Probabilities, filter::run)?;
    let ids = fetch_ids(pages, catalog, &found)?;
    let rows = ranked(pages, query, &found, &ids);
    Ok(RangeAnswer { cost: pages.meter.finish(rows.len()), ids, rows })
}

pub(crate) fn ids(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeIds> {
    let found = search(pages, catalog, query, Goal::Membership, filter::run)?;
    let mut ids = fetch_ids(pages, catalog, &found)?;
    if query.top.is_some() {
        ids = ranked(pages, query, &found, &ids).iter().map(|&(index, _)| ids.get(index)).collect();
    }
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
    let window = Window::new(&query.region, query.metric, catalog.space())?;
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
    driver.finish()
}

fn fetch_ids(pages: &mut Reader<'_>, catalog: &Catalog, found: &Found) -> Result<IdList> {
    ids::read_ahead(pages, catalog, &found.numbers)?;
    ids::fetch(pages, catalog, &found.numbers)
}

/// Each row's place in `ids` and its probability, best first.
fn ranked(
    pages: &mut Reader<'_>,
    query: &RangeQuery,
    found: &Found,
    ids: &IdList,
) -> Vec<(usize, f64)> {
    let mut rows = best_first(found.probabilities.iter().copied(), |index| ids.get(index));
    if let Some(k) = query.top {
        rows.truncate(k);
        let mut kept: Vec<_> = rows.iter().map(|&(index, _)| found.numbers[index]).collect();
        kept.sort_unstable();
        let passed = found
            .candidates
            .iter()
            .filter(|(number, accepted)| *accepted && kept.binary_search(number).is_err());
        pages.meter.cost.false_positives += passed.count() as u64;
    }
    rows
}
