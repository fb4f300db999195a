//! Groups items that lie close together into cells of equal size: the order of a bulk load.
//!
//! Items that fit in memory are split as a kd-tree would. More than that are first cut into
//! [`slabs`] along their widest axis, as in sort-tile-recursive packing.

mod order;
mod slabs;

use self::slabs::Sample;
use super::{Spool, Workspace, reserve_within};
use crate::error::Result;

/// Ordering more than this at once gains nothing, and would delay a cancellation.
const MAX_MEMORY: usize = 512 << 20;
/// So few cells are ordered in memory whatever the budget, since slabs of them need not be smaller.
const FEW_CELLS: usize = 4;

/// An item of a cell.
#[derive(Clone, Copy)]
pub(crate) struct Tile<'a> {
    /// Its box: the low corner, then the high one.
    pub corners: &'a [f32],
    pub payload: &'a [u8],
}

impl<'a> Tile<'a> {
    /// Items are kept as their corners, their payload's length, and the payload padded to a word.
    fn at_start_of(words: &'a [u32], axes: usize) -> Tile<'a> {
        let (corners, rest) = words.split_at(2 * axes);
        let payload: &[u8] = bytemuck::cast_slice(&rest[1..]);
        Tile { corners: bytemuck::cast_slice(corners), payload: &payload[..rest[0] as usize] }
    }

    fn words(self) -> usize {
        self.corners.len() + 1 + self.payload.len().div_ceil(size_of::<u32>())
    }

    /// Twice the middle of its box along an axis.
    fn place(self, axis: usize) -> f32 {
        self.corners[axis] + self.corners[self.corners.len() / 2 + axis]
    }

    fn append_to(self, words: &mut Vec<u32>) {
        let end = words.len() + self.words();
        words.extend_from_slice(bytemuck::cast_slice(self.corners));
        words.push(self.payload.len() as u32);
        let start = words.len();
        words.resize(end, 0);
        let room: &mut [u8] = bytemuck::cast_slice_mut(&mut words[start..]);
        room[..self.payload.len()].copy_from_slice(self.payload);
    }
}

fn tiles_in(mut words: &[u32], axes: usize) -> impl Iterator<Item = Tile<'_>> {
    std::iter::from_fn(move || {
        if words.is_empty() {
            return None;
        }
        let tile = Tile::at_start_of(words, axes);
        words = &words[tile.words()..];
        Some(tile)
    })
}

type Visit<'a> = dyn FnMut(&mut [Tile<'_>]) -> Result<()> + 'a;

/// What is asked of a tiling.
#[derive(Clone)]
struct Plan {
    axes: usize,
    cell: usize,
    /// Within a cell, runs of this many items lie close together.
    run: usize,
    memory: usize,
    workspace: Workspace,
}

pub(crate) struct Tiler {
    plan: Plan,
    count: usize,
    /// The items that are not in the spool, and how many they are.
    words: Vec<u32>,
    held: usize,
    spool: Spool,
    /// The length in words of each batch in the spool.
    batches: Vec<usize>,
    sample: Sample,
}

impl Tiler {
    /// Every cell but the last gets exactly `cell` items.
    pub fn new(axes: usize, cell: usize, memory: usize, workspace: &Workspace) -> Tiler {
        let memory = memory.min(MAX_MEMORY);
        Tiler::for_plan(Plan { axes, cell, run: cell, memory, workspace: workspace.clone() })
    }

    fn for_plan(plan: Plan) -> Tiler {
        Tiler {
            count: 0,
            words: Vec::new(),
            held: 0,
            spool: Spool::new(&plan.workspace),
            batches: Vec::new(),
            sample: Sample::new(plan.axes, plan.memory),
            plan,
        }
    }

