//! Browses instances by distance, and keeps for each object the weight of those passed so far. That
//! is the paper's active object list.

use crate::error::Result;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::part_of;
use crate::query::Reader;
use crate::query::budget::MemoryBudget;
use crate::query::near::{Instance, NearInstances, Origin};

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
    /// How many objects have certainly been passed.
    certain_count: usize,
    /// The expected number of other objects that have been passed.
    uncertain_mass: f64,
}

impl<'a> Sweep<'a> {
    pub fn new(catalog: &Catalog, origin: &Origin, budget: MemoryBudget) -> Result<Sweep<'a>> {
        let instances = NearInstances::new(catalog, origin, budget)?;
        let records = Records::new(catalog);
        Ok(Sweep { instances, records, passed: Vec::new(), certain_count: 0, uncertain_mass: 0.0 })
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
            self.certain_count += 1;
            self.uncertain_mass -= before.weight;
        } else {
            self.uncertain_mass += passed_weight - before.weight;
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
        self.certain_count as f64 + self.uncertain_mass
    }

    /// An upper bound on the chance that fewer than `k` objects have been passed. No later instance
    /// can add more than that to the first `k` ranks.
    pub fn chance_of_fewer_than(&self, k: usize) -> f64 {
        if self.certain_count >= k {
            return 0.0;
        }
        // Chernoff's bound on the chance that at most `allowed` of the uncertain objects are
        // passed.
        let allowed = (k - 1 - self.certain_count) as f64;
        let mean = self.uncertain_mass;
        if mean <= allowed {
            return 1.0;
        }
        (allowed - mean + allowed * (mean / allowed.max(1.0)).ln()).exp()
    }

    pub fn into_ids(self) -> Vec<String> {
        self.instances.opened.into_iter().map(|object| object.id).collect()
    }
}
