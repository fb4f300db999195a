//! Loads whole objects, the nearest first, for the queries that work on distance distributions.

use super::distributions::DistanceDistributions;
use super::{NearObjects, Origin};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::{Component, DistanceCdf, Object};
use crate::query::Reader;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget};
use crate::query::sort::sort_unstable_by;

pub(crate) struct ObjectLoader<'a> {
    pub near: NearObjects,
    records: Records<Reader<'a>>,
    samples: usize,
    /// Those that cannot be integrated have been replaced by samples.
    pub objects: Vec<Object>,
}

/// The object that has just been appended to [`ObjectLoader::objects`].
pub(crate) struct LoadedObject {
    pub index: usize,
    /// No part of it is farther from the query point than this.
    pub max_distance: f64,
}

impl<'a> ObjectLoader<'a> {
    pub fn new(
        pages: &mut Reader<'_>,
        catalog: &Catalog,
        origin: &Origin,
    ) -> Result<ObjectLoader<'a>> {
        Ok(ObjectLoader {
            near: NearObjects::new(pages, catalog, origin)?,
            records: Records::new(catalog),
            samples: origin.samples,
            objects: Vec::new(),
        })
    }

    /// Takes one step of the search, which may load an object. The budget is charged for the object
    /// and its distribution.
    pub fn step(
        &mut self,
        pages: &mut Reader<'a>,
        budget: &mut MemoryBudget,
    ) -> Result<Option<LoadedObject>> {
        let Some(number) = self.near.step(pages)? else { return Ok(None) };
        let mut object = self.records.object(pages, number)?;
        let probe = &self.near.probe;
        let max_distance = match max_distance(&object, probe) {
            Some(distance) => distance,
            None => {
                let distance = max_box_distance(&object, probe);
                pages.meter.cost.sampled += 1;
                object = object.sampled(self.samples, &pages.watch.cancel)?;
                distance
            }
        };
        budget.spend(
            object.memory() + 2 * ALLOCATION_BYTES + DistanceDistributions::memory_for(&object),
        )?;
        budget.check(self.near.memory())?;
        self.objects.push(object);
        Ok(Some(LoadedObject { index: self.objects.len() - 1, max_distance }))
    }

    /// Every object that may be nearer than this has been loaded.
    pub fn horizon(&self) -> f64 {
        self.near.frontier().unwrap_or(f64::INFINITY)
    }

    /// Puts the objects in the order that their distributions need.
    pub fn sort_by_id(&mut self, cancel: &CancelFlag) -> Result<()> {
        sort_unstable_by(&mut self.objects, cancel, |a, b| a.id().cmp(b.id()))
    }
}

/// `None` if any of the object cannot be integrated.
fn max_distance(object: &Object, probe: &DistanceProbe) -> Option<f64> {
    let mut farthest: f64 = 0.0;
    for (component, _) in object.components() {
        let distance = match component {
            Component::Point(position) => probe.distance(position),
            _ => DistanceCdf::new(component, probe)?.max_distance,
        };
        farthest = farthest.max(distance);
    }
    Some(farthest)
}

/// The greatest distance of the components' boxes.
fn max_box_distance(object: &Object, probe: &DistanceProbe) -> f64 {
    let mut farthest: f64 = 0.0;
    for (component, _) in object.components() {
        let bounds = component.bounds(probe.space);
        let [_, distance] = probe.reach(|axis| bounds.side(axis));
        farthest = farthest.max(distance);
    }
    farthest
}
