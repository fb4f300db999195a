//! Expected ranks and expected distances, which need no distribution of ranks.
//!
//! Each function returns the ids, and rows that include the k lowest and all that tie with them.

use super::request::{RankQuery, Row};
use super::sweep::Sweep;
use crate::error::Result;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::Form;
use crate::query::near::NearObjects;
use crate::query::order::TIE;
use crate::query::{Leaders, Reader};

/// The rows that may be among the k lowest.
struct Lowest {
    rows: Vec<Row>,
    reciprocals: Leaders,
}

impl Lowest {
    fn new(k: usize) -> Lowest {
        Lowest { rows: Vec::new(), reciprocals: Leaders::new(k) }
    }

    /// Whether a value this high could still be in the answer.
    fn admits(&self, value: f64) -> bool {
        value <= (1.0 + TIE) / self.reciprocals.kth()
    }

    fn push(&mut self, object: usize, instance: Option<u32>, value: f64) {
        if self.admits(value) {
            self.reciprocals.push(1.0 / value);
            self.rows.push(Row { object, instance, rank: None, value });
        }
    }
}

pub(super) fn ranks(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
) -> Result<(Vec<String>, Vec<Row>)> {
    let (mut sweep, mut lowest, total) =
        (Sweep::new(catalog, &query.origin)?, Lowest::new(query.k), catalog.total_mass());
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
            lowest.push(instance.object, Some(instance.index + 1), rank.max(1.0));
            if !lowest
                .admits(1.0 + total - sweep.instances.objects.heaviest * (total - passed + 1.0))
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
            lowest.push(instance.object, None, rank(instance.object, sum));
        }
        // What has not been passed has at least all that has been passed ahead of it.
        if browsed >= next_look && !lowest.admits(1.0 + passed) {
            let least = |(object, sum): (usize, &Option<f64>)| {
                let own = sweep.passed(object);
                sum.map(|sum| rank(object, sum + (opened[object].mass - own) * (passed - own)))
            };
            if !sums.iter().enumerate().filter_map(least).any(|least| lowest.admits(least)) {
                break;
            }
            next_look = browsed + browsed / 16;
        }
    }
    pages.meter.cost.count("instances_browsed", browsed);
    Ok((sweep.into_ids(), lowest.rows))
}

pub(super) fn distances(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
) -> Result<(Vec<String>, Vec<Row>)> {
    let (mut objects, mut records) =
        (NearObjects::new(catalog, query.origin.probe(catalog)?), Records::new(catalog));
    let (mut ids, mut lowest) = (Vec::new(), Lowest::new(query.k));
    while objects.frontier().is_some_and(|frontier| lowest.admits(frontier)) {
        let Some(number) = objects.step(pages)? else { continue };
        let (object, mut index, mut sum) = (records.object(pages, number)?, 0, 0.0);
        object.points(query.origin.samples, |position, weight| {
            let distance = objects.probe.distance(position);
            (index, sum) = (index + 1, sum + weight * distance);
            if query.instances && weight > 0.0 {
                lowest.push(ids.len(), Some(index), distance);
            }
        });
        if !query.instances && object.existence() > 0.0 {
            lowest.push(ids.len(), None, sum / object.existence());
        }
        pages.meter.cost.distance_computations += u64::from(index);
        pages.meter.cost.sampled += u64::from(object.form() != Form::Points);
        ids.push(object.id().to_owned());
    }
    Ok((ids, lowest.rows))
}
