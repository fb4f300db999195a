//! The leaves of the R-tree over objects' boxes.

use super::boxtree::{
    self, BoxColumns, Branch, Footprint, Leaves, Nodes, NumberSet, RemovalQueue, TreeSpec, Weight,
};
use super::sketch::{self, SketchAddress, Sketches};
use super::{Catalog, Number};
use crate::error::Result;
use crate::geometry::{Extent, kd};
use crate::storage::{BODY_BYTES, Edit, Page, PageId, PageKind, PageReader, PageSink, PageSource};

// A leaf stores its entries by column. Each column starts this many bytes into the page for each
// entry. The masses come first, and the sketches' offsets follow the boxes.
const NUMBERS_START: usize = size_of::<f64>();
const HEAVIEST_START: usize = NUMBERS_START + size_of::<Number>();
const SKETCH_PAGES_START: usize = HEAVIEST_START + size_of::<f32>();
const BOXES_START: usize = SKETCH_PAGES_START + size_of::<PageId>();

/// A rewritten leaf orders its entries into groups of this many neighbours.
const NEIGHBOURS_PER_GROUP: usize = 16;

/// Each branch carries the weight of the heaviest instance below it.
pub(crate) fn spec(axes: usize) -> TreeSpec {
    TreeSpec { kind: PageKind::Rtree, axes, weight: Weight::Largest }
}

/// The most objects that a leaf holds.
pub(crate) fn capacity(axes: usize) -> usize {
    BODY_BYTES / entry_bytes(axes)
}

fn entry_bytes(axes: usize) -> usize {
    BOXES_START + BoxColumns::box_bytes(axes) + size_of::<u16>()
}

/// All that the R-tree knows of an object.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RtreeEntry {
    pub number: Number,
    pub extent: Extent,
    pub mass: f64,
    /// The largest weight of an instance, rounded up.
    pub heaviest: f32,
    /// Empty for an object of few instances.
    pub sketch: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(crate) struct RtreeLeaf<'a> {
    pub masses: &'a [f64],
    pub numbers: &'a [Number],
    pub heaviest: &'a [f32],
    pub boxes: BoxColumns<'a>,
    sketch_pages: &'a [PageId],
    sketch_offsets: &'a [u16],
}

impl<'a> RtreeLeaf<'a> {
    #[inline]
    pub fn parse(page: &'a Page, axes: usize) -> Result<RtreeLeaf<'a>> {
        page.expect_level(0)?;
        let len = page.count();
        Ok(RtreeLeaf {
            masses: page.array(0, len)?,
            numbers: page.array(NUMBERS_START * len, len)?,
            heaviest: page.array(HEAVIEST_START * len, len)?,
            sketch_pages: page.array(SKETCH_PAGES_START * len, len)?,
            boxes: BoxColumns::parse(page, BOXES_START * len, axes)?,
            sketch_offsets: page.array((BOXES_START + BoxColumns::box_bytes(axes)) * len, len)?,
        })
    }

    /// Starts to bring a leaf's masses and numbers into the processor's cache, and perhaps the rest.
    #[inline]
    pub fn prefetch<C>(pages: &PageReader<'_, C>, id: PageId, axes: usize, whole: bool) {
        let bytes = if whole { BODY_BYTES } else { HEAVIEST_START * capacity(axes) };
        pages.prefetch(id, 0, bytes);
    }

    #[inline(always)]
    pub fn sketch(&self, entry: usize) -> Option<SketchAddress> {
        SketchAddress::new(self.sketch_pages[entry], self.sketch_offsets[entry])
    }

    /// The entries with their sketches.
    pub fn entries(
        &self,
        pages: &mut impl PageSource,
        catalog: &Catalog,
    ) -> Result<Vec<RtreeEntry>> {
        let mut sketches = Sketches::new(catalog.space());
        let mut entries = Vec::with_capacity(self.numbers.len());
        for index in 0..self.numbers.len() {
            let sketch = match self.sketch(index) {
                Some(address) => sketches.copy(pages, address)?,
                None => Vec::new(),
            };
            entries.push(RtreeEntry {
                number: self.numbers[index],
                extent: self.boxes.extent(index),
                mass: self.masses[index],
                heaviest: self.heaviest[index],
                sketch,
            });
        }
        Ok(entries)
    }
}

/// What a node of any level holds: children or objects, each with a box and its heaviest weight.
pub(crate) struct Entries<'a> {
    pub boxes: BoxColumns<'a>,
    pub heaviest: &'a [f32],
    /// Objects' numbers in a leaf, and pages above it.
    targets: &'a [u32],
}

