//! Range queries: which objects lie in a region, and how probably.
//!
//! A method's filter bounds each object's probability from index pages. The one [`Driver`] decides
//! what the bounds allow, and verifies the rest against the instances.

mod answer;
mod candidate;
mod driver;
mod estimate;
mod filter;
mod model;
mod plot;
mod request;
mod result_set;
mod stop_rule;
mod verify;

pub use answer::{Hit, RangeAnswer, RangeEstimate, RangeIds};
pub use model::CandidateModel;
pub(crate) use plot::plot;
pub use request::{RangeMethod, RangeQuery};

use self::driver::Driver;
use self::result_set::ResultSet;
use self::stop_rule::Goal;
use super::order::{IndexedValue, Order, best_first};
use super::{Projection, Selection, Threshold, TopK, check_samples};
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
    let projection = Projection::new(pages, catalog, &query.select)?;
    let results = search(pages, catalog, query, Goal::Probabilities, filter::run)?;
    let OrderedObjects { numbers, ids, rows } = match query.top {
        Some(k) => top_k(pages, catalog, &results, k)?,
        None => {
            let ids = fetch_ids(pages, catalog, &results.numbers)?;
            let probabilities = results.probabilities.iter().copied();
            let rows = best_first(probabilities, |index| ids.get(index), &pages.watch.cancel)?;
            OrderedObjects { numbers: results.numbers, ids, rows }
        }
    };
    let selected = projection.fetch(pages, &numbers)?;
    Ok(RangeAnswer { cost: pages.meter.finish(rows.len()), ids, selected, rows })
}

pub(crate) fn ids(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeIds> {
    let projection = Projection::new(pages, catalog, &query.select)?;
    let results = search(pages, catalog, query, Goal::Membership, filter::run)?;
    let (ids, numbers) = match query.top {
        Some(k) => {
            let best = top_k(pages, catalog, &results, k)?;
            (best.ids, best.numbers)
        }
        None => (fetch_ids(pages, catalog, &results.numbers)?, results.numbers),
    };
    let selected = projection.fetch(pages, &numbers)?;
    Ok(RangeIds { cost: pages.meter.finish(ids.len()), ids, selected })
}

pub(crate) fn estimate(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeEstimate> {
    if !query.select.is_empty() {
        return Err(Error::argument("an estimate lists no objects; leave out --select"));
    }
    let results = search(pages, catalog, query, Goal::Membership, estimate::run)?;
    let objects = results.numbers.len().min(query.top.unwrap_or(usize::MAX)) as u64;
    Ok(RangeEstimate { objects, cost: pages.meter.finish(1) })
}

/// Runs a filter, and verifies what it leaves undecided.
fn search(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
    goal: Goal,
    filter: fn(RangeMethod, &mut Driver<'_, '_>) -> Result<()>,
) -> Result<ResultSet> {
    let region =
        PreparedRegion::new(&query.region, query.metric, catalog.space(), &pages.watch.cancel)?;
    let method = query.method.resolve(catalog)?;
    pages.meter.cost.method = method.name();
    let threshold = Threshold::new(query.threshold)?;
    let samples = check_samples(query.samples)?;
    let selection = Selection::new(pages, catalog, query.condition.as_ref())?;
    let mut driver = Driver::new(pages, catalog, &region, threshold, goal, samples);
    driver.selection = selection;
    match query.top {
        Some(0) => return Err(Error::argument("a top-k query must ask for at least 1 object")),
        Some(k) => driver.keep_top(k),
        None => {}
    }
    filter(method, &mut driver)?;
    let results = driver.finish()?;
    // The region's tests may have ended early.
    region.cancel.check()?;
    Ok(results)
}

fn fetch_ids(pages: &mut Reader<'_>, catalog: &Catalog, numbers: &[Number]) -> Result<IdList> {
    ids::read_ahead(pages, catalog, numbers)?;
    ids::fetch(pages, catalog, numbers)
}

/// An object of a top-k answer. Ties go by id.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct NamedObject {
    id: String,
    number: Number,
}

/// The objects of an answer, and the rows that refer to them, best first.
struct OrderedObjects {
    numbers: Vec<Number>,
    ids: IdList,
    rows: Vec<IndexedValue>,
}

/// The `k` most probable objects, which are themselves in the order of their rows.
fn top_k(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    results: &ResultSet,
    k: usize,
) -> Result<OrderedObjects> {
    let cancel = &pages.watch.cancel;
    let mut best = TopK::new(k, Order::HighestFirst);
    let batches = results.numbers.chunks(ID_BATCH).zip(results.probabilities.chunks(ID_BATCH));
    for (numbers, probabilities) in batches {
        let ids = fetch_ids(pages, catalog, numbers)?;
        for (index, &probability) in probabilities.iter().enumerate() {
            let id = ids.get(index).to_owned();
            best.push(probability, NamedObject { id, number: numbers[index] });
        }
    }
    let best = best.into_sorted(cancel)?;

    // A candidate that reached the threshold of its time, but not the top k, is a false positive
    // too.
    let mut kept: Vec<Number> = best.iter().map(|entry| entry.item.number).collect();
    sort_unstable_by(&mut kept, cancel, Number::cmp)?;
    for candidate in &results.verified {
        cancel.check()?;
        if candidate.was_accepted && kept.binary_search(&candidate.number).is_err() {
            pages.meter.cost.false_positives += 1;
        }
    }
    let ids = best.iter().map(|entry| entry.item.id.as_str()).collect();
    let rows =
        best.iter().enumerate().map(|(index, entry)| IndexedValue { index, value: entry.value });
    let numbers = best.iter().map(|entry| entry.item.number).collect();
    Ok(OrderedObjects { numbers, ids, rows: rows.collect() })
}
