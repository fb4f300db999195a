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
/// be reached. An object then enters only its nearest few, and is sampled again if those run out.
const CROWDED: usize = 1 << 16;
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

pub(crate) struct Opened {
    pub id: String,
    pub mass: f64,
    pub instances: usize,
    number: Number,
    header: RecordHeader,
}

enum Item {
    /// A node with its frame, or a block.
    Span(usize, Span, Option<Box<Rect>>),
    Instance(Instance),
    /// The samples of an object that lie at this item's distance or beyond.
    FarSamples(usize),
}

/// Instances by rising distance, and equal distances by id.
pub(crate) struct NearInstances {
    pub objects: NearObjects,
    pub opened: Vec<Opened>,
    samples: usize,
    heap: BinaryHeap<MinHeapEntry<Item>>,
    /// Instances at one distance, the last first.
    tied: Vec<Instance>,
    /// The caller takes what it keeps for each instance out of this too.
    pub budget: MemoryBudget,
    /// The most items that the two queues have held, since neither gives memory back.
    longest_heap: usize,
    longest_tie: usize,
}

impl NearInstances {
    pub fn new(catalog: &Catalog, origin: &Origin, budget: MemoryBudget) -> Result<NearInstances> {
        let objects = NearObjects::new(catalog, origin.probe(catalog)?);
        Ok(NearInstances {
            objects,
            opened: Vec::new(),
            samples: origin.samples,
            heap: BinaryHeap::new(),
            tied: Vec::new(),
            budget,
            longest_heap: 0,
            longest_tie: 0,
        })
    }

    /// Roughly the bytes of the queues. The opened objects are taken out of the budget as they come.
    pub fn memory(&self) -> usize {
        self.objects.memory()
            + grown::<MinHeapEntry<Item>>(self.longest_heap)
            + grown::<Instance>(self.longest_tie)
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
            self.longest_heap = self.longest_heap.max(self.heap.len());
            self.longest_tie = self.longest_tie.max(self.tied.len());
            self.budget.check(self.memory())?;
            let limit = self.tied.first().map_or(f64::INFINITY, |first| first.distance);
            let own = self.heap.peek().map(|top| top.key).filter(|&distance| distance <= limit);
            if self.objects.frontier().is_some_and(|frontier| frontier <= own.unwrap_or(limit)) {
                if let Some(number) = self.objects.step(pages)? {
                    self.open_object(pages, records, number)?;
                }
                continue;
            }
            match own.and_then(|_| self.heap.pop()) {
                Some(MinHeapEntry { item: Item::Instance(instance), .. }) => {
                    self.tied.push(instance)
                }
                Some(MinHeapEntry { item: Item::Span(object, span, frame), .. }) => {
                    self.open_span(pages, records, object, span, frame.as_deref())?
                }
                Some(MinHeapEntry { key: from, item: Item::FarSamples(object) }) => {
                    let samples = self.sample(pages, records, object)?;
                    self.enter(samples.into_iter().filter(|sample| sample.distance >= from));
                }
                None => return Ok(()),
            }
        }
    }

    fn open_object<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        number: Number,
    ) -> Result<()> {
        let (header, object) = (records.header(pages, number)?, self.opened.len());
        let (layout, id) = (header.layout, records.id(pages, number, &header)?);
        self.budget.spend(grown::<Opened>(1) + id.len() + ALLOCATION_BYTES)?;
        self.opened.push(Opened {
            id,
            mass: header.mass(),
            instances: layout.instances(),
            number,
            header,
        });
        if layout.form == Form::Points {
            let frame =
                (layout.depth() > 0).then(|| records.frame(pages, number, &layout)).transpose()?;
            return self.open_span(pages, records, object, layout.root(), frame.as_ref());
        }
        let mut samples = self.sample(pages, records, object)?;
        self.opened[object].instances = samples.len();
        pages.meter.cost.sampled += 1;
        if self.heap.len() > CROWDED && samples.len() > NEAREST_SAMPLES {
            let by_distance = |a: &Instance, b: &Instance| a.distance.total_cmp(&b.distance);
            let far = samples.select_nth_unstable_by(NEAREST_SAMPLES, by_distance).1.distance;
            samples.retain(|sample| sample.distance < far);
            self.heap.push(MinHeapEntry { key: far, item: Item::FarSamples(object) });
        }
        self.enter(samples.into_iter());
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
        let number = self.opened[object].number;
        records.object(pages, number)?.points(
            self.samples,
            &pages.watch.cancel,
            |position, weight| {
                let distance = self.objects.probe.distance(position);
                samples.push(Instance { object, index: samples.len() as u32, distance, weight });
            },
        )?;
        pages.meter.cost.distance_computations += samples.len() as u64;
        self.budget.check(self.memory() + grown::<MinHeapEntry<Item>>(samples.len()))?;
        Ok(samples)
    }

    fn enter(&mut self, instances: impl Iterator<Item = Instance>) {
        for instance in instances {
            self.heap.push(MinHeapEntry { key: instance.distance, item: Item::Instance(instance) });
        }
    }

    fn open_span<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        object: usize,
        span: Span,
        frame: Option<&Rect>,
    ) -> Result<()> {
        let (&Opened { number, header, .. }, probe) = (&self.opened[object], &self.objects.probe);
        let layout = header.layout;
        if let Some(frame) = frame {
            let words = records.words(pages, number, layout.node_range(span))?;
            let node = ArtreeNode::new(&layout, span, words);
            let boxes = node.codes.within(frame);
            self.heap.extend((0..boxes.len()).map(|lane| {
                let (child, rect) = (node.children.get(lane), boxes.rect(lane));
                let [least, _] = probe.reach(|axis| rect.side(axis));
                MinHeapEntry {
                    key: least,
                    item: Item::Span(
                        object,
                        child,
                        (!layout.is_block(child)).then(|| Box::new(rect)),
                    ),
                }
            }));
            return Ok(());
        }
        let block = records.block(pages, number, &layout, span)?;
        for lane in 0..span.len {
            let (distance, weight) = (
                probe.distance(&block.row(lane).collect::<SmallVec<[f64; 4]>>()),
                header.weight(&block, lane),
            );
            if !(distance.is_finite() && (0.0..=1.0).contains(&weight)) {
                return Err(bad_record(number));
            }
            self.heap.push(MinHeapEntry {
                key: distance,
                item: Item::Instance(Instance {
                    object,
                    index: (span.first + lane) as u32,
                    distance,
                    weight,
                }),
            });
        }
        pages.meter.cost.distance_computations += span.len as u64;
        Ok(())
    }
}
