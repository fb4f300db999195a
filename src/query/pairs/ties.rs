//! Settles ties with the k-th best pair during the search.
//!
//! A threshold on values cannot rule out a pair that ties, and n coincident points make n² of them.
//! Ties go by id, so the ids of the k-th best pair are a threshold too. The smallest ids of two groups
//! of objects bound those of all their pairs, which lets a search skip whole groups.

use std::cmp::Ordering;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::inputs::ObjectKey;
use super::{JoinInputs, LEFT, RIGHT};
use crate::error::Result;
use crate::index::{Number, ids};
use crate::query::Reader;
use crate::query::order::Order;
use crate::storage::Phase;

/// Each thread's cache of ids gets its share of one part in this many of the memory.
const CACHE_PART: usize = 16;
/// What a cached id takes besides its text.
const CACHE_ENTRY_BYTES: usize = 80;
/// The ids of a group are fetched this many at a time.
const FETCH_BATCH: usize = 1024;

/// The last of k pairs that have been found. No pair that comes after it is in the answer.
#[derive(Clone)]
pub(in crate::query) struct Cutoff {
    pub value: f64,
    pub ids: [String; 2],
}

/// The latest cutoff of a query, for all its threads.
#[derive(Default)]
pub(in crate::query) struct SharedCutoff {
    latest: Mutex<Option<Cutoff>>,
    /// Lets a thread see that its copy is current without taking the lock.
    version: AtomicU64,
}

impl SharedCutoff {
    pub fn set(&self, cutoff: Cutoff) {
        *self.latest.lock() = Some(cutoff);
        self.version.fetch_add(1, Relaxed);
    }
}

/// One thread's view of the cutoff. It reads ids only where values tie.
pub(in crate::query) struct TieBreaker<'s> {
    inputs: &'s JoinInputs,
    order: Order,
    shared: &'s SharedCutoff,
    version: u64,
    cutoff: Option<Cutoff>,
    cache: FxHashMap<ObjectKey, Rc<str>>,
    cache_bytes: usize,
    /// How many pairs have tied with the cutoff.
    pub ties: u64,
}

impl<'s> TieBreaker<'s> {
    pub fn new(inputs: &'s JoinInputs, order: Order, shared: &'s SharedCutoff) -> Self {
        TieBreaker {
            inputs,
            order,
            shared,
            version: 0,
            cutoff: None,
            cache: FxHashMap::default(),
            cache_bytes: 0,
            ties: 0,
        }
    }

    #[inline]
    pub fn cutoff(&mut self) -> Option<&Cutoff> {
        let version = self.shared.version.load(Relaxed);
        if version != self.version {
            self.version = version;
            self.cutoff.clone_from(&self.shared.latest.lock());
        }
        self.cutoff.as_ref()
    }

    /// Whether a value comes before the cutoff's, ties with it, or comes after it.
    #[inline]
    fn compare(&mut self, value: f64) -> Ordering {
        let order = self.order;
        match self.cutoff() {
            Some(cutoff) => order.compare(value, cutoff.value),
            None => Ordering::Less,
        }
    }

    /// Whether a pair whose value is at best this comes after the cutoff.
    #[inline]
    pub fn rules_out_pair(
        &mut self,
        pages: &mut Reader<'_>,
        value: f64,
        numbers: [Number; 2],
    ) -> Result<bool> {
        match self.compare(value) {
            Ordering::Less => return Ok(false),
            Ordering::Greater => return Ok(true),
            Ordering::Equal => {}
        }
        self.ties += 1;
        let left = self.id(pages, LEFT, numbers[LEFT])?;
        let right = self.id(pages, RIGHT, numbers[RIGHT])?;
        Ok(self.loses_tie([&left, &right]))
    }

    /// The same for all pairs between two groups, given the smallest id of each.
    pub fn rules_out_groups(&mut self, value: f64, min_ids: [&str; 2]) -> bool {
        match self.compare(value) {
            Ordering::Less => false,
            Ordering::Equal => self.loses_tie(min_ids),
            Ordering::Greater => true,
        }
    }

    fn loses_tie(&self, [left, right]: [&str; 2]) -> bool {
        let Some(cutoff) = &self.cutoff else {
            return false;
        };
        let is_swapped = self.inputs.orders_ids() && right < left;
        let ids = if is_swapped { [right, left] } else { [left, right] };
        ids > cutoff.ids.each_ref().map(String::as_str)
    }

    /// Adds the ties to the query's cost.
    pub fn count_ties(&self, pages: &mut Reader<'_>) {
        if self.ties > 0 {
            pages.meter.cost.count("ties", self.ties);
        }
    }

    pub fn id(&mut self, pages: &mut Reader<'_>, side: usize, number: Number) -> Result<Rc<str>> {
        let key = self.inputs.object_key(side, number);
        if let Some(id) = self.cache.get(&key) {
            return Ok(Rc::clone(id));
        }
        let id: Rc<str> = self.min_id(pages, side, vec![number])?.into();
        if self.cache_bytes > self.inputs.memory_per_thread(CACHE_PART) {
            self.cache.clear();
            self.cache_bytes = 0;
        }
        self.cache_bytes += CACHE_ENTRY_BYTES + id.len();
        self.cache.insert(key, Rc::clone(&id));
        Ok(id)
    }

    /// The smallest id of some objects, or the empty text for none.
    pub fn min_id(
        &self,
        pages: &mut Reader<'_>,
        side: usize,
        mut numbers: Vec<Number>,
    ) -> Result<String> {
        let interrupted_phase = pages.meter.enter(Phase::Output);
        numbers.sort_unstable();
        numbers.dedup();
        let mut min_id = String::new();
        for batch in numbers.chunks(FETCH_BATCH) {
            let ids = ids::fetch(pages.on(side), &self.inputs.catalogs[side], batch)?;
            for index in 0..ids.len() {
                let id = ids.get(index);
                if min_id.is_empty() || id < min_id.as_str() {
                    id.clone_into(&mut min_id);
                }
            }
        }
        pages.meter.enter(interrupted_phase);
        Ok(min_id)
    }
}
