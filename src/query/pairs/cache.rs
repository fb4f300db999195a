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

/// The caches of a query get one part in this many of the memory.
const CACHE_PART: usize = 4;

/// A cache of two generations. When the newer fills half the budget it becomes the older, and what
/// was older is dropped.
pub(in crate::query) struct CloudCache {
    grouping: Grouping,
    budget: usize,
    newer: FxHashMap<ObjectKey, Arc<Cloud>>,
    older: FxHashMap<ObjectKey, Arc<Cloud>>,
    newer_bytes: usize,
}

impl CloudCache {
    /// A cache for one of the query's threads.
    pub fn per_thread(inputs: &JoinInputs, grouping: Grouping) -> CloudCache {
        CloudCache::new(grouping, inputs.memory_per_thread(CACHE_PART))
    }

    /// The only cache of a step that runs on one thread.
    pub fn serial(inputs: &JoinInputs, grouping: Grouping) -> CloudCache {
        CloudCache::new(grouping, inputs.memory_part(CACHE_PART))
    }

    fn new(grouping: Grouping, budget: usize) -> CloudCache {
        CloudCache {
            grouping,
            budget,
            newer: FxHashMap::default(),
            older: FxHashMap::default(),
            newer_bytes: 0,
        }
    }

    pub fn get(
        &mut self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Cloud>> {
        inputs.cancel().check()?;
        let key = inputs.object_key(side, number);
        if let Some(cloud) = self.newer.get(&key) {
            return Ok(Arc::clone(cloud));
        }
        let cloud = match self.older.remove(&key) {
            Some(cloud) => cloud,
            None => Arc::new(self.load(inputs, pages, side, number)?),
        };
        self.newer_bytes += cloud.memory();
        if self.newer_bytes > self.budget / 2 {
            self.older = std::mem::take(&mut self.newer);
            self.newer_bytes = cloud.memory();
        }
        self.newer.insert(key, Arc::clone(&cloud));
        Ok(cloud)
    }

    fn load(
        &self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Cloud> {
        let mut records = Records::new(&inputs.catalogs[side]);
        let (header, record) = records.whole(pages.on(side), number)?;
        let object = artree::decode(&header, record).ok_or_else(|| bad_record(number))?;
        if object.form() != Form::Points {
            pages.meter.cost.sampled += 1;
        }
        Cloud::new(&object, &header, self.grouping, inputs.settings.samples, inputs.cancel())
    }
}
