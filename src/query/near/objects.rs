//! Best-first search of the R-tree.

use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::{Beyond, MinHeapEntry, Origin};
use crate::error::{Error, Result};
use crate::geometry::DistanceProbe;
use crate::index::rtree::Entries;
use crate::index::{Catalog, Number};
use crate::query::budget::grown;
use crate::query::{Reader, Selection};
use crate::storage::{PageId, PageKind, PageSource, Phase};

/// What an entry of the R-tree points to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum RtreeItem {
    Node {
        page: PageId,
        level: u8,
    },
    Object(Number),
    /// Stands for the objects that a file of gathered ones lacks.
    Horizon,
}

/// The selected objects in order of the minimum distance of their boxes.
pub(crate) struct NearObjects {
    pub probe: DistanceProbe,
    selection: Selection,
    heap: BinaryHeap<MinHeapEntry<RtreeItem>>,
    /// Only a damaged tree leads to an item twice.
    visited: FxHashSet<RtreeItem>,
    /// The largest weight in the file, once the root has been read.
    pub max_weight: f64,
    beyond: Option<Beyond>,
}

impl NearObjects {
    pub fn new(pages: &mut Reader<'_>, catalog: &Catalog, origin: &Origin) -> Result<NearObjects> {
        let probe = origin.probe(catalog)?;
        let interrupted_phase = pages.meter.enter(Phase::Filter);
        let selection = Selection::new(pages, catalog, origin.condition.as_ref())?;
        pages.meter.enter(interrupted_phase);
        let root = catalog.rtree;
        let mut heap = BinaryHeap::new();
        if !root.is_empty() {
            let item = RtreeItem::Node { page: root.page, level: root.level() };
            heap.push(MinHeapEntry { key: 0.0, item });
        }
        let beyond = origin.beyond.clone();
        if let Some(horizon) = beyond.as_ref().and_then(|beyond| beyond.horizon) {
            heap.push(MinHeapEntry { key: horizon, item: RtreeItem::Horizon });
        }
        let max_weight = beyond.as_ref().map_or(0.0, |beyond| beyond.max_weight);
        Ok(NearObjects {
            probe,
            selection,
            heap,
            visited: FxHashSet::default(),
            max_weight,
            beyond,
        })
    }

    /// How many of the selected objects are expected to exist.
    pub fn total_mass(&mut self, pages: &mut Reader<'_>, catalog: &Catalog) -> Result<f64> {
        if let Some(beyond) = &self.beyond {
            return Ok(beyond.total_mass);
        }
        let interrupted_phase = pages.meter.enter(Phase::Filter);
        let totals = self.selection.totals(pages, catalog)?;
        pages.meter.enter(interrupted_phase);
        Ok(totals.total_mass())
    }

    /// No object that is still to come is nearer than this. `None` at the end.
    pub fn frontier(&self) -> Option<f64> {
        self.heap.peek().map(|top| top.key)
    }

    /// Roughly the bytes that the search holds.
    pub fn memory(&self) -> usize {
        grown::<MinHeapEntry<RtreeItem>>(self.heap.len())
            + grown::<RtreeItem>(self.visited.capacity())
    }

    /// Takes one step: yields the next object, or opens the node that comes before it.
    pub fn step(&mut self, pages: &mut Reader<'_>) -> Result<Option<Number>> {
        pages.watch.cancel.check()?;
        let Some(MinHeapEntry { item, .. }) = self.heap.pop() else { return Ok(None) };
        if !self.visited.insert(item) {
            return Err(Error::damaged("the R-tree leads to a page or an object twice"));
        }
        match item {
            RtreeItem::Object(number) => Ok(Some(number)),
            RtreeItem::Horizon => {
                Err(self.beyond.as_ref().map_or(Error::Cancelled, Beyond::give_up))
            }
            RtreeItem::Node { page, level } => {
                self.open_node(pages, page, level)?;
                Ok(None)
            }
        }
    }

    fn open_node(&mut self, pages: &mut Reader<'_>, id: PageId, level: u8) -> Result<()> {
        pages.meter.enter(Phase::Filter);
        let page = pages.page(id, PageKind::Rtree)?;
        let node = Entries::parse(page, level, self.probe.space.axes())?;
        self.max_weight = self.max_weight.max(node.max_weight());
        let mut entries = Vec::with_capacity(node.len());
        for entry in 0..node.len() {
            if level > 0 || self.selection.passes(pages, node.number(entry))? {
                entries.push(entry);
            }
        }
        self.heap.extend(entries.into_iter().map(|entry| {
            let [min_distance, _] = self.probe.reach(node.side(entry));
            let item = if level == 0 {
                RtreeItem::Object(node.number(entry))
            } else {
                RtreeItem::Node { page: node.child(entry), level: level - 1 }
            };
            MinHeapEntry { key: min_distance, item }
        }));
        pages.meter.enter(Phase::Verify);
        Ok(())
    }
}
