//! The models that rest on the rank probability matrix: each object's chance of each rank up to k.

use std::time::Instant;

use super::answer::{RankEntry, Ranking};
use super::sweep::{Sweep, SweptInstance};
use super::{RankMethod, RankModel, RankQuery, chances, integrated};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::index::Catalog;
use crate::query::budget::{MemoryBudget, grown};
use crate::query::near::NEGLIGIBLE_CHANCE;
use crate::query::order::Order;
use crate::query::sort::sort_unstable_by;
use crate::query::{Reader, Threshold, TopK};
use crate::storage::Phase;

/// The matrix model leaves out smaller cells, of which the unbrowsed rest could be a large part.
const MIN_LISTED_CHANCE: f64 = 10.0 * NEGLIGIBLE_CHANCE;
/// What is kept for each instance besides its [`SweptInstance`]: its row's index, and up to three
/// copies of its run in [`chances::psr`].
const INSTANCE_BYTES: usize = 88;

/// The object or instance that a row of the matrix is about.
#[derive(Clone, Copy)]
pub(super) struct RowLabel {
    pub object: usize,
    pub instance: Option<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct MatrixShape {
    /// How many ranks there are: k, or fewer in a small file.
    pub ranks: usize,
    /// Whether each rank has a column. Some models need only the sum over the ranks.
    pub has_ranks: bool,
    pub columns: usize,
}

impl MatrixShape {
    pub fn new(catalog: &Catalog, query: &RankQuery) -> MatrixShape {
        let ranks = query.k.min(catalog.objects as usize).max(1);
        let has_ranks = matches!(query.model, RankModel::Matrix | RankModel::Ukranks);
        let columns = if has_ranks { ranks } else { 1 };
        MatrixShape { ranks, has_ranks, columns }
    }
}

pub(super) struct RankMatrix {
    pub shape: MatrixShape,
    /// Of all objects that were loaded.
    pub ids: Vec<String>,
    pub labels: Vec<RowLabel>,
    /// Row by row.
    pub cells: Vec<f64>,
    /// What is left of the memory.
    pub budget: MemoryBudget,
}

/// The instances that can have one of the first k ranks, by rising distance.
#[derive(Default)]
struct BrowsedInstances {
    swept: Vec<SweptInstance>,
    /// The row of the matrix to which each of them adds.
    row_of_instance: Vec<usize>,
    row_labels: Vec<RowLabel>,
}

pub(super) fn rank(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    threshold: Threshold,
    budget: MemoryBudget,
) -> Result<Ranking> {
    let matrix = match matrix_of_instances(pages, catalog, query, budget)? {
        Some(matrix) => matrix,
        None => integrated::matrix(pages, catalog, query, threshold, budget)?,
    };
    let RankMatrix { shape, ids, labels, cells, budget } = matrix;
    let MatrixShape { has_ranks, columns, .. } = shape;
    let cancel = &pages.watch.cancel;
    pages.meter.cost.candidates = ids.len() as u64;

    pages.meter.enter(Phase::Output);
    let min_value =
        if query.model == RankModel::Matrix { MIN_LISTED_CHANCE } else { 0f64.next_up() };
    let cells = cells.iter().enumerate().take_while(|_| !cancel.is_cancelled());
    let passing = cells.filter(|&(_, &value)| value >= min_value && threshold.reached_by(value));
    let rows = passing.map(|(cell, &value)| {
        let RowLabel { object, instance } = labels[cell / columns];
        let rank = if has_ranks { Some((cell % columns) as u32 + 1) } else { None };
        RankEntry { object, instance, rank, value: value.min(1.0) }
    });
    let rows = match query.model {
        RankModel::Ukranks => best_of_each_rank(rows, &ids, columns, 1, cancel)?,
        RankModel::Global => best_of_each_rank(rows, &ids, 1, query.k, cancel)?,
        _ => all_in_order(rows, &ids, budget, cancel)?,
    };
    Ok(Ranking { ids, rows })
}

/// The matrix as a sum over instances, or `None` if a continuous object has to be integrated.
fn matrix_of_instances(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    budget: MemoryBudget,
) -> Result<Option<RankMatrix>> {
    let started = Instant::now();
    let cancel = &pages.watch.cancel;
    let shape = MatrixShape::new(catalog, query);
    let MatrixShape { ranks, has_ranks, columns } = shape;

    let mut sweep = Sweep::new(pages, catalog, query, budget)?;
    let browsed = browse(pages, &mut sweep, query, columns)?;
    if sweep.has_met_continuous() {
        return Ok(None);
    }
    // The search's queues are freed before the matrix is allocated.
    let budget = sweep.instances.budget;
    let ids = sweep.into_ids();
    let browsing = started.elapsed();

    let mut matrix = vec![0.0; browsed.row_labels.len() * columns];
    let add_instance = |index: usize, chances_ahead: &[f64]| {
        let weight = browsed.swept[index].instance.weight;
        let cells = &mut matrix[browsed.row_of_instance[index] * columns..][..columns];
        if has_ranks {
            for (cell, chance) in cells.iter_mut().zip(chances_ahead) {
                *cell += weight * chance;
            }
        } else {
            cells[0] += weight * chances_ahead.iter().sum::<f64>();
        }
    };
    if query.method == RankMethod::Ylks {
        chances::ylks(&browsed.swept, ranks, cancel, add_instance)?;
    } else {
        chances::psr(&browsed.swept, ranks, cancel, add_instance)?;
    }
    pages.meter.cost.count("instances_browsed", browsed.swept.len() as u64);
    pages.meter.cost.steps =
        vec![("browsing", browsing), ("ranking", started.elapsed() - browsing)];
    Ok(Some(RankMatrix { shape, ids, labels: browsed.row_labels, cells: matrix, budget }))
}

/// Browses until k objects have almost certainly been passed, and charges the budget for the
/// matrix.
fn browse<'a>(
    pages: &mut Reader<'a>,
    sweep: &mut Sweep<'a>,
    query: &RankQuery,
    columns: usize,
) -> Result<BrowsedInstances> {
    let row_bytes = grown::<RowLabel>(1) + columns * size_of::<f64>();
    let mut browsed = BrowsedInstances::default();
    let mut row_of_object = Vec::new();
    while sweep.chance_of_fewer_than(query.k) >= NEGLIGIBLE_CHANCE
        && let Some(step) = sweep.next(pages)?
    {
        let object = step.instance.object;
        if row_of_object.len() <= object {
            row_of_object.resize(object + 1, None);
        }
        let mut bytes = grown::<SweptInstance>(1) + INSTANCE_BYTES;
        let row = match row_of_object[object] {
            Some(row) if !query.ranks_instances => row,
            _ => {
                let instance = query.ranks_instances.then_some(step.instance.index + 1);
                browsed.row_labels.push(RowLabel { object, instance });
                bytes += row_bytes;
                browsed.row_labels.len() - 1
            }
        };
        row_of_object[object] = Some(row);
        browsed.row_of_instance.push(row);
        browsed.swept.push(step);
        sweep.instances.budget.spend(bytes)?;
    }
    Ok(browsed)
}