    /// Orders each cell too, so that every `run` of its items lie close together.
    pub fn with_runs_of(mut self, run: usize) -> Tiler {
        self.plan.run = run;
        self
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn push(&mut self, corners: &[f32], payload: &[u8]) -> Result<()> {
        let tile = Tile { corners, payload };
        // Once the items are known not to fit, holding many would only crowd the caches.
        let is_full = match self.batches.is_empty() {
            true => footprint(self.words.len() + tile.words(), self.held) > self.plan.memory,
            false => self.words.len() >= self.plan.batch_words(),
        };
        if is_full && self.count > FEW_CELLS * self.plan.cell {
            self.spill()?;
        }
        reserve_within(&mut self.words, tile.words(), self.plan.memory);
        tile.append_to(&mut self.words);
        self.held += 1;
        self.count += 1;
        Ok(())
    }

    /// Moves the held items to the spool, in batches that can be read back one at a time.
    fn spill(&mut self) -> Result<()> {
        let mut batch = 0..0;
        for tile in tiles_in(&self.words, self.plan.axes) {
            self.sample.offer(tile);
            batch.end += tile.words();
            if batch.len() >= self.plan.batch_words() || batch.end == self.words.len() {
                self.spool.append(bytemuck::cast_slice(&self.words[batch.clone()]))?;
                self.batches.push(batch.len());
                batch.start = batch.end;
            }
        }
        self.words.clear();
        self.words.shrink_to(2 * self.plan.batch_words());
        self.held = 0;
        Ok(())
    }

    /// Calls `visit` with each cell. Neighbouring cells mostly follow one another.
    pub fn finish(mut self, visit: &mut Visit<'_>) -> Result<()> {
        if self.batches.is_empty() {
            return order::visit_cells(&self.words, self.count, &self.plan, visit);
        }
        self.spill()?;
        slabs::visit_cells(self, visit)
    }
}

impl Plan {
    fn batch_words(&self) -> usize {
        const MAX_BATCH_BYTES: usize = 256 << 10;
        MAX_BATCH_BYTES.min(self.memory / 4) / size_of::<u32>()
    }
}

/// The memory needed to order `items` items that take `words` words.
fn footprint(words: usize, items: usize) -> usize {
    words * size_of::<u32>() + items * order::KEY_BYTES
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    const ITEMS: u32 = 20_000;
    const CELL: usize = 50;

    /// Checks that every cell is full and every item is in one. Returns the sum of the cells' sides.
    fn tile_points(memory: usize, mut point: impl FnMut(u32) -> [f32; 2]) -> f32 {
        let folder = tempfile::tempdir().unwrap();
        let mut tiler = Tiler::new(2, CELL, memory, &Workspace::new(folder.path()));
        for item in 0..ITEMS {
            let [x, y] = point(item);
            tiler.push(&[x, y, x, y], &item.to_le_bytes()[..3]).unwrap();
        }
        let mut seen = Vec::new();
        let mut sides = 0.0;
        let mut visit = |cell: &mut [Tile<'_>]| {
            assert_eq!(cell.len(), CELL);
            seen.extend(cell.iter().map(|tile| tile.payload.to_vec()));
            for axis in 0..2 {
                let values = || cell.iter().map(|tile| tile.corners[axis]);
                sides += values().fold(-1.0, f32::max) - values().fold(1.0, f32::min);
            }
            Ok(())
        };
        tiler.finish(&mut visit).unwrap();
        assert_eq!(seen.len(), ITEMS as usize);
        seen.sort();
        seen.dedup();
        assert_eq!(seen.len(), ITEMS as usize);
        sides
    }

    #[test]
    fn cells_are_full_and_compact_at_any_budget() {
        for memory in [1000, 20_000, 200_000, 10_000_000] {
            let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
            let sides = tile_points(memory, |_| [(); 2].map(|()| rng.random_range(-1.0..1.0)));
            // A perfect grid of 20 by 20 cells has sides that sum to 80.
            assert!(sides < 90.0, "{sides} at {memory} bytes");
        }
    }

    #[test]
    fn coincident_and_sorted_items_are_tiled_too() {
        for memory in [20_000, 200_000] {
            assert_eq!(tile_points(memory, |_| [0.5, 0.5]), 0.0);
            let on_a_line = |item| [0.0, item as f32 / ITEMS as f32];
            assert!(tile_points(memory, on_a_line) <= 1.0);
        }
    }
}
