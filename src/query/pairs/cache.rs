//! Loads objects and keeps the latest, since each takes part in many pairs.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::inputs::ObjectKey;
use super::{Cloud, Grouping, JoinInputs};
use crate::error::Result;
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
}

impl CloudCache {
    /// A cache for one of the query's threads.
    pub fn per_thread(inputs: &JoinInputs, grouping: Grouping) -> CloudCache {
        CloudCache { grouping, clouds: ObjectCache::new(inputs.memory_per_thread(CLOUDS_PART)) }
    }

    /// The only cache of a step that runs on one thread.
    pub fn serial(inputs: &JoinInputs, grouping: Grouping) -> CloudCache {
        CloudCache { grouping, clouds: ObjectCache::new(inputs.memory_part(CLOUDS_PART)) }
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
            let mut records = Records::new(&inputs.catalogs[side]);
            let (header, record) = records.whole(pages.on(side), number)?;
            let object = artree::decode(&header, record).ok_or_else(|| bad_record(number))?;
            if object.form() != Form::Points {
                pages.meter.cost.sampled += 1;
            }
            Cloud::new(&object, &header, grouping, inputs.settings.samples, inputs.cancel())
        })
    }
}
