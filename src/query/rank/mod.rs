//! Ranking by distance, after Bernecker et al. (2009).
//!
//! Among points, [`sweep`] browses the instances, and [`matrix`] and [`expected`] add them up. If
//! the sweep meets a continuous object, [`integrated`] or [`mean_rank`] starts over with the objects'
//! distance distributions, and integrates them on one [`grid`].

mod answer;
mod chances;
mod expected;
mod grid;
mod integrated;
mod matrix;
mod mean_distance;
mod mean_rank;
mod node_counts;
mod panel;
mod request;
mod sweep;

use rustc_hash::FxHashSet;

pub(crate) use answer::RankShape;
pub use answer::{RankAnswer, Ranked, RankedRow};
pub use request::{RankMethod, RankModel, RankQuery};

use self::answer::{RankEntry, Ranking};
use super::budget::MemoryBudget;
use super::{Projection, SelectedValues, Threshold, check_k};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::index::ids::Finder;
use crate::query::Reader;
use crate::storage::Phase;

pub(crate) fn run(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
) -> Result<RankAnswer> {
    check_k(query.k)?;
    let threshold = Threshold::new(query.threshold)?;
    let has_many_columns =
        matches!(query.model, RankModel::Matrix | RankModel::Ukranks) && query.k > 1;
    let may_sample = query.may_sample(catalog);
    let remedy = match (has_many_columns, may_sample) {
        (true, true) => "lower k or --samples, or use --model=ptk or global",
        (true, false) => "lower k, or use --model=ptk or global",
        (false, true) => "or lower k or --samples",
        (false, false) => "or lower k",
    };
    let budget = MemoryBudget::new(query.memory, remedy)?;
    let is_expected_value =
        matches!(query.model, RankModel::ExpectedRank | RankModel::ExpectedDistance);
    if is_expected_value && query.threshold > 0.0 {
        return Err(Error::argument(
            "an expected rank or distance is no probability; leave out --threshold",
        ));
    }
    pages.meter.cost.method = if query.method == RankMethod::Ylks { "ylks" } else { "psr" };
    let projection = Projection::new(pages, catalog, &query.select)?;
    pages.meter.enter(Phase::Verify);
    let Ranking { ids, rows } = match query.model {
        RankModel::ExpectedRank => expected::ranks(pages, catalog, query, budget)?,
        RankModel::ExpectedDistance => mean_distance::lowest(pages, catalog, query, budget)?,
        _ => matrix::rank(pages, catalog, query, threshold, budget)?,
    };
    let mut listed = FxHashSet::default();
    for row in &rows {
        pages.watch.cancel.check()?;
        listed.insert(ids[row.object].as_str());
    }
    let cost = &mut pages.meter.cost;
    cost.false_positives = cost.candidates - listed.len() as u64;
    let selected = select(pages, catalog, &projection, &ids, &rows)?;
    Ok(RankAnswer {
        shape: query.shape(),
        cost: pages.meter.finish(rows.len()),
        ids,
        rows,
        selected,
    })
}

/// The models know objects by their ids, so the few that are listed are looked up.
fn select(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    projection: &Projection,
    ids: &[String],
    rows: &[RankEntry],
) -> Result<SelectedValues> {
    if projection.is_empty() {
        return Ok(SelectedValues::default());
    }
    pages.meter.enter(Phase::Output);
    let mut finder = Finder::new(catalog);
    let mut numbers_by_object = vec![None; ids.len()];
    let mut numbers = Vec::with_capacity(rows.len());
    for row in rows {
        let id = &ids[row.object];
        let number = &mut numbers_by_object[row.object];
        if number.is_none() {
            *number = finder.find(pages, id)?;
        }
        numbers.push(number.ok_or_else(|| Error::damaged(format!("the id lookup lacks {id:?}")))?);
    }
    projection.fetch(pages, &numbers)
}
