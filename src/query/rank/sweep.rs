//! Browses instances by distance, and keeps for each object the weight of those passed so far. That
//! is the paper's active object list.

use super::RankQuery;
use crate::error::Result;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::part_of;
use crate::query::budget::MemoryBudget;
use crate::query::near::{Instance, NearInstances};
use crate::query::{CountSummary, Reader};

/// What the sweep and its caller keep for each opened object, with room to grow.
const OBJECT_BYTES: usize = 64;

/// An instance, and the state of the sweep when it got there.
#[derive(Clone, Copy)]
pub(super) struct SweptInstance {
    pub instance: Instance,
    /// The chance that its object lies at this instance or an earlier one.
    pub passed_weight: f64,
    /// How many other objects are expected to come before it.
    pub expected_ahead: f64,
    pub is_last_of_object: bool,
}

/// The instances of one object that have been passed.
#[derive(Clone, Copy, Default)]
struct PassedInstances {
    count: usize,
    weight: f64,
}

pub(super) struct Sweep<'a> {
    pub instances: NearInstances,
    records: Records<Reader<'a>>,
    /// One for each opened object.
    passed: Vec<PassedInstances>,
    /// How many objects have been passed.
    passed_count: CountSummary,
}

impl<'a> Sweep<'a> {
    /// Unless continuous objects are to be sampled, the sweep ends at the first one.
    pub fn new(
        pages: &mut Reader<'_>,
        catalog: &Catalog,
        query: &RankQuery,
        budget: MemoryBudget,
    ) -> Result<Sweep<'a>> {
        let mut instances = NearInstances::new(pages, catalog, &query.origin, budget)?;
        instances.stops_at_continuous = !query.may_sample(catalog);
        let records = Records::new(catalog);
        Ok(Sweep { instances, records, passed: Vec::new(), passed_count: CountSummary::default() })
    }

    /// Whether it ended at a continuous object, so that the query has to be integrated instead.
    pub fn has_met_continuous(&self) -> bool {
        self.instances.has_stopped
    }

    pub fn next(&mut self, pages: &mut Reader<'a>) -> Result<Option<SweptInstance>> {
        let Some(instance) = self.instances.next(pages, &mut self.records)? else {
            return Ok(None);
        };
        let newly_opened = self.instances.opened.len() - self.passed.len();
        self.instances.budget.spend(newly_opened * OBJECT_BYTES)?;
        self.passed.resize(self.instances.opened.len(), PassedInstances::default());

        let object = &self.instances.opened[instance.object];
        let before = self.passed[instance.object];
        let count = before.count + 1;
        let is_last_of_object = count == object.instance_count;
        let passed_weight = if is_last_of_object {
            object.mass
        } else {
            part_of(before.weight + instance.weight, object.mass)
        };
        let expected_ahead = (self.expected_passed() - before.weight).max(0.0);

        self.passed[instance.object] = PassedInstances { count, weight: passed_weight };
        if passed_weight == 1.0 && before.weight < 1.0 {
            self.passed_count.certain_count += 1;
            self.passed_count.uncertain_mass -= before.weight;
        } else {
            self.passed_count.uncertain_mass += passed_weight - before.weight;
        }
        Ok(Some(SweptInstance { instance, passed_weight, expected_ahead, is_last_of_object }))
    }

    /// The chance that an object has been passed.
    pub fn passed_weight(&self, object: usize) -> f64 {
        match self.passed.get(object) {
            Some(passed) => passed.weight,
            None => 0.0,
        }
    }

    /// The expected number of objects that have been passed.
    pub fn expected_passed(&self) -> f64 {
        self.passed_count.expected()
    }

    /// An upper bound on the chance that fewer than `k` objects have been passed. No later instance
    /// can add more than that to the first `k` ranks.
    pub fn chance_of_fewer_than(&self, k: usize) -> f64 {
        self.passed_count.chance_of_fewer_than(k)
    }

    pub fn into_ids(self) -> Vec<String> {
        self.instances.opened.into_iter().map(|object| object.id).collect()
    }
}
