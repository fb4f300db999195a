//! Counts in a grid, by one pass over the R-tree's leaves. Only an object whose box crosses the edge
//! of a cell is read.

use pulp::Arch;

use super::grid::{CellIndex, Grid, MAX_GRID_DIMENSIONS};
use super::groups::{GroupKey, GroupTable};
use super::keys;
use super::spread::Spreader;
use super::tally::Tally;
use crate::error::Result;
use crate::geometry::{Boxes, Classification, PlaneBoxes, Space, lanes_in};
use crate::index::artree::Layout;
use crate::index::boxtree::{FoundNode, find_leaves};
use crate::index::records::{Records, bad_record};
use crate::index::rtree::{self, RtreeLeaf};
use crate::index::{Catalog, Number};
use crate::query::{Projection, Reader, Selection};
use crate::storage::{PageKind, PageSource, Phase};

/// An object, as its leaf has it.
pub(super) struct BoxedObject<'a> {
    pub number: Number,
    pub mass: f64,
    /// Its box in the file's own coordinates.
    pub sides: &'a [[f64; 2]],
}

/// What all parts of a count in a grid share.
pub(super) struct GridScan<'q> {
    pub catalog: &'q Catalog,
    pub grid: Grid,
    pub selection: Selection,
    pub grouping: Projection,
}

/// An object that counts.
struct PlacedObject {
    number: Number,
    mass: f64,
    /// `None` if its box crosses the edge of a cell.
    cell: Option<CellIndex>,
}

impl GridScan<'_> {
    pub fn all_leaves(&self, pages: &mut Reader<'_>) -> Result<Vec<FoundNode>> {
        let spec = rtree::spec(self.catalog.axes());
        // Any leaf may cross the edge of a cell.
        find_leaves(pages, spec, self.catalog.rtree, |boxes| Classification {
            inside: 0,
            crossing: boxes.lanes(),
        })
    }

    /// Visits the objects of some leaves that pass the condition.
    pub fn for_each_object<'a>(
        &self,
        pages: &mut Reader<'a>,
        leaves: &[FoundNode],
        mut visit: impl FnMut(&mut Reader<'a>, BoxedObject<'_>) -> Result<()>,
    ) -> Result<()> {
        let space = self.grid.space;
        let arch = Arch::new();
        let mut selection = self.selection.clone();
        for found in leaves {
            let leaf = RtreeLeaf::parse(pages.page(found.page, PageKind::Rtree)?, space.axes())?;
            for boxes in leaf.boxes.batches() {
                let passing = selection.passing_lanes(pages, &leaf.numbers[boxes.first..])?;
                let places =
                    (space == Space::Sphere).then(|| PlaneBoxes::around_directions(arch, &boxes));
                for lane in lanes_in(passing) {
                    let entry = boxes.first + lane;
                    let mut sides = [[0.0; 2]; MAX_GRID_DIMENSIONS];
                    let sides = &mut sides[..space.dimensions()];
                    for (axis, side) in sides.iter_mut().enumerate() {
                        *side = match &places {
                            Some(places) => places.sides(lane)[axis],
                            None => leaf.boxes.side(entry, axis).map(f64::from),
                        };
                    }
                    let number = leaf.numbers[entry];
                    visit(pages, BoxedObject { number, mass: leaf.masses[entry], sides })?;
                }
            }
        }
        Ok(())
    }

    /// Adds the objects of some leaves to the tallies of their cells.
    pub fn tally_leaves(
        &self,
        pages: &mut Reader<'_>,
        leaves: &[FoundNode],
        table: &mut GroupTable<'_>,
    ) -> Result<()> {
        let mut objects = Vec::new();
        self.for_each_object(pages, leaves, |_, BoxedObject { number, mass, sides }| {
            objects.push(PlacedObject { number, mass, cell: self.grid.cell_around(sides) });
            Ok(())
        })?;
        // Records and values lie in the order of their numbers.
        objects.sort_by_key(|object| object.number);
        let numbers: Vec<Number> = objects.iter().map(|object| object.number).collect();
        pages.meter.enter(Phase::Output);
        let rows = self.grouping.rows(pages, &numbers)?;

        pages.meter.enter(Phase::Verify);
        let mut records = Records::new(self.catalog);
        let mut spreader = Spreader::new(self.grid);
        let mut instances = InstanceRows::default();
        let mut key = GroupKey::new();
        for (index, &PlacedObject { number, mass, cell }) in objects.iter().enumerate() {
            let values = if self.grouping.is_empty() { &[] } else { rows.get(index) };
            let mut add = |cell: CellIndex, probability: f64| {
                if probability <= 0.0 {
                    return Ok(());
                }
                key.clear();
                self.grid.append_key(cell, &mut key);
                keys::append(values, &mut key);
                table.add(&key, Tally::of(probability))
            };
            if let Some(cell) = cell {
                add(cell, mass)?;
                continue;
            }
            let header = records.header(pages, number)?;
            let layout = header.layout;
            instances.read(pages, &mut records, number, &layout)?;
            let space = self.grid.space;
            let components = instances.rows.chunks_exact(layout.width());
            let components = components.map(|row| layout.form.read(row, space.dimensions()));
            if components.clone().any(|component| component.check(space).is_err()) {
                return Err(bad_record(number));
            }
            pages.meter.cost.candidates += 1;
            pages.meter.cost.distance_computations += layout.instances() as u64;
            let weighted = components.zip(instances.amounts.iter().copied());
            spreader.spread(weighted, &pages.watch.cancel, |cell, amount| {
                add(cell, layout.probability(amount, header.mass()))
            })?;
        }
        Ok(())
    }
}

/// One object's components, in memory that serves the next object too.
#[derive(Default)]
struct InstanceRows {
    rows: Vec<f64>,
    /// In the units of [`Layout::probability`], so that equal weights add up exactly.
    amounts: Vec<f64>,
}

impl InstanceRows {
    fn read<'a>(
        &mut self,
        pages: &mut Reader<'a>,
        records: &mut Records<Reader<'a>>,
        number: Number,
        layout: &Layout,
    ) -> Result<()> {
        self.rows.clear();
        self.amounts.clear();
        for span in layout.blocks() {
            let block = records.block(pages, number, layout, span)?;
            for lane in 0..span.len {
                self.rows.extend(block.row(lane));
                self.amounts.push(block.amount(1 << lane));
            }
        }
        Ok(())
    }
}
