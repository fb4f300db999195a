//! Ranking by distance, after Bernecker et al. (2009).

mod chances;
mod expected;
mod request;
mod sweep;

use std::time::Instant;

pub use request::{RankAnswer, RankMethod, RankModel, RankQuery, Ranked};

use self::request::Row;
use self::sweep::Sweep;
use super::order::twelve_digits;
use super::{Threshold, check_k};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::query::Reader;
use crate::storage::Phase;

/// Smaller chances are left out, and browsing stops once all that remain are smaller.
const SMALLEST: f64 = 1e-13;
/// The most numbers that a matrix of objects and ranks may have.
const MAX_CELLS: usize = 1 << 25;

pub(crate) fn run(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
) -> Result<RankAnswer> {
    let (k, threshold) = (check_k(query.k)?, Threshold::new(query.threshold)?);
    let lowest_first = matches!(query.model, RankModel::ExpectedRank | RankModel::ExpectedDistance);
    if lowest_first && query.threshold > 0.0 {
        return Err(Error::argument(
            "an expected rank or distance is no probability; leave out --threshold",
        ));
    }
    pages.meter.cost.method = if query.method == RankMethod::Ylks { "ylks" } else { "psr" };
    pages.meter.enter(Phase::Verify);
    let (ids, mut rows) = match query.model {
        RankModel::ExpectedRank => expected::ranks(pages, catalog, query)?,
        RankModel::ExpectedDistance => expected::distances(pages, catalog, query)?,
        _ => probabilities(pages, catalog, query)?,
    };
    pages.meter.enter(Phase::Output);
    rows.retain(|row| lowest_first || threshold.reached_by(row.value));
    let sign = if lowest_first { 1 } else { -1 };
    rows.sort_by_cached_key(|row| {
        (row.rank, sign * i128::from(twelve_digits(row.value)), &ids[row.object], row.instance)
    });
    match query.model {
        RankModel::Matrix | RankModel::Ptk => {}
        RankModel::Ukranks => rows.dedup_by_key(|row| row.rank),
        _ => rows.truncate(k),
    }
    let mut listed = vec![false; ids.len()];
    rows.iter().for_each(|row| listed[row.object] = true);
    pages.meter.cost.candidates = ids.len() as u64;
    pages.meter.cost.false_positives = listed.iter().filter(|&&listed| !listed).count() as u64;
    Ok(RankAnswer { cost: pages.meter.finish(rows.len()), ids, rows })
}

fn probabilities(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
) -> Result<(Vec<String>, Vec<Row>)> {
    let (started, mut sweep, mut steps) =
        (Instant::now(), Sweep::new(catalog, &query.origin)?, Vec::new());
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
        let row = row_of_object[object].filter(|_| !query.instances).unwrap_or_else(|| {
            owners.push((object, query.instances.then_some(step.instance.index + 1)));
            owners.len() - 1
        });
        row_of_object[object] = Some(row);
        row_of_step.push(row);
        steps.push(step);
        if owners.len() * width > MAX_CELLS {
            let problem = format!(
                "the matrix would have more than {MAX_CELLS} entries; lower k, or use --model ptk or global"
            );
            return Err(Error::over_budget(problem));
        }
    }
    let browsing = started.elapsed();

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
        chances::ylks(&steps, ranks, add)
    } else {
        chances::psr(&steps, ranks, add)
    }
    pages.meter.cost.count("instances_browsed", steps.len() as u64);
    pages.meter.cost.steps =
        vec![("browsing", browsing), ("ranking", started.elapsed() - browsing)];

    let least = if query.model == RankModel::Matrix { 10.0 * SMALLEST } else { 0f64.next_up() };
    let rows =
        matrix.iter().enumerate().filter(|&(_, &value)| value >= least).map(|(cell, &value)| {
            let (object, instance) = owners[cell / width];
            Row {
                object,
                instance,
                rank: by_rank.then_some((cell % width) as u32 + 1),
                value: value.min(1.0),
            }
        });
    Ok((sweep.into_ids(), rows.collect()))
}
