//! Browses instances, keeping how much of each object has been passed: the paper's active object list.

use crate::error::Result;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::part_of;
use crate::query::Reader;
use crate::query::budget::MemoryBudget;
use crate::query::near::{Instance, NearInstances, Origin};

/// What the sweep and its caller keep for each opened object, with room to grow.
const OBJECT_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub instance: Instance,
    /// The chance that its object lies at this instance or an earlier one.
    pub passed: f64,
    /// How many other objects are expected to come before it.
    pub ahead: f64,
    pub is_last: bool,
}

pub(super) struct Sweep<'a> {
    pub instances: NearInstances,
    records: Records<Reader<'a>>,
    /// For each opened object: its instances that have been passed, and their weight.
    passed: Vec<(usize, f64)>,
    /// The objects that have certainly been passed, and the expected number of others.
    certain: usize,
    uncertain: f64,
}

impl<'a> Sweep<'a> {
    pub fn new(catalog: &Catalog, origin: &Origin, budget: MemoryBudget) -> Result<Sweep<'a>> {
        let instances = NearInstances::new(catalog, origin, budget)?;
        let records = Records::new(catalog);
        Ok(Sweep { instances, records, passed: Vec::new(), certain: 0, uncertain: 0.0 })
    }

    pub fn next(&mut self, pages: &mut Reader<'a>) -> Result<Option<Step>> {
        let Some(instance) = self.instances.next(pages, &mut self.records)? else {
            return Ok(None);
        };
        let newly_opened = self.instances.opened.len() - self.passed.len();
        self.instances.budget.spend(newly_opened * OBJECT_BYTES)?;
        self.passed.resize(self.instances.opened.len(), (0, 0.0));
        let (object, (count, before)) =
            (&self.instances.opened[instance.object], self.passed[instance.object]);
        let is_last = count + 1 == object.instances;
        let passed =
            if is_last { object.mass } else { part_of(before + instance.weight, object.mass) };
        let ahead = (self.expected_passed() - before).max(0.0);
        self.passed[instance.object] = (count + 1, passed);
        if passed == 1.0 && before < 1.0 {
            (self.certain, self.uncertain) = (self.certain + 1, self.uncertain - before);
        } else {
            self.uncertain += passed - before;
        }
        Ok(Some(Step { instance, passed, ahead, is_last }))
    }

    pub fn passed(&self, object: usize) -> f64 {
        self.passed.get(object).map_or(0.0, |passed| passed.1)
    }

    pub fn expected_passed(&self) -> f64 {
        self.certain as f64 + self.uncertain
    }

    /// At least the chance that fewer than `k` objects have been passed, which bounds what any
    /// later instance can add to the first `k` ranks. It is Chernoff's bound, or exactly zero.
    pub fn chance_of_fewer_than(&self, k: usize) -> f64 {
        match (k - 1).checked_sub(self.certain).map(|more| more as f64) {
            None => 0.0,
            Some(more) if self.uncertain <= more => 1.0,
            Some(more) => {
                (more - self.uncertain + more * (self.uncertain / more.max(1.0)).ln()).exp()
            }
        }
    }

    pub fn into_ids(self) -> Vec<String> {
        self.instances.opened.into_iter().map(|object| object.id).collect()
    }
}
