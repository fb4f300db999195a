//! Expected ranks and expected distances, which need no distribution of ranks.
//!
//! Each function returns the ids and the rows of the k lowest.

use super::RankQuery;
use super::answer::Row;
use super::sweep::Sweep;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::Form;
use crate::query::budget::MemoryBudget;
use crate::query::near::NearObjects;
use crate::query::order::Order;
use crate::query::{Reader, TopK};

/// What is ranked. Ties go by the fields in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Subject {
    id: String,
    instance: Option<u32>,
}

fn offer(lowest: &mut TopK<Subject>, id: &str, instance: Option<u32>, value: f64) {
    if lowest.may_admit(value) {
        lowest.push(value, Subject { id: id.to_owned(), instance });
    }
}

fn into_rows(lowest: TopK<Subject>, cancel: &CancelFlag) -> Result<(Vec<String>, Vec<Row>)> {
    let mut ids = Vec::new();
    let mut rows = Vec::new();
    for entry in lowest.into_sorted(cancel)? {
        let Subject { id, instance } = entry.item;
        rows.push(Row { object: ids.len(), instance, rank: None, value: entry.value });
        ids.push(id);
    }
    Ok((ids, rows))
}

pub(super) fn ranks(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    budget: MemoryBudget,
) -> Result<(Vec<String>, Vec<Row>)> {
    let mut sweep = Sweep::new(catalog, &query.origin, budget)?;
    let mut lowest = TopK::new(query.k, Order::LowestFirst);
    let total = catalog.total_mass();
    // For each object that is not complete: the sum of weight times objects ahead.
    let mut sums: Vec<Option<f64>> = Vec::new();
    let (mut browsed, mut next_look) = (0, 0);
    while let Some(step) = sweep.next(pages)? {
        let (opened, instance) = (&sweep.instances.opened, step.instance);
        let (mass, weight, passed) =
            (opened[instance.object].mass, instance.weight, sweep.expected_passed());
        browsed += 1;
        if query.instances {
            // An instance that does not occur comes after all that do, its own object's included.
            let rank =
                1.0 + weight * step.ahead + (1.0 - weight) * (total - mass) + (mass - weight);
            offer(
                &mut lowest,
                &opened[instance.object].id,
                Some(instance.index + 1),
                rank.max(1.0),
            );
            if !lowest
                .may_admit(1.0 + total - sweep.instances.objects.heaviest * (total - passed + 1.0))
            {
                break;
            }
            continue;
        }
        sums.resize(opened.len(), Some(0.0));
        sums[instance.object] = sums[instance.object].map(|sum| sum + weight * step.ahead);
        let rank = |object: usize, sum: f64| {
            1.0 + sum + (1.0 - opened[object].mass) * (total - opened[object].mass)
        };
        if let Some(sum) = sums[instance.object].take_if(|_| step.is_last) {
            offer(&mut lowest, &opened[instance.object].id, None, rank(instance.object, sum));
        }
        // What has not been passed has at least all that has been passed ahead of it.
        if browsed >= next_look && !lowest.may_admit(1.0 + passed) {
            let least = |(object, sum): (usize, &Option<f64>)| {
                let own = sweep.passed(object);
                sum.map(|sum| rank(object, sum + (opened[object].mass - own) * (passed - own)))
            };
            if !sums.iter().enumerate().filter_map(least).any(|least| lowest.may_admit(least)) {
                break;
            }
            next_look = browsed + browsed / 16;
        }
    }
    pages.meter.cost.count("instances_browsed", browsed);
    pages.meter.cost.candidates = sweep.instances.opened.len() as u64;
    into_rows(lowest, &pages.watch.cancel)
}

pub(super) fn distances(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    budget: MemoryBudget,
) -> Result<(Vec<String>, Vec<Row>)> {
    let (mut objects, mut records) =
        (NearObjects::new(catalog, query.origin.probe(catalog)?), Records::new(catalog));
    let mut lowest = TopK::new(query.k, Order::LowestFirst);
    while objects.frontier().is_some_and(|frontier| lowest.may_admit(frontier)) {
        budget.check(objects.memory())?;
        let Some(number) = objects.step(pages)? else { continue };
        let (object, mut index, mut sum) = (records.object(pages, number)?, 0, 0.0);
        object.points(query.origin.samples, &pages.watch.cancel, |position, weight| {
            let distance = objects.probe.distance(position);
            (index, sum) = (index + 1, sum + weight * distance);
            if query.instances && weight > 0.0 {
                offer(&mut lowest, object.id(), Some(index), distance);
            }
        })?;
        if !query.instances && object.existence() > 0.0 {
            offer(&mut lowest, object.id(), None, sum / object.existence());
        }
        pages.meter.cost.distance_computations += u64::from(index);
        pages.meter.cost.sampled += u64::from(object.form() != Form::Points);
        pages.meter.cost.candidates += 1;
    }
    into_rows(lowest, &pages.watch.cancel)
}
