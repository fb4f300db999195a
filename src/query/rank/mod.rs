//! Ranking by distance, after Bernecker et al. (2009).

mod answer;
mod chances;
mod expected;
mod request;
mod sweep;

use std::time::Instant;

use rustc_hash::FxHashSet;

pub(crate) use answer::RankShape;
pub use answer::{RankAnswer, Ranked, RankedRow};
pub use request::{RankMethod, RankModel, RankQuery};

use self::answer::Row;
use self::sweep::{Step, Sweep};
use super::budget::{MemoryBudget, grown};
use super::order::Order;
use super::{Threshold, TopK, check_k};
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::query::Reader;
use crate::query::sort::sort_unstable_by;
use crate::storage::Phase;

/// Smaller chances are left out, and browsing stops once all that remain are smaller.
const SMALLEST: f64 = 1e-13;
/// What is kept for each browsed instance besides its step: its row's number, and up to three
/// copies of its stretch in [`chances::psr`].
const STEP_BYTES: usize = 88;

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
    let lowest_first = matches!(query.model, RankModel::ExpectedRank | RankModel::ExpectedDistance);
    if lowest_first && query.threshold > 0.0 {
        return Err(Error::argument(
            "an expected rank or distance is no probability; leave out --threshold",
        ));
    }
    pages.meter.cost.method = if query.method == RankMethod::Ylks { "ylks" } else { "psr" };
    pages.meter.enter(Phase::Verify);
    let (ids, rows) = match query.model {
        RankModel::ExpectedRank => expected::ranks(pages, catalog, query, budget)?,
        RankModel::ExpectedDistance => expected::distances(pages, catalog, query, budget)?,
        _ => probabilities(pages, catalog, query, threshold, budget)?,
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

fn probabilities(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    threshold: Threshold,
    budget: MemoryBudget,
) -> Result<(Vec<String>, Vec<Row>)> {
    let (started, mut sweep, mut steps) =
        (Instant::now(), Sweep::new(catalog, &query.origin, budget)?, Vec::new());
    let ranks = query.k.min(catalog.objects as usize).max(1);
    let by_rank = matches!(query.model, RankModel::Matrix | RankModel::Ukranks);
    let width = if by_rank { ranks } else { 1 };
    // Each object's row of the matrix, or each instance's, once it has one.
    let (mut owners, mut row_of_object, mut row_of_step) = (Vec::new(), Vec::new(), Vec::new());
    while sweep.chance_of_fewer_than(query.k) >= SMALLEST
        && let Some(step) = sweep.next(pages)?
    {
        let object = step.instance.object;
        row_of_object.resize(row_of_object.len().max(object + 1), None);
        let rows_before = owners.len();
        let row = row_of_object[object].filter(|_| !query.instances).unwrap_or_else(|| {
            owners.push((object, query.instances.then_some(step.instance.index + 1)));
            owners.len() - 1
        });
        row_of_object[object] = Some(row);
        row_of_step.push(row);
        steps.push(step);
        let row_bytes = grown::<(usize, Option<u32>)>(1) + width * size_of::<f64>();
        let new_rows = owners.len() - rows_before;
        sweep.instances.budget.spend(grown::<Step>(1) + STEP_BYTES + new_rows * row_bytes)?;
    }
    // The search's queues go before the matrix comes.
    let budget = sweep.instances.budget;
    let ids = sweep.into_ids();
    pages.meter.cost.candidates = ids.len() as u64;
    let browsing = started.elapsed();

    let cancel = &pages.watch.cancel;
    let mut matrix = vec![0.0; owners.len() * width];
    let add = |step: usize, ahead: &[f64]| {
        let (weight, cells) =
            (steps[step].instance.weight, &mut matrix[row_of_step[step] * width..][..width]);
        if by_rank {
            cells.iter_mut().zip(ahead).for_each(|(cell, chance)| *cell += weight * chance);
        } else {
            cells[0] += weight * ahead.iter().sum::<f64>();
        }
    };
    if query.method == RankMethod::Ylks {
        chances::ylks(&steps, ranks, cancel, add)?;
    } else {
        chances::psr(&steps, ranks, cancel, add)?;
    }
    pages.meter.cost.count("instances_browsed", steps.len() as u64);
    pages.meter.cost.steps =
        vec![("browsing", browsing), ("ranking", started.elapsed() - browsing)];

    pages.meter.enter(Phase::Output);
    let least = if query.model == RankModel::Matrix { 10.0 * SMALLEST } else { 0f64.next_up() };
    let passing = matrix.iter().enumerate().take_while(|_| !cancel.is_cancelled());
    let passing = passing.filter(|&(_, &value)| value >= least && threshold.reached_by(value));
    let rows = passing.map(|(cell, &value)| {
        let (object, instance) = owners[cell / width];
        let rank = by_rank.then_some((cell % width) as u32 + 1);
        Row { object, instance, rank, value: value.min(1.0) }
    });
    let rows = match query.model {
        RankModel::Ukranks => best_of_each_rank(rows, &ids, width, 1, cancel)?,
        RankModel::Global => best_of_each_rank(rows, &ids, 1, query.k, cancel)?,
        _ => all_in_order(rows, &ids, budget, cancel)?,
    };
    Ok((ids, rows))
}

/// The `k` best rows of each rank, in order. Rows without a rank count as one rank.
fn best_of_each_rank(
    rows: impl Iterator<Item = Row>,
    ids: &[String],
    ranks: usize,
    k: usize,
    cancel: &CancelFlag,
) -> Result<Vec<Row>> {
    let mut best: Vec<_> = (0..ranks).map(|_| TopK::new(k, Order::HighestFirst)).collect();
    for Row { object, instance, rank, value } in rows {
        let column = rank.map_or(0, |rank| rank as usize - 1);
        best[column].push(value, (&ids[object], instance, object, rank));
    }
    let mut rows = Vec::new();
    for column in best {
        for entry in column.into_sorted(cancel)? {
            let (_, instance, object, rank) = entry.item;
            rows.push(Row { object, instance, rank, value: entry.value });
        }
    }
    Ok(rows)
}

fn all_in_order(
    rows: impl Iterator<Item = Row> + Clone,
    ids: &[String],
    budget: MemoryBudget,
    cancel: &CancelFlag,
) -> Result<Vec<Row>> {
    let len = rows.clone().count();
    budget.check(len * size_of::<Row>())?;
    let mut all = Vec::with_capacity(len);
    all.extend(rows);
    sort_unstable_by(&mut all, cancel, |a, b| {
        (a.rank.cmp(&b.rank))
            .then_with(|| Order::HighestFirst.compare(a.value, b.value))
            .then_with(|| ids[a.object].cmp(&ids[b.object]))
            .then(a.instance.cmp(&b.instance))
    })?;
    Ok(all)
}
