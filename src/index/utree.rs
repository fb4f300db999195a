//! The U-Tree of Tao et al., which the UI-Tree paper measures itself against.
//!
//! An object's probabilistically constrained region at share c is the box that leaves out c of its
//! probability on each side. An entry holds nine of them, side by side as one box of nine times the
//! axes, so an inner entry covers each of the nine separately.

use super::boxtree::{
    self, BoxColumns, BoxTreePacker, Branch, Footprint, Leaves, Nodes, NumberSet, RemovalQueue,
    TreeSpec, Weight,
};
use super::{Catalog, Number};
use crate::error::Result;
use crate::geometry::{Extent, Rect, round_up};
use crate::object::Object;
use crate::spill::{Append, Fields, Tile, Tiler, Workspace};
use crate::storage::{BODY_BYTES, Edit, Page, PageKind, PageSink};

/// The shares at which regions are kept, which the paper calls the catalog. Share 0 gives the
/// object's bounding box.
pub(crate) const SHARES: [f64; 9] = [0.0, 0.0625, 0.125, 0.1875, 0.25, 0.3125, 0.375, 0.4375, 0.5];
/// A continuous object's regions are found from this many pieces of it. The format fixes that.
const PIECES: usize = 64;
/// The bytes of a leaf's entry besides its regions.
const MASS_AND_NUMBER_BYTES: usize = size_of::<f64>() + size_of::<Number>();
/// A node must hold three entries, or splitting one would not keep the tree shallow.
const MIN_ENTRIES: usize = 3;
/// Each axis adds a low and a high end to each region.
const AXIS_BYTES: usize = 2 * size_of::<f32>() * SHARES.len();
pub(crate) const MAX_AXES: usize = (BODY_BYTES / MIN_ENTRIES - MASS_AND_NUMBER_BYTES) / AXIS_BYTES;
/// The relative error in a share that summing weights in another order can cause.
const SHARE_TOLERANCE: f64 = 1e-10;

/// Each branch carries the largest chance to exist below it.
pub(crate) fn spec(axes: usize) -> TreeSpec {
    TreeSpec { kind: PageKind::Utree, axes: SHARES.len() * axes, weight: Weight::Largest }
}

fn entry_bytes(axes: usize) -> usize {
    MASS_AND_NUMBER_BYTES + BoxColumns::box_bytes(spec(axes).axes)
}

/// The object's nine regions, rounded outward.
pub(super) fn regions(object: &Object) -> Extent {
    regions_at(object, SHARES)
}

fn regions_at(object: &Object, shares: [f64; SHARES.len()]) -> Extent {
    let atoms = object.finer_atoms(PIECES);
    let axes = atoms.axes();
    let sides: Vec<_> = (0..axes).map(|axis| atoms.quantiles(axis, shares)).collect();
    Rect::from_fn(SHARES.len() * axes, |index| sides[index % axes][index / axes]).extent()
}

/// Whether these are the object's regions. Where a share falls exactly between two instances, the
/// order of a sum decides which is taken, so both pass.
pub(super) fn is_sound(regions: &Extent, object: &Object) -> bool {
    let wider = regions_at(object, SHARES.map(|share| share * (1.0 - SHARE_TOLERANCE)));
    let narrower = regions_at(object, SHARES.map(|share| share * (1.0 + SHARE_TOLERANCE)));
    if !wider.contains(regions) {
        return false;
    }
    // The last region is the median, which has no narrower form.
    let sides_before_median = (SHARES.len() - 1) * object.space().axes();
    let mut sides = regions.sides().zip(narrower.sides()).take(sides_before_median);
    sides.all(|([low, high], [inner_low, inner_high])| low <= inner_low && inner_high <= high)
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct UtreeEntry {
    pub number: Number,
    pub mass: f64,
    pub regions: Extent,
}

pub(crate) struct UtreeLeaf<'a> {
    pub masses: &'a [f64],
    pub numbers: &'a [Number],
    pub regions: BoxColumns<'a>,
}

