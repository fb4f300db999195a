//! Groups items that lie close together into cells of equal size: the order of a bulk load.
//!
//! Items that fit in memory are split as a kd-tree would. More than that are first cut into
//! [`slabs`] along their widest axis, as in sort-tile-recursive packing.

mod order;
mod pile;
mod sample;
mod slabs;
mod tile;

use self::order::OrderedItems;
use self::pile::Pile;
use self::sample::Sample;
use self::slabs::{MAX_PIECE_BYTES, Slabs};
pub(crate) use self::tile::Tile;
use super::{Spool, Workspace, reserve_within};
use crate::error::Result;

/// Ordering more than this at once gains nothing, and would delay a cancellation.
const MAX_MEMORY: usize = 512 << 20;
/// So few cells are ordered in memory whatever the budget, since slabs of them need not be smaller.
const FEW_CELLS: usize = 4;

type CellVisitor<'a> = dyn FnMut(&mut [Tile<'_>]) -> Result<()> + Send + 'a;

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
    /// The memory beyond which the items go to a temporary file.
    room: usize,
    count: usize,
    items: Items,
}

enum Items {
    InMemory(Vec<u32>),
    /// Only when all have come is it known where to cut them.
    Piled {
        pile: Pile,
        spool: Spool,
        sample: Sample,
    },
    Dealt(Slabs),
}

/// Items whose cells can be visited without more ado.
enum Arranged {
    InMemory(OrderedItems),
    InSlabs(Slabs),
}

impl Tiler {
    /// Every cell but the last gets exactly `cell` items.
    pub fn new(axes: usize, cell: usize, memory: usize, workspace: &Workspace) -> Tiler {
        let memory = memory.min(MAX_MEMORY);
        Tiler::for_plan(
            Plan { axes, cell, run: cell, memory, workspace: workspace.clone() },
            memory,
        )
    }

    fn for_plan(plan: Plan, room: usize) -> Tiler {
        Tiler { plan, room, count: 0, items: Items::InMemory(Vec::new()) }
    }

    /// Orders each cell too, so that every `run` of its items lie close together.
    pub fn with_runs_of(mut self, run: usize) -> Tiler {
        self.plan.run = run;
        self
    }

    pub fn len(&self) -> usize {
        self.count
    }

    fn reserve(&mut self, words: usize) {
        if let Items::InMemory(held) = &mut self.items {
            held.reserve_exact(words.min(self.room / size_of::<u32>()));
        }
    }

    #[inline]
    pub fn push(&mut self, corners: &[f32], payload: &[u8]) -> Result<()> {
        self.push_with(Tile { corners, payload }, None)
    }

    /// For items that come in random order, and of which `share` have come with this one. The first
    /// ones are then a fair sample, so the slabs can be filled at once.
    #[inline]
    pub fn push_shuffled(&mut self, corners: &[f32], payload: &[u8], share: f64) -> Result<()> {
        self.push_with(Tile { corners, payload }, Some(share))
    }

    #[inline]
    fn push_with(&mut self, tile: Tile<'_>, shuffled_share: Option<f64>) -> Result<()> {
        if let Items::InMemory(words) = &mut self.items
            && footprint(words.len() + tile.words(), self.count) > self.room
            && self.count > FEW_CELLS * self.plan.cell
        {
            let words = std::mem::take(words);
            self.leave_memory(&words, shuffled_share)?;
        }
        self.count += 1;
        match &mut self.items {
            Items::InMemory(words) => {
                reserve_within(words, tile.words(), self.room);
                tile.append_to(words);
                Ok(())
            }
            Items::Piled { pile, spool, sample } => {
                sample.offer(tile);
                pile.push(tile, spool)
            }
            Items::Dealt(slabs) => slabs.push(tile),
        }
    }

    #[cold]
    fn leave_memory(&mut self, words: &[u32], shuffled_share: Option<f64>) -> Result<()> {
        let tiles = || Tile::all_in(words, self.plan.axes);
        let mut sample = Sample::new(self.plan.axes, self.plan.memory / 16);
        for tile in tiles() {
            sample.offer(tile);
        }
        if let Some(share) = shuffled_share {
            let in_all = |so_far: usize| (so_far as f64 / share) as usize;
            let mut slabs =
                Slabs::new(&self.plan, &sample, in_all(self.count), in_all(words.len()));
            tiles().try_for_each(|tile| slabs.push(tile))?;
            self.items = Items::Dealt(slabs);
        } else {
            let mut pile = Pile::new(MAX_PIECE_BYTES);
            let mut spool = Spool::new(&self.plan.workspace);
            tiles().try_for_each(|tile| pile.push(tile, &mut spool))?;
            self.items = Items::Piled { pile, spool, sample };
        }
        Ok(())
    }

    /// Calls `visit` with each cell, from one thread at a time. Neighbouring cells mostly follow one
    /// another.
    pub fn finish(self, visit: &mut CellVisitor<'_>) -> Result<()> {
        let plan = self.plan.clone();
        self.arrange()?.visit_cells(&plan, visit)
    }

    fn arrange(self) -> Result<Arranged> {
        let Tiler { plan, count, items, .. } = self;
        let mut slabs = match items {
            Items::InMemory(words) => {
                return Ok(Arranged::InMemory(OrderedItems::new(words, count, &plan)?));
            }
            Items::Piled { mut pile, mut spool, sample } => {
                pile.close(&mut spool)?;
                let mut slabs = Slabs::new(&plan, &sample, count, pile.words);
                pile.for_each(&spool, plan.axes, |tile| slabs.push(tile))?;
                slabs
            }
            Items::Dealt(slabs) => slabs,
        };
        slabs.close()?;
        Ok(Arranged::InSlabs(slabs))
    }
}

impl Arranged {
    fn visit_cells(self, plan: &Plan, visit: &mut CellVisitor<'_>) -> Result<()> {
        match self {
            Arranged::InMemory(items) => items.visit_cells(plan, visit),
            Arranged::InSlabs(slabs) => slabs.visit_cells(plan, visit),
        }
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
    fn tile_points(
        memory: usize,
        as_shuffled: bool,
        mut point: impl FnMut(u32) -> [f32; 2],
    ) -> f32 {
        let folder = tempfile::tempdir().unwrap();
        let mut tiler = Tiler::new(2, CELL, memory, &Workspace::new(folder.path()));
        for item in 0..ITEMS {
            let [x, y] = point(item);
            let share = as_shuffled.then(|| f64::from(item + 1) / f64::from(ITEMS));
            let tile = Tile { corners: &[x, y, x, y], payload: &item.to_le_bytes()[..3] };
            tiler.push_with(tile, share).unwrap();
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
            for as_shuffled in [false, true] {
                let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
                let random_point = |_| [(); 2].map(|()| rng.random_range(-1.0..1.0));
                let sides = tile_points(memory, as_shuffled, random_point);
                // A perfect grid of 20 by 20 cells has sides that sum to 80.
                assert!(sides < 90.0, "{sides} at {memory} bytes");
            }
        }
    }

    #[test]
    fn coincident_and_sorted_items_are_tiled_too_even_if_taken_for_shuffled() {
        for memory in [20_000, 200_000] {
            for as_shuffled in [false, true] {
                assert_eq!(tile_points(memory, as_shuffled, |_| [0.5, 0.5]), 0.0);
                let on_a_line = |item| [0.0, item as f32 / ITEMS as f32];
                assert!(tile_points(memory, as_shuffled, on_a_line) <= 1.0);
            }
        }
    }
}
