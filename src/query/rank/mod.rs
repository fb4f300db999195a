//! Ranking by distance, after Bernecker et al. (2009).

mod answer;
mod chances;
mod expected;
mod matrix;
mod request;
mod sweep;

use rustc_hash::FxHashSet;

pub(crate) use answer::RankShape;
pub use answer::{RankAnswer, Ranked, RankedRow};
pub use request::{RankMethod, RankModel, RankQuery};

use self::answer::Ranking;
use super::budget::MemoryBudget;
use super::{Threshold, check_k};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::query::Reader;
use crate::storage::Phase;

pub(crate) fn run(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
) -> Result<RankAnswer> {
    check_k(query.k)?;
    let threshold = Threshold::new(query.threshold)?;
    let remedy = match query.model {
        RankModel::Matrix | RankModel::Ukranks if query.k > 1 => {
            "lower k or --samples, or use --model=ptk or global"
        }
        _ => "or lower k or --samples",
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
    pages.meter.enter(Phase::Verify);
    let Ranking { ids, rows } = match query.model {
        RankModel::ExpectedRank => expected::ranks(pages, catalog, query, budget)?,
        RankModel::ExpectedDistance => expected::distances(pages, catalog, query, budget)?,
        _ => matrix::rank(pages, catalog, query, threshold, budget)?,
    };
    let mut listed = FxHashSet::default();
    for row in &rows {
        pages.watch.cancel.check()?;
        listed.insert(ids[row.object].as_str());
    }
    let cost = &mut pages.meter.cost;
    cost.false_positives = cost.candidates - listed.len() as u64;
    Ok(RankAnswer { shape: query.shape(), cost: pages.meter.finish(rows.len()), ids, rows })
}
