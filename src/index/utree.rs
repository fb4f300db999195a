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
use crate::spill::{Append, Fields, Tiler, Workspace};
use crate::storage::{BODY_BYTES, Edit, Page, PageKind, PageSink};

/// The catalog. Share 0 is the object's bounding box.
pub(crate) const SHARES: [f64; 9] = [0.0, 0.0625, 0.125, 0.1875, 0.25, 0.3125, 0.375, 0.4375, 0.5];
/// A continuous object's regions are found from this many pieces of it. The format fixes that.
const PIECES: usize = 64;
/// A node must hold three entries, or splitting one would not keep the tree shallow.
pub(crate) const MAX_AXES: usize = (BODY_BYTES / 3 - 12) / (8 * SHARES.len());

/// Each branch carries the largest chance to exist below it.
pub(crate) fn spec(axes: usize) -> TreeSpec {
    TreeSpec { kind: PageKind::Utree, axes: SHARES.len() * axes, weight: Weight::Largest }
}

fn entry_bytes(axes: usize) -> usize {
    12 + BoxColumns::box_bytes(spec(axes).axes)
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
    let [wider, narrower] =
        [-1e-10, 1e-10].map(|nudge| regions_at(object, SHARES.map(|c| c * (1.0 + nudge))));
    let median = (SHARES.len() - 1) * object.space().axes();
    let mut sides = regions.sides().zip(narrower.sides()).take(median);
    wider.contains(regions) && sides.all(|(own, least)| own[0] <= least[0] && least[1] <= own[1])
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
            numbers: page.array(8 * len, len)?,
            regions: BoxColumns::parse(page, 12 * len, spec(axes).axes)?,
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
    Ok(spec.branch(sink.put(page)?, entries.iter().map(|e| (&e.regions, round_up(e.mass)))))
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
            let entries = cell.iter().map(|tile| {
                let (mut fields, regions) =
                    (Fields(tile.payload), Extent::from_corners(tile.corners));
                UtreeEntry { number: fields.take(), mass: fields.take(), regions }
            });
            leaves.push(&write_leaf(sink, axes, &entries.collect::<Vec<_>>())?)
        })?;
        catalog.utree = leaves.finish(sink)?;
        Ok(())
    }
}

struct RegionLeaves(usize);

impl Nodes for RegionLeaves {
    type Entry = UtreeEntry;

    fn spec(&self) -> TreeSpec {
        spec(self.0)
    }

    fn footprint<'e>(&self, entry: &'e UtreeEntry) -> Footprint<'e> {
        Footprint {
            extent: &entry.regions,
            weight: round_up(entry.mass),
            bytes: entry_bytes(self.0),
        }
    }

    fn unpack(&self, _: &mut Edit, page: &Page) -> Result<Vec<UtreeEntry>> {
        Ok(UtreeLeaf::parse(page, self.0)?.entries())
    }

    fn write(&self, edit: &mut Edit, entries: &[UtreeEntry]) -> Result<Branch> {
        write_leaf(edit, self.0, entries)
    }
}

impl Leaves for RegionLeaves {
    fn numbers<'p>(&self, page: &'p Page) -> Result<&'p [Number]> {
        Ok(UtreeLeaf::parse(page, self.0)?.numbers)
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
    let (leaves, place) = (RegionLeaves(catalog.axes()), (&entry.regions.clone(), 0.0));
    boxtree::insert(edit, &leaves, &mut catalog.utree, place, |entries| entries.push(entry))
}

pub(super) fn insert_many(
    edit: &mut Edit,
    catalog: &mut Catalog,
    entries: Vec<UtreeEntry>,
) -> Result<()> {
    boxtree::insert_many(edit, &RegionLeaves(catalog.axes()), &mut catalog.utree, entries)
}

pub(super) fn remove(
    edit: &mut Edit,
    catalog: &mut Catalog,
    queue: &mut RemovalQueue,
) -> Result<()> {
    queue.apply(edit, &mut RegionLeaves(catalog.axes()), &mut catalog.utree)
}
