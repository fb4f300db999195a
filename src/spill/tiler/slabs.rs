//! Tiling more items than fit in memory.
//!
//! A sample gives the borders of some slabs, and one pass deals the items out to them. Each slab then
//! hands its last few items on to the next, so that it holds a whole number of cells, and is tiled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::{Plan, Tile, Tiler, Visit, footprint, tiles_in};
use crate::error::Result;
use crate::geometry::kd;
use crate::spill::Spool;

/// A slab is meant to fill this share of the memory, since the sample only estimates its size.
const SLAB_FILL: f64 = 0.75;
/// Slabs are written in pieces within these sizes. The lesser limits how many there can be.
const MIN_PIECE_BYTES: usize = 8 << 10;
const MAX_PIECE_BYTES: usize = 64 << 10;
/// In many dimensions no axis deserves many cuts, but each round of cuts costs a pass.
const MIN_SLAB_LIMIT: f64 = 4.0;
const SAMPLE_SIZES: Range<usize> = 64..4096;

/// Every so-manyth item's place on each axis.
pub(super) struct Sample {
    axes: usize,
    capacity: usize,
    stride: usize,
    offered: usize,
    places: Vec<f32>,
}

impl Sample {
    pub fn new(axes: usize, memory: usize) -> Sample {
        let affordable = memory / 16 / (axes * size_of::<f32>());
        let capacity = affordable.clamp(SAMPLE_SIZES.start, SAMPLE_SIZES.end).next_multiple_of(2);
        Sample { axes, capacity, stride: 1, offered: 0, places: Vec::new() }
    }

    #[inline]
    pub fn offer(&mut self, tile: Tile<'_>) {
        // The stride is a power of two.
        if self.offered & (self.stride - 1) == 0 {
            if self.places.len() == self.capacity * self.axes {
                self.places = self.places.chunks(self.axes).step_by(2).flatten().copied().collect();
                self.stride *= 2;
            }
            self.places.extend((0..self.axes).map(|axis| tile.place(axis)));
        }
        self.offered += 1;
    }

    /// The widest axis, and the positions along it that part it into at most so many equal slabs.
    fn borders(&self, slabs: usize) -> (usize, Vec<Position>) {
        let items: Vec<&[f32]> = self.places.chunks(self.axes).collect();
        let (axis, _) = kd::widest_axis(&items, self.axes, &|places, axis| places[axis]);
        let mut positions = Vec::new();
        for (index, places) in items.iter().enumerate() {
            positions.push(Position::new(places[axis], index * self.stride));
        }
        positions.sort_unstable();
        let slabs = slabs.min(positions.len() / 2).max(2);
        (axis, (1..slabs).map(|slab| positions[slab * positions.len() / slabs]).collect())
    }
}

/// An item's place along an axis and then its turn in the input, so that even coincident items part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position(u64);

impl Position {
    #[inline]
    fn new(place: f32, turn: usize) -> Position {
        const SIGN: u32 = 1 << 31;
        let bits = place.to_bits();
        let rising = if place.is_sign_negative() { !bits } else { bits | SIGN };
        Position(u64::from(rising) << 32 | u64::from(turn as u32))
    }
}

#[derive(Default)]
struct Slab {
    count: usize,
    /// Where its items lie in the spool.
    pieces: Vec<Range<u64>>,
    unwritten: Vec<u32>,
}

impl Slab {
    fn write(&mut self, spool: &mut Spool) -> Result<()> {
        let start = spool.end();
        spool.append(bytemuck::cast_slice(&self.unwritten))?;
        self.pieces.push(start..spool.end());
        self.unwritten.clear();
        Ok(())
    }
}