impl<'a> UtreeLeaf<'a> {
    pub fn parse(page: &'a Page, axes: usize) -> Result<UtreeLeaf<'a>> {
        page.expect_level(0)?;
        let len = page.count();
        Ok(UtreeLeaf {
            masses: page.array(0, len)?,
            numbers: page.array(size_of::<f64>() * len, len)?,
            regions: BoxColumns::parse(page, MASS_AND_NUMBER_BYTES * len, spec(axes).axes)?,
        })
    }

    pub fn entries(&self) -> Vec<UtreeEntry> {
        let entry = |i| UtreeEntry {
            number: self.numbers[i],
            mass: self.masses[i],
            regions: self.regions.extent(i),
        };
        (0..self.numbers.len()).map(entry).collect()
    }
}

fn write_leaf(sink: &mut impl PageSink, axes: usize, entries: &[UtreeEntry]) -> Result<Branch> {
    let spec = spec(axes);
    let mut page = Page::new(PageKind::Utree, 0, entries.len());
    let offset = page.write_each(0, entries.iter().map(|entry| entry.mass));
    let offset = page.write_each(offset, entries.iter().map(|entry| entry.number));
    BoxColumns::write(&mut page, offset, spec.axes, entries.iter().map(|entry| &entry.regions));
    let child = sink.put(page)?;
    Ok(spec.branch(child, entries.iter().map(|entry| (&entry.regions, round_up(entry.mass)))))
}

pub(super) struct UtreeLoader {
    entries: Tiler,
    memory: usize,
    workspace: Workspace,
}

impl UtreeLoader {
    pub fn new(catalog: &Catalog, memory: usize, workspace: &Workspace) -> UtreeLoader {
        let axes = catalog.axes();
        let entries =
            Tiler::new(spec(axes).axes, BODY_BYTES / entry_bytes(axes), memory, workspace);
        UtreeLoader { entries, memory, workspace: workspace.clone() }
    }

    pub fn push(&mut self, number: Number, mass: f64, corners: &[f32]) -> Result<()> {
        let mut payload = Vec::new();
        payload.append_one(number);
        payload.append_one(mass);
        self.entries.push(corners, &payload)
    }

    pub fn finish(self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        let axes = catalog.axes();
        let mut leaves = BoxTreePacker::new(spec(axes), self.memory, &self.workspace);
        self.entries.finish(&mut |cell| {
            let entries: Vec<UtreeEntry> = cell.iter().map(unpack).collect();
            leaves.push(&write_leaf(sink, axes, &entries)?)
        })?;
        catalog.utree = leaves.finish(sink)?;
        Ok(())
    }
}

/// The counterpart of [`UtreeLoader::push`].
fn unpack(tile: &Tile<'_>) -> UtreeEntry {
    let mut fields = Fields(tile.payload);
    let number = fields.take();
    let mass = fields.take();
    UtreeEntry { number, mass, regions: Extent::from_corners(tile.corners) }
}

struct RegionLeaves {
    axes: usize,
}

impl Nodes for RegionLeaves {
    type Entry = UtreeEntry;

    fn spec(&self) -> TreeSpec {
        spec(self.axes)
    }

    fn footprint<'e>(&self, entry: &'e UtreeEntry) -> Footprint<'e> {
        Footprint {
            extent: &entry.regions,
            weight: round_up(entry.mass),
            bytes: entry_bytes(self.axes),
        }
    }

    fn unpack(&self, _: &mut Edit, page: &Page) -> Result<Vec<UtreeEntry>> {
        Ok(UtreeLeaf::parse(page, self.axes)?.entries())
    }

    fn write(&self, edit: &mut Edit, entries: &[UtreeEntry]) -> Result<Branch> {
        write_leaf(edit, self.axes, entries)
    }
}

impl Leaves for RegionLeaves {
    fn numbers<'p>(&self, page: &'p Page) -> Result<&'p [Number]> {
        Ok(UtreeLeaf::parse(page, self.axes)?.numbers)
    }

    /// The object's box is compared with the branch's first axes, which are those of share 0.
    fn may_hold(&self, branch: &Extent, object: &Extent) -> bool {
        branch.contains(object)
    }

    fn strip(&mut self, entries: &mut Vec<UtreeEntry>, removed: &NumberSet) {
        entries.retain(|entry| !removed.contains(&entry.number));
    }
}

pub(super) fn insert(edit: &mut Edit, catalog: &mut Catalog, entry: UtreeEntry) -> Result<()> {
    let leaves = RegionLeaves { axes: catalog.axes() };
    let regions = entry.regions.clone();
    // Only a tree of sums chooses a branch by weight.
    let weight = 0.0;
    boxtree::insert(edit, &leaves, &mut catalog.utree, &regions, weight, |entries| {
        entries.push(entry)
    })
}

pub(super) fn insert_many(
    edit: &mut Edit,
    catalog: &mut Catalog,
    entries: Vec<UtreeEntry>,
) -> Result<()> {
    boxtree::insert_many(edit, &RegionLeaves { axes: catalog.axes() }, &mut catalog.utree, entries)
}

pub(super) fn remove(
    edit: &mut Edit,
    catalog: &mut Catalog,
    queue: &mut RemovalQueue,
) -> Result<()> {
    queue.apply(edit, &mut RegionLeaves { axes: catalog.axes() }, &mut catalog.utree)
}
