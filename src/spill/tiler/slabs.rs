//! Tiling more items than fit in memory.
//!
//! The items are dealt out to slabs. Each slab then hands its last few items on to the next, so that
//! it holds a whole number of cells, and is tiled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pile::Pile;
use super::sample::{AxisKey, Borders, Sample};
use super::{CellVisitor, Plan, Tile, Tiler, footprint};
use crate::error::Result;
use crate::spill::Spool;

/// One slab is put in order while the one before it is visited.
const SLABS_IN_MEMORY: usize = 2;
/// A slab is meant to fill this much of its memory, since the sample only estimates its size.
const SLAB_FILL: f64 = 0.75;
/// Slabs are written in pieces within these sizes. The lesser limits how many there can be.
const MIN_PIECE_BYTES: usize = 8 << 10;
pub(super) const MAX_PIECE_BYTES: usize = 64 << 10;
/// In many dimensions no axis deserves many cuts, but each round of cuts costs a pass.
const MIN_SLAB_LIMIT: f64 = 4.0;

pub(super) struct Slabs {
    borders: Borders,
    piles: Vec<Pile>,
    spool: Spool,
    dealt: usize,
}

impl Slabs {
    /// For about `items` items of `words` words in all.
    pub fn new(plan: &Plan, sample: &Sample, items: usize, words: usize) -> Slabs {
        let slab_bytes = SLAB_FILL * (plan.memory / SLABS_IN_MEMORY) as f64;
        let wanted = (footprint(words, items) as f64 / slab_bytes).ceil();
        // A slab that is less than two cells wide would make its cells long and thin.
        let cells_a_side = ((items / plan.cell) as f64).powf(1.0 / plan.axes as f64);
        let limit = (cells_a_side / 2.0).max(MIN_SLAB_LIMIT);
        let buffer_bytes = plan.memory / 2;
        let borders =
            sample.borders((wanted.min(limit) as usize).min(buffer_bytes / MIN_PIECE_BYTES));

        let slabs = borders.positions.len() + 1;
        let piece_bytes = (buffer_bytes / slabs).clamp(MIN_PIECE_BYTES, MAX_PIECE_BYTES);
        let piles = (0..slabs).map(|_| Pile::new(piece_bytes)).collect();
        Slabs { borders, piles, spool: Spool::new(&plan.workspace), dealt: 0 }
    }

    #[inline]
    pub fn push(&mut self, tile: Tile<'_>) -> Result<()> {
        let position = AxisKey::new(tile.place(self.borders.axis), self.dealt);
        self.dealt += 1;
        let slab = self.borders.positions.partition_point(|&border| border <= position);
        self.piles[slab].push(tile, &mut self.spool)
    }

    pub fn close(&mut self) -> Result<()> {
        self.piles.iter_mut().try_for_each(|pile| pile.close(&mut self.spool))
    }

    /// The slabs must be closed.
    pub fn visit_cells(self, plan: &Plan, visit: &mut CellVisitor<'_>) -> Result<()> {
        let mut handed_on = Vec::new();
        let mut ready = Some(self.load(0, &mut handed_on, plan)?.arrange()?);
        let mut slab = 1;
        while let Some(arranged) = ready.take() {
            plan.workspace.threads.join(
                || arranged.visit_cells(plan, visit),
                || {
                    if slab < self.piles.len() {
                        ready = Some(self.load(slab, &mut handed_on, plan)?.arrange()?);
                    }
                    Ok(())
                },
            )?;
            slab += 1;
        }
        Ok(())
    }

    /// A tiler with a slab's items and those that were handed on to it, less those that it hands on.
    fn load(&self, slab: usize, handed_on: &mut Vec<u32>, plan: &Plan) -> Result<Tiler> {
        let pile = &self.piles[slab];
        let count = pile.count + Tile::all_in(handed_on, plan.axes).count();
        let mut tiler = Tiler::for_plan(plan.clone(), plan.memory / SLABS_IN_MEMORY);
        tiler.reserve(pile.words + handed_on.len());
        let mut last_items = LastItems {
            axis: self.borders.axis,
            wanted: if slab + 1 == self.piles.len() { 0 } else { count % plan.cell },
            held: BinaryHeap::new(),
        };
        for tile in Tile::all_in(handed_on, plan.axes) {
            last_items.sift(tile, &mut tiler)?;
        }
        pile.for_each(&self.spool, plan.axes, |tile| last_items.sift(tile, &mut tiler))?;
        *handed_on = last_items.held.into_iter().flat_map(|Reverse(item)| item.words).collect();
        Ok(tiler)
    }
}

/// Holds back the items that lie last along an axis.
struct LastItems {
    axis: usize,
    wanted: usize,
    held: BinaryHeap<Reverse<HeldItem>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct HeldItem {
    position: AxisKey,
    words: Vec<u32>,
}

impl LastItems {
    /// Gives the tiler this item, or a held one that lies before it, or for now neither.
    #[inline]
    fn sift(&mut self, tile: Tile<'_>, tiler: &mut Tiler) -> Result<()> {
        let position = AxisKey::new(tile.place(self.axis), 0);
        if self.held.len() < self.wanted {
            let mut words = Vec::new();
            tile.append_to(&mut words);
            self.held.push(Reverse(HeldItem { position, words }));
            return Ok(());
        }
        let Some(mut first) = self.held.peek_mut().filter(|first| first.0.position < position)
        else {
            return tiler.push(tile.corners, tile.payload);
        };
        let Reverse(item) = &mut *first;
        let released = Tile::at_start_of(&item.words, tiler.plan.axes);
        tiler.push(released.corners, released.payload)?;
        item.position = position;
        item.words.clear();
        tile.append_to(&mut item.words);
        Ok(())
    }
}