/// A row without its value. Rows of equal value are ordered by these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct TieBreak<'a> {
    id: &'a String,
    instance: Option<u32>,
    object: usize,
    rank: Option<u32>,
}

/// The `k` best rows of each rank, in order. Rows without a rank count as one rank.
fn best_of_each_rank(
    rows: impl Iterator<Item = RankEntry>,
    ids: &[String],
    ranks: usize,
    k: usize,
    cancel: &CancelFlag,
) -> Result<Vec<RankEntry>> {
    let mut best: Vec<_> = (0..ranks).map(|_| TopK::new(k, Order::HighestFirst)).collect();
    for RankEntry { object, instance, rank, value } in rows {
        let column = rank.unwrap_or(1) as usize - 1;
        best[column].push(value, TieBreak { id: &ids[object], instance, object, rank });
    }
    let mut rows = Vec::new();
    for column in best {
        for entry in column.into_sorted(cancel)? {
            let TieBreak { instance, object, rank, .. } = entry.item;
            rows.push(RankEntry { object, instance, rank, value: entry.value });
        }
    }
    Ok(rows)
}

/// All rows: by rank, then best first, then by id.
fn all_in_order(
    rows: impl Iterator<Item = RankEntry> + Clone,
    ids: &[String],
    budget: MemoryBudget,
    cancel: &CancelFlag,
) -> Result<Vec<RankEntry>> {
    let len = rows.clone().count();
    budget.check(len * size_of::<RankEntry>())?;
    let mut sorted = Vec::with_capacity(len);
    sorted.extend(rows);
    sort_unstable_by(&mut sorted, cancel, |a, b| {
        (a.rank.cmp(&b.rank))
            .then_with(|| Order::HighestFirst.compare(a.value, b.value))
            .then_with(|| ids[a.object].cmp(&ids[b.object]))
            .then(a.instance.cmp(&b.instance))
    })?;
    Ok(sorted)
}
