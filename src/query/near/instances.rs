//! Best-first search through the R-tree and on through the aggregate R-trees.

use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::{MinHeapEntry, NearObjects, Origin};
use crate::error::Result;
use crate::geometry::{Boxes, Rect};
use crate::index::artree::{ArtreeNode, RecordHeader, Span};
use crate::index::records::{Records, bad_record};
use crate::index::{Catalog, Number};
use crate::object::Form;
use crate::query::Reader;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use crate::query::sort::sort_unstable_by;

/// With more items waiting than this, objects overlap so much that most of their samples will never
/// be reached. An object then queues only its nearest few, and is sampled again if those run out.
const CROWDED_HEAP_LEN: usize = 1 << 16;
/// How many samples such an object queues at first.
const NEAREST_SAMPLES: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Instance {
    /// Its object's place in [`NearInstances::opened`].
    pub object: usize,
    /// Its place in its object, in the order of an export.
    pub index: u32,
    pub distance: f64,
    pub weight: f64,
}

/// An object whose record the search has reached.
pub(crate) struct OpenedObject {
    pub id: String,
    pub mass: f64,
    pub instance_count: usize,
    number: Number,
    header: RecordHeader,
}

/// A part of an opened object that waits in the heap.
enum RecordItem {
    /// A node of the aggregate R-tree, which has a frame, or a block of instances, which has none.
    Span {
        object: usize,
        span: Span,
        frame: Option<Box<Rect>>,
    },
    Instance(Instance),
    /// The samples of an object that lie at this item's distance or beyond.
    FarSamples {
        object: usize,
    },
}

/// Instances by rising distance, and equal distances by id.
pub(crate) struct NearInstances {
    pub objects: NearObjects,
    pub opened: Vec<OpenedObject>,
    samples: usize,
    /// Whether the search ends at the first continuous object, instead of sampling it.
    pub stops_at_continuous: bool,
    /// Whether it has ended so.
    pub has_stopped: bool,
    heap: BinaryHeap<MinHeapEntry<RecordItem>>,
    /// The next instances, which are all at one distance, in reverse order.
    tied: Vec<Instance>,
    /// The caller also charges this with what it keeps for each instance.
    pub budget: MemoryBudget,
    /// The largest lengths of the two queues so far, since neither gives memory back.
    peak_heap_len: usize,
    peak_tied_len: usize,
}

impl NearInstances {
    pub fn new(
        pages: &mut Reader<'_>,
        catalog: &Catalog,
        origin: &Origin,
        budget: MemoryBudget,
    ) -> Result<NearInstances> {
        let objects = NearObjects::new(pages, catalog, origin)?;
        Ok(NearInstances {
            objects,
            opened: Vec::new(),
            samples: origin.samples,
            stops_at_continuous: false,
            has_stopped: false,
            heap: BinaryHeap::new(),
            tied: Vec::new(),
            budget,
            peak_heap_len: 0,
            peak_tied_len: 0,
        })
    }

    /// Roughly the bytes of the queues. The opened objects are taken out of the budget as they
    /// come.
    pub fn memory(&self) -> usize {
        self.objects.memory()
            + grown::<MinHeapEntry<RecordItem>>(self.peak_heap_len)
            + grown::<Instance>(self.peak_tied_len)
    }

