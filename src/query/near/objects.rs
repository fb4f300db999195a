//! Best-first search of the R-tree.

use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::MinHeapEntry;
use crate::error::{Error, Result};
use crate::geometry::DistanceProbe;
use crate::index::rtree::Entries;
use crate::index::{Catalog, Number};
use crate::query::Reader;
use crate::query::budget::grown;
use crate::storage::{PageId, PageKind, PageSource, Phase};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Node(PageId, u8),
    Object(Number),
}

/// Objects in order of the least distance of their boxes.
pub(crate) struct NearObjects {
    pub probe: DistanceProbe,
    heap: BinaryHeap<MinHeapEntry<Item>>,
    taken: FxHashSet<Item>,
    /// The largest weight in the file, once the root has been read.
    pub heaviest: f64,
}

impl NearObjects {
    pub fn new(catalog: &Catalog, probe: DistanceProbe) -> NearObjects {
        let root = Some(catalog.rtree).filter(|root| !root.is_empty());
        let heap = root
            .map(|root| MinHeapEntry { key: 0.0, item: Item::Node(root.page, root.level()) })
            .into_iter()
            .collect();
        NearObjects { probe, heap, taken: FxHashSet::default(), heaviest: 0.0 }
    }

    /// No object that is still to come is nearer than this. `None` at the end.
    pub fn frontier(&self) -> Option<f64> {
        self.heap.peek().map(|top| top.key)
    }

    /// Roughly the bytes that the search holds.
    pub fn memory(&self) -> usize {
        grown::<MinHeapEntry<Item>>(self.heap.len()) + grown::<Item>(self.taken.capacity())
    }

    /// Takes one step: yields the next object, or opens the node that comes before it.
    pub fn step(&mut self, pages: &mut Reader<'_>) -> Result<Option<Number>> {
        pages.watch.cancel.check()?;
        let Some(MinHeapEntry { item, .. }) = self.heap.pop() else { return Ok(None) };
        if !self.taken.insert(item) {
            return Err(Error::damaged("the R-tree leads to a page or an object twice"));
        }
        let (id, level) = match item {
            Item::Object(number) => return Ok(Some(number)),
            Item::Node(id, level) => (id, level),
        };
        pages.meter.enter(Phase::Filter);
        let (page, axes) = (pages.page(id, PageKind::Rtree)?, self.probe.space.axes());
        let node = Entries::parse(page, level, axes)?;
        self.heaviest = self.heaviest.max(node.max_weight());
        self.heap.extend(node.ids.iter().enumerate().map(|(entry, &id)| {
            let [least, _] = self.probe.reach(node.side(entry));
            MinHeapEntry {
                key: least,
                item: level.checked_sub(1).map_or(Item::Object(id), |level| Item::Node(id, level)),
            }
        }));
        pages.meter.enter(Phase::Verify);
        Ok(None)
    }
}
