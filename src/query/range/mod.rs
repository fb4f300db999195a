//! Range queries: which objects lie in a region, and how probably.
//!
//! A method's filter bounds each object's probability from index pages. The one `Driver` decides
//! what the bounds allow, and verifies the rest against the instances.

mod answer;
mod candidate;
mod driver;
mod estimate;
mod filter;
mod model;
mod overlay;
mod plan;
mod plot;
mod request;
mod result_set;
mod search;
mod stop_rule;
mod verify;

pub use answer::{Hit, RangeAnswer, RangeEstimate, RangeIds};
pub use model::CandidateModel;
pub use overlay::OverlayQuery;
pub(crate) use overlay::RangeOutput;
pub(crate) use plot::plot;
pub use request::{RangeMethod, RangeQuery};
pub(super) use search::RangeSearch;

use self::result_set::ResultSet;
use self::stop_rule::Goal;
use super::order::{IndexedValue, Order, best_first};
use super::parts::{MIN_PARTS_FOR_THREADS, in_parts};
use super::{Projection, TopK};
use crate::error::Result;
use crate::index::ids::{self, IdList};
use crate::index::{Catalog, Number};
use crate::query::Reader;
use crate::query::sort::sort_unstable_by;
use crate::threads::Threads;

/// A thread fetches this many ids at a time. So does a top-k query, which then never holds those of
/// all its ties.
const ID_BATCH: usize = 1 << 16;

pub(crate) fn probabilities(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeAnswer> {
    let projection = Projection::new(pages, catalog, &query.select)?;
    let results = RangeSearch::new(pages, catalog, query)?.run(pages, Goal::Probabilities)?;
    let OrderedObjects { numbers, ids, rows } = match query.top {
        Some(k) => top_k(pages, catalog, &results, k)?,
        None => {
            let threads = Threads::new(Some(query.thread_count()));
            let ids = fetch_ids_on(threads.count(), pages, catalog, &results.numbers)?;
            let rows = best_first(&threads, &results.probabilities, &ids, &pages.watch.cancel)?;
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
    let results = RangeSearch::new(pages, catalog, query)?.run(pages, Goal::Membership)?;
    let (ids, numbers) = match query.top {
        Some(k) => {
            let best = top_k(pages, catalog, &results, k)?;
            (best.ids, best.numbers)
        }
        None => {
            let ids = fetch_ids_on(query.thread_count(), pages, catalog, &results.numbers)?;
            (ids, results.numbers)
        }
    };
    let selected = projection.fetch(pages, &numbers)?;
    Ok(RangeIds { cost: pages.meter.finish(ids.len()), ids, selected })
}

pub(crate) fn estimate(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeEstimate> {
    query.check_output(RangeOutput::Estimate)?;
    let search = RangeSearch::new(pages, catalog, query)?;
    let results = search.run_with(pages, Goal::Membership, estimate::run)?;
    let objects = results.numbers.len().min(query.top.unwrap_or(usize::MAX)) as u64;
    Ok(RangeEstimate { objects, cost: pages.meter.finish(1) })
}

fn fetch_ids(pages: &mut Reader<'_>, catalog: &Catalog, numbers: &[Number]) -> Result<IdList> {
    ids::read_ahead(pages, catalog, numbers)?;
    ids::fetch(pages, catalog, numbers)
}

fn fetch_ids_on(
    threads: usize,
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    numbers: &[Number],
) -> Result<IdList> {
    let parts: Vec<&[Number]> = numbers.chunks(ID_BATCH).collect();
    // A fetch reports a number that comes twice, but only within its own part.
    if threads == 1 || parts.len() < MIN_PARTS_FOR_THREADS || !numbers.is_sorted_by(|a, b| a < b) {
        return fetch_ids(pages, catalog, numbers);
    }
    let mut ids = IdList::default();
    let fetch = |pages: &mut Reader<'_>, part: &&[Number]| fetch_ids(pages, catalog, part);
    in_parts(pages, threads, &parts, fetch, |more| {
        ids.append(&more);
        Ok(())
    })?;
    Ok(ids)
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