    pub fn next<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
    ) -> Result<Option<Instance>> {
        let cancel = &pages.watch.cancel;
        cancel.check()?;
        if self.tied.is_empty() {
            self.gather_tie(pages, records)?;
            let key = |instance: &Instance| (&self.opened[instance.object].id, instance.index);
            sort_unstable_by(&mut self.tied, cancel, |a, b| key(b).cmp(&key(a)))?;
        }
        Ok(self.tied.pop())
    }

    /// Finds the next instance, and opens whatever might hold another at the same distance.
    fn gather_tie<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
    ) -> Result<()> {
        loop {
            pages.watch.cancel.check()?;
            self.peak_heap_len = self.peak_heap_len.max(self.heap.len());
            self.peak_tied_len = self.peak_tied_len.max(self.tied.len());
            self.budget.check(self.memory())?;
            let limit = match self.tied.first() {
                Some(first) => first.distance,
                None => f64::INFINITY,
            };
            let next_queued = self.heap.peek().map(|top| top.key).filter(|&key| key <= limit);
            // An object that is not yet opened goes first if it may be as near.
            let next_distance = next_queued.unwrap_or(limit);
            if self.objects.frontier().is_some_and(|frontier| frontier <= next_distance) {
                if let Some(number) = self.objects.step(pages)? {
                    self.open_object(pages, records, number)?;
                    if self.has_stopped {
                        self.tied.clear();
                        return Ok(());
                    }
                }
                continue;
            }
            if next_queued.is_none() {
                return Ok(());
            }
            let Some(MinHeapEntry { key: distance, item }) = self.heap.pop() else { return Ok(()) };
            match item {
                RecordItem::Instance(instance) => self.tied.push(instance),
                RecordItem::Span { object, span, frame: Some(frame) } => {
                    self.open_node(pages, records, object, span, &frame)?;
                }
                RecordItem::Span { object, span, frame: None } => {
                    self.open_block(pages, records, object, span)?;
                }
                RecordItem::FarSamples { object } => {
                    for sample in self.sample(pages, records, object)? {
                        if sample.distance >= distance {
                            self.enqueue(sample);
                        }
                    }
                }
            }
        }
    }

    fn open_object<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        number: Number,
    ) -> Result<()> {
        let object = self.opened.len();
        let header = records.header(pages, number)?;
        let layout = header.layout;
        if self.stops_at_continuous && layout.form != Form::Points {
            self.has_stopped = true;
            return Ok(());
        }
        let id = records.id(pages, number, &header)?;
        self.budget.spend(grown::<OpenedObject>(1) + id.len() + ALLOCATION_BYTES)?;
        self.opened.push(OpenedObject {
            id,
            mass: header.mass(),
            instance_count: layout.instances(),
            number,
            header,
        });
        if layout.form != Form::Points {
            return self.open_continuous(pages, records, object);
        }
        if layout.depth() == 0 {
            return self.open_block(pages, records, object, layout.root());
        }
        let frame = records.frame(pages, number, &layout)?;
        self.open_node(pages, records, object, layout.root(), &frame)
    }

    /// Queues the samples of a continuous object.
    fn open_continuous<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        object: usize,
    ) -> Result<()> {
        let mut samples = self.sample(pages, records, object)?;
        self.opened[object].instance_count = samples.len();
        pages.meter.cost.sampled += 1;
        if self.heap.len() > CROWDED_HEAP_LEN && samples.len() > NEAREST_SAMPLES {
            let by_distance = |a: &Instance, b: &Instance| a.distance.total_cmp(&b.distance);
            let (_, first_far, _) = samples.select_nth_unstable_by(NEAREST_SAMPLES, by_distance);
            let far_distance = first_far.distance;
            samples.retain(|sample| sample.distance < far_distance);
            self.heap
                .push(MinHeapEntry { key: far_distance, item: RecordItem::FarSamples { object } });
        }
        for sample in samples {
            self.enqueue(sample);
        }
        Ok(())
    }

    /// The points that stand in for an opened object, which are the same every time.
    fn sample<'a>(
        &self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        object: usize,
    ) -> Result<Vec<Instance>> {
        let mut samples = Vec::with_capacity(self.samples);
        let stored = records.object(pages, self.opened[object].number)?;
        stored.points(self.samples, &pages.watch.cancel, |position, weight| {
            let distance = self.objects.probe.distance(position);
            samples.push(Instance { object, index: samples.len() as u32, distance, weight });
        })?;
        pages.meter.cost.distance_computations += samples.len() as u64;
        self.budget.check(self.memory() + grown::<MinHeapEntry<RecordItem>>(samples.len()))?;
        Ok(samples)
    }

    fn enqueue(&mut self, instance: Instance) {
        self.heap
            .push(MinHeapEntry { key: instance.distance, item: RecordItem::Instance(instance) });
    }

    /// Queues the children of a node of an object's aggregate R-tree.
    fn open_node<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        object: usize,
        span: Span,
        frame: &Rect,
    ) -> Result<()> {
        let OpenedObject { number, header, .. } = self.opened[object];
        let layout = header.layout;
        let words = records.words(pages, number, layout.node_range(span))?;
        let node = ArtreeNode::new(&layout, span, words);
        let boxes = node.codes.within(frame);
        self.heap.extend((0..boxes.len()).map(|lane| {
            let child = node.children.get(lane);
            let rect = boxes.rect(lane);
            let [min_distance, _] = self.objects.probe.reach(|axis| rect.side(axis));
            let frame = if layout.is_block(child) { None } else { Some(Box::new(rect)) };
            MinHeapEntry {
                key: min_distance,
                item: RecordItem::Span { object, span: child, frame },
            }
        }));
        Ok(())
    }

    /// Queues the instances of a block.
    fn open_block<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        object: usize,
        span: Span,
    ) -> Result<()> {
        let OpenedObject { number, header, .. } = self.opened[object];
        let block = records.block(pages, number, &header.layout, span)?;
        for lane in 0..span.len {
            let position: SmallVec<[f64; 4]> = block.row(lane).collect();
            let distance = self.objects.probe.distance(&position);
            let weight = header.weight(&block, lane);
            if !(distance.is_finite() && (0.0..=1.0).contains(&weight)) {
                return Err(bad_record(number));
            }
            let index = (span.first + lane) as u32;
            self.enqueue(Instance { object, index, distance, weight });
        }
        pages.meter.cost.distance_computations += span.len as u64;
        Ok(())
    }
}
