//! The k lowest expected ranks among instances, which need no distribution of ranks.

use super::answer::{RankEntry, Ranking};
use super::sweep::Sweep;
use super::{RankQuery, mean_rank};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::index::Catalog;
use crate::query::budget::MemoryBudget;
use crate::query::order::Order;
use crate::query::{Reader, TopK};

/// The test for stopping looks at every opened object. After it fails, it waits until the number of
/// browsed instances has grown by one part in this many.
const STOP_TEST_DIVISOR: u64 = 16;

/// An object or an instance. Ties go by the fields in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RankedItem {
    id: String,
    instance: Option<u32>,
}

pub(super) fn offer(lowest: &mut TopK<RankedItem>, id: &str, instance: Option<u32>, value: f64) {
    if lowest.may_admit(value) {
        lowest.push(value, RankedItem { id: id.to_owned(), instance });
    }
}

pub(super) fn into_ranking(lowest: TopK<RankedItem>, cancel: &CancelFlag) -> Result<Ranking> {
    let mut ids = Vec::new();
    let mut rows = Vec::new();
    for entry in lowest.into_sorted(cancel)? {
        let RankedItem { id, instance } = entry.item;
        rows.push(RankEntry { object: ids.len(), instance, rank: None, value: entry.value });
        ids.push(id);
    }
    Ok(Ranking { ids, rows })
}

pub(super) fn ranks(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    budget: MemoryBudget,
) -> Result<Ranking> {
    let mut sweep = Sweep::new(pages, catalog, query, budget)?;
    let mut lowest = TopK::new(query.k, Order::LowestFirst);
    let total_mass = sweep.instances.objects.total_mass(pages, catalog)?;
    let browsed = if query.ranks_instances {
        rank_instances(pages, &mut sweep, total_mass, &mut lowest)?
    } else {
        rank_objects(pages, &mut sweep, total_mass, &mut lowest)?
    };
    if sweep.has_met_continuous() {
        drop(sweep);
        return mean_rank::lowest(pages, catalog, query, total_mass, budget);
    }
    pages.meter.cost.count("instances_browsed", browsed);
    pages.meter.cost.candidates = sweep.instances.opened.len() as u64;
    into_ranking(lowest, &pages.watch.cancel)
}

/// Offers each instance's expected rank, and returns how many instances it browsed.
fn rank_instances<'a>(
    pages: &mut Reader<'a>,
    sweep: &mut Sweep<'a>,
    total_mass: f64,
    lowest: &mut TopK<RankedItem>,
) -> Result<u64> {
    let mut browsed = 0;
    while let Some(step) = sweep.next(pages)? {
        browsed += 1;
        let object = &sweep.instances.opened[step.instance.object];
        let weight = step.instance.weight;
        // An instance that does not occur comes after all that do, its own object's included.
        let rank = 1.0
            + weight * step.expected_ahead
            + (1.0 - weight) * (total_mass - object.mass)
            + (object.mass - weight);
        offer(lowest, &object.id, Some(step.instance.index + 1), rank.max(1.0));

        // Lower bound: an unseen instance is at best the heaviest in the file, and comes next.
        let max_weight = sweep.instances.objects.max_weight;
        let unseen_mass = total_mass - sweep.expected_passed();
        if !lowest.may_admit(1.0 + total_mass - max_weight * (unseen_mass + 1.0)) {
            break;
        }
    }
    Ok(browsed)
}

/// Offers each object's expected rank, and returns how many instances it browsed.
fn rank_objects<'a>(
    pages: &mut Reader<'a>,
    sweep: &mut Sweep<'a>,
    total_mass: f64,
    lowest: &mut TopK<RankedItem>,
) -> Result<u64> {
    // For each opened object, the sum over its browsed instances of weight times objects ahead.
    // It is `None` once the object is complete.
    let mut partial_sums: Vec<Option<f64>> = Vec::new();
    let mut browsed = 0;
    let mut next_stop_test = 0;
    while let Some(step) = sweep.next(pages)? {
        browsed += 1;
        let index = step.instance.object;
        partial_sums.resize(sweep.instances.opened.len(), Some(0.0));
        if let Some(sum) = &mut partial_sums[index] {
            *sum += step.instance.weight * step.expected_ahead;
        }
        if step.is_last_of_object
            && let Some(sum) = partial_sums[index].take()
        {
            let object = &sweep.instances.opened[index];
            offer(lowest, &object.id, None, expected_rank(sum, object.mass, total_mass));
        }

        // Lower bound: an unseen object ranks behind all the mass browsed so far.
        if browsed >= next_stop_test && !lowest.may_admit(1.0 + sweep.expected_passed()) {
            if !incomplete_object_may_win(sweep, &partial_sums, total_mass, lowest) {
                break;
            }
            next_stop_test = browsed + browsed / STOP_TEST_DIVISOR;
        }
    }
    Ok(browsed)
}

/// `sum` is over an object's instances, of weight times the expected number of objects ahead. An
/// absent object comes after all that are present.
pub(super) fn expected_rank(sum: f64, mass: f64, total_mass: f64) -> f64 {
    1.0 + sum + (1.0 - mass) * (total_mass - mass)
}

/// Whether an opened object that has instances to come could still be among the lowest.
fn incomplete_object_may_win(
    sweep: &Sweep<'_>,
    partial_sums: &[Option<f64>],
    total_mass: f64,
    lowest: &TopK<RankedItem>,
) -> bool {
    let all_passed = sweep.expected_passed();
    for (object, sum) in partial_sums.iter().enumerate() {
        let Some(sum) = sum else { continue };
        let mass = sweep.instances.opened[object].mass;
        let passed = sweep.passed_weight(object);
        // At best, the rest of its weight comes next.
        let min_sum = sum + (mass - passed) * (all_passed - passed);
        if lowest.may_admit(expected_rank(min_sum, mass, total_mass)) {
            return true;
        }
    }
    false
}
