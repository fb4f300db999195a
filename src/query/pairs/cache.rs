//! Loads objects and keeps the latest, since each takes part in many pairs.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::clusters::{self, Outline};
use super::inputs::ObjectKey;
use super::{Cloud, Grouping, JoinInputs};
use crate::error::Result;
use crate::index::clusters::StoredClusters;
use crate::index::records::{Records, bad_record};
use crate::index::{Number, artree};
use crate::object::Form;
use crate::query::Reader;

/// The caches of a query's clouds get one part in this many of the memory.
const CLOUDS_PART: usize = 4;

pub(in crate::query) trait Cacheable {
    /// Roughly the bytes that it takes.
    fn memory(&self) -> usize;
}

/// A cache of two generations. When the newer fills half the budget it becomes the older, and what
/// was older is dropped.
pub(in crate::query) struct ObjectCache<T> {
    budget: usize,
    newer: FxHashMap<ObjectKey, Arc<T>>,
    older: FxHashMap<ObjectKey, Arc<T>>,
    newer_bytes: usize,
}

impl<T: Cacheable> ObjectCache<T> {
    pub fn new(budget: usize) -> Self {
        ObjectCache {
            budget,
            newer: FxHashMap::default(),
            older: FxHashMap::default(),
            newer_bytes: 0,
        }
    }

    #[inline]
    pub fn get(&mut self, key: ObjectKey, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(object) = self.newer.get(&key) {
            return Ok(Arc::clone(object));
        }
        let object = match self.older.remove(&key) {
            Some(object) => object,
            None => Arc::new(load()?),
        };
        self.newer_bytes += object.memory();
        if self.newer_bytes > self.budget / 2 {
            self.older = std::mem::take(&mut self.newer);
            self.newer_bytes = object.memory();
        }
        self.newer.insert(key, Arc::clone(&object));
        Ok(object)
    }
}

pub(in crate::query) struct CloudCache {
    grouping: Grouping,
    clouds: ObjectCache<Cloud>,
    outlines: ObjectCache<Outline>,
}

impl CloudCache {
    /// A cache for one of the query's threads.
    pub fn per_thread(inputs: &JoinInputs, grouping: Grouping) -> CloudCache {
        let budget = inputs.memory_per_thread(CLOUDS_PART);
        let has_outlines = inputs.catalogs.iter().any(|file| clusters::are_stored(file, grouping));
        let for_outlines = if has_outlines { budget / 2 } else { 0 };
        let clouds = ObjectCache::new(budget - for_outlines);
        CloudCache { grouping, clouds, outlines: ObjectCache::new(for_outlines) }
    }

    /// The only cache of a step that runs on one thread.
    pub fn serial(inputs: &JoinInputs, grouping: Grouping) -> CloudCache {
        let clouds = ObjectCache::new(inputs.memory_part(CLOUDS_PART));
        CloudCache { grouping, clouds, outlines: ObjectCache::new(0) }
    }

    /// A cloud that serves only for bounds. If its clusters are stored, its points are not read.
    pub fn get_for_bounds(
        &mut self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Cloud>> {
        let catalog = &inputs.catalogs[side];
        if clusters::are_stored(catalog, self.grouping) {
            let read = || Outline::read(pages.on(side), catalog, number);
            if let Some(cloud) = &self.outlines.get(inputs.object_key(side, number), read)?.0 {
                return Ok(Arc::clone(cloud));
            }
        }
        self.get(inputs, pages, side, number)
    }

    pub fn get(
        &mut self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Cloud>> {
        inputs.cancel().check()?;
        let grouping = self.grouping;
        self.clouds.get(inputs.object_key(side, number), || {
            let catalog = &inputs.catalogs[side];
            let mut records = Records::new(catalog);
            let (header, record) = records.whole(pages.on(side), number)?;
            let object = artree::decode(&header, record).ok_or_else(|| bad_record(number))?;
            let mut labels = None;
            if object.form() != Form::Points {
                pages.meter.cost.sampled += 1;
            } else if clusters::are_stored(catalog, grouping) {
                let stored = StoredClusters::of(catalog, number);
                labels = Some(stored.labels(pages.on(side), object.len())?);
            }
            Cloud::new(&object, &header, grouping, labels, inputs.settings.samples, inputs.cancel())
        })
    }
}