/// `tiler` must have all its items in its spool.
pub(super) fn visit_cells(tiler: Tiler, visit: &mut Visit<'_>) -> Result<()> {
    let plan = tiler.plan.clone();
    let (axis, borders) = tiler.sample.borders(slab_count(&tiler));
    let mut spool = Spool::new(&plan.workspace);
    let slabs = deal(tiler, axis, &borders, &mut spool)?;

    let mut handed_on = Vec::new();
    let mut piece = Vec::new();
    for (index, slab) in slabs.iter().enumerate() {
        let count = slab.count + tiles_in(&handed_on, plan.axes).count();
        let surplus = if index + 1 == slabs.len() { 0 } else { count % plan.cell };
        let mut filling = Filling::new(&plan, axis, surplus);
        filling.add(&handed_on)?;
        for range in &slab.pieces {
            read_words(&spool, range.clone(), &mut piece)?;
            filling.add(&piece)?;
        }
        handed_on = filling.last.into_iter().flat_map(|Reverse(item)| item.words).collect();
        filling.tiler.finish(visit)?;
    }
    Ok(())
}

fn slab_count(tiler: &Tiler) -> usize {
    let Plan { axes, cell, memory, .. } = tiler.plan;
    let bytes = footprint(tiler.batches.iter().sum(), tiler.count);
    let wanted = (bytes as f64 / (SLAB_FILL * memory as f64)).ceil();
    // A slab that is less than two cells wide would make its cells long and thin.
    let cells_a_side = ((tiler.count / cell) as f64).powf(1.0 / axes as f64);
    let limit = (cells_a_side / 2.0).max(MIN_SLAB_LIMIT);
    (wanted.min(limit) as usize).min(memory / 2 / MIN_PIECE_BYTES)
}

/// Moves each of a tiler's items to its slab.
fn deal(tiler: Tiler, axis: usize, borders: &[Position], spool: &mut Spool) -> Result<Vec<Slab>> {
    let mut slabs: Vec<Slab> = (0..=borders.len()).map(|_| Slab::default()).collect();
    let piece_bytes = (tiler.plan.memory / 2 / slabs.len()).clamp(MIN_PIECE_BYTES, MAX_PIECE_BYTES);
    let mut batch = Vec::new();
    let mut offset = 0;
    let mut turn = 0;
    for &words in &tiler.batches {
        let end = offset + (words * size_of::<u32>()) as u64;
        read_words(&tiler.spool, offset..end, &mut batch)?;
        offset = end;
        for tile in tiles_in(&batch, tiler.plan.axes) {
            let position = Position::new(tile.place(axis), turn);
            turn += 1;
            let slab = &mut slabs[borders.partition_point(|&border| border <= position)];
            if (slab.unwritten.len() + tile.words()) * size_of::<u32>() > piece_bytes {
                slab.write(spool)?;
            }
            tile.append_to(&mut slab.unwritten);
            slab.count += 1;
        }
    }
    for slab in &mut slabs {
        slab.write(spool)?;
        slab.unwritten = Vec::new();
    }
    Ok(slabs)
}

fn read_words(spool: &Spool, range: Range<u64>, words: &mut Vec<u32>) -> Result<()> {
    words.resize((range.end - range.start) as usize / size_of::<u32>(), 0);
    spool.read(range.start, bytemuck::cast_slice_mut(words))
}

/// A slab's items on their way into a tiler, less those that lie last along the axis.
struct Filling {
    tiler: Tiler,
    axis: usize,
    surplus: usize,
    last: BinaryHeap<Reverse<HeldItem>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct HeldItem {
    position: Position,
    words: Vec<u32>,
}

impl Filling {
    fn new(plan: &Plan, axis: usize, surplus: usize) -> Filling {
        Filling { tiler: Tiler::for_plan(plan.clone()), axis, surplus, last: BinaryHeap::new() }
    }

    fn add(&mut self, words: &[u32]) -> Result<()> {
        let axes = self.tiler.plan.axes;
        for tile in tiles_in(words, axes) {
            let position = Position::new(tile.place(self.axis), 0);
            if self.last.len() < self.surplus {
                let mut words = Vec::new();
                tile.append_to(&mut words);
                self.last.push(Reverse(HeldItem { position, words }));
            } else if let Some(mut first_held) = self.last.peek_mut()
                && first_held.0.position < position
            {
                let Reverse(held) = &mut *first_held;
                let released = Tile::at_start_of(&held.words, axes);
                self.tiler.push(released.corners, released.payload)?;
                held.position = position;
                held.words.clear();
                tile.append_to(&mut held.words);
            } else {
                self.tiler.push(tile.corners, tile.payload)?;
            }
        }
        Ok(())
    }
}