impl<'a> Entries<'a> {
    pub fn parse(page: &'a Page, level: u8, axes: usize) -> Result<Entries<'a>> {
        page.expect_level(level)?;
        if level == 0 {
            let RtreeLeaf { boxes, heaviest, numbers, .. } = RtreeLeaf::parse(page, axes)?;
            return Ok(Entries { boxes, heaviest, targets: bytemuck::cast_slice(numbers) });
        }
        let node = spec(axes).parse_inner(page)?;
        let targets = bytemuck::cast_slice(node.children);
        Ok(Entries { boxes: node.boxes, heaviest: node.weights, targets })
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.targets.len()
    }

    /// The page that an entry of an inner node leads to.
    #[inline]
    pub fn child(&self, entry: usize) -> PageId {
        PageId::new(self.targets[entry])
    }

    /// The object that an entry of a leaf stands for.
    #[inline]
    pub fn number(&self, entry: usize) -> Number {
        Number::new(self.targets[entry])
    }

    pub fn side(&self, entry: usize) -> impl Fn(usize) -> [f64; 2] {
        move |axis| self.boxes.side(entry, axis).map(f64::from)
    }

    pub fn max_weight(&self) -> f64 {
        let mut max = 0.0;
        for &weight in self.heaviest {
            if weight > max {
                max = weight;
            }
        }
        f64::from(max)
    }
}

/// Writes a leaf and its sketch pages.
pub(super) fn write_leaf<'e>(
    sink: &mut impl PageSink,
    axes: usize,
    entries: impl ExactSizeIterator<Item = &'e RtreeEntry> + Clone,
) -> Result<Branch> {
    let sketches = sketch::write(sink, entries.clone().map(|entry| &entry.sketch[..]))?;
    let mut page = Page::new(PageKind::Rtree, 0, entries.len());
    let offset = page.write_each(0, entries.clone().map(|entry| entry.mass));
    let offset = page.write_each(offset, entries.clone().map(|entry| entry.number));
    let offset = page.write_each(offset, entries.clone().map(|entry| entry.heaviest));
    let offset = page.write_each(offset, sketches.iter().map(|address| address.page));
    let offset =
        BoxColumns::write(&mut page, offset, axes, entries.clone().map(|entry| &entry.extent));
    page.write_each(offset, sketches.iter().map(|address| address.offset));
    let child = sink.put(page)?;
    Ok(spec(axes).branch(child, entries.map(|entry| (&entry.extent, entry.heaviest))))
}

struct ObjectLeaves {
    catalog: Catalog,
}

impl Nodes for ObjectLeaves {
    type Entry = RtreeEntry;

    fn spec(&self) -> TreeSpec {
        spec(self.catalog.axes())
    }

    fn footprint<'e>(&self, entry: &'e RtreeEntry) -> Footprint<'e> {
        Footprint {
            extent: &entry.extent,
            weight: entry.heaviest,
            bytes: entry_bytes(self.catalog.axes()),
        }
    }

    fn unpack(&self, edit: &mut Edit, page: &Page) -> Result<Vec<RtreeEntry>> {
        let leaf = RtreeLeaf::parse(page, self.catalog.axes())?;
        let entries = leaf.entries(edit, &self.catalog)?;
        let addresses = (0..entries.len()).filter_map(|entry| leaf.sketch(entry));
        let mut sketch_pages: Vec<PageId> = addresses.map(|address| address.page).collect();
        sketch_pages.dedup();
        for id in sketch_pages {
            edit.free(id, PageKind::Sketch)?;
        }
        Ok(entries)
    }

    fn write(&self, edit: &mut Edit, entries: &[RtreeEntry]) -> Result<Branch> {
        // Neighbours within the leaf then share sketch pages.
        let mut entries: Vec<&RtreeEntry> = entries.iter().collect();
        kd::order(&mut entries, NEIGHBOURS_PER_GROUP, 2 * self.catalog.axes(), |entry, axis| {
            entry.extent.corners()[axis]
        });
        write_leaf(edit, self.catalog.axes(), entries.iter().copied())
    }
}

impl Leaves for ObjectLeaves {
    fn numbers<'p>(&self, page: &'p Page) -> Result<&'p [Number]> {
        Ok(RtreeLeaf::parse(page, self.catalog.axes())?.numbers)
    }

    fn may_hold(&self, branch: &Extent, object: &Extent) -> bool {
        branch.contains(object)
    }

    fn strip(&mut self, entries: &mut Vec<RtreeEntry>, removed: &NumberSet) {
        entries.retain(|entry| !removed.contains(&entry.number));
    }
}

pub(super) fn insert(edit: &mut Edit, catalog: &mut Catalog, entry: RtreeEntry) -> Result<()> {
    let leaves = ObjectLeaves { catalog: *catalog };
    let extent = entry.extent.clone();
    let weight = entry.heaviest;
    boxtree::insert(edit, &leaves, &mut catalog.rtree, &extent, weight, |entries| {
        entries.push(entry)
    })
}

pub(super) fn insert_many(
    edit: &mut Edit,
    catalog: &mut Catalog,
    entries: Vec<RtreeEntry>,
) -> Result<()> {
    boxtree::insert_many(edit, &ObjectLeaves { catalog: *catalog }, &mut catalog.rtree, entries)
}

pub(super) fn remove(
    edit: &mut Edit,
    catalog: &mut Catalog,
    queue: &mut RemovalQueue,
) -> Result<()> {
    queue.apply(edit, &mut ObjectLeaves { catalog: *catalog }, &mut catalog.rtree)
}
