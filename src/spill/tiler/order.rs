//! Tiling the items that are in memory.

use super::{Plan, Tile, Visit};
use crate::error::Result;
use crate::geometry::kd;
use crate::spill::warm_up;

/// The corners that a key can hold: those of a box of up to three axes.
const KEY_CORNERS: usize = 6;
pub(super) const KEY_BYTES: usize = size_of::<Key>();
/// Fewer items than this are ordered within milliseconds, on one thread and without interruption.
const SERIAL_ITEMS: usize = 16 << 10;

/// Stands for an item while it is ordered. Going back to the item for each comparison would miss
/// the cache.
#[derive(Clone, Copy)]
struct Key {
    corners: [f32; KEY_CORNERS],
    /// The item's first word.
    start: u32,
}

pub(super) struct OrderedItems {
    words: Vec<u32>,
    keys: Vec<Key>,
}

impl OrderedItems {
    pub fn new(words: Vec<u32>, count: usize, plan: &Plan) -> Result<OrderedItems> {
        let mut keys = Vec::with_capacity(count);
        let mut start = 0;
        for tile in Tile::all_in(&words, plan.axes) {
            let corner = |index: usize| tile.corners.get(index).copied().unwrap_or(0.0);
            keys.push(Key { corners: std::array::from_fn(corner), start });
            start += tile.words() as u32;
        }
        if 2 * plan.axes <= KEY_CORNERS {
            order(&mut keys, plan, |key, corner| key.corners[corner])?;
        } else {
            let words = &words;
            order(&mut keys, plan, |key, corner| {
                f32::from_bits(words[key.start as usize + corner])
            })?;
        }
        Ok(OrderedItems { words, keys })
    }

    pub fn visit_cells(self, plan: &Plan, visit: &mut Visit<'_>) -> Result<()> {
        let mut cell = Vec::with_capacity(plan.cell.min(self.keys.len()));
        for keys in self.keys.chunks(plan.cell) {
            plan.workspace.cancel.check()?;
            let tile = |key: &Key| Tile::at_start_of(&self.words[key.start as usize..], plan.axes);
            cell.clear();
            cell.extend(keys.iter().map(tile));
            warm_up(cell.iter().filter_map(|tile| tile.payload.last()));
            visit(&mut cell)?;
        }
        Ok(())
    }
}

/// Low and high ends count as axes of their own, which keeps large boxes apart from small ones.
fn order(
    keys: &mut [Key],
    plan: &Plan,
    coordinate: impl Fn(&Key, usize) -> f32 + Copy + Send + Sync,
) -> Result<()> {
    plan.workspace.cancel.check()?;
    let corners = 2 * plan.axes;
    if keys.len() > SERIAL_ITEMS.max(plan.cell) {
        let (left, right) = kd::halve(keys, plan.cell, corners, coordinate);
        let threads = &plan.workspace.threads;
        return threads.join(|| order(left, plan, coordinate), || order(right, plan, coordinate));
    }
    kd::order(keys, plan.cell, corners, coordinate);
    for cell in keys.chunks_mut(plan.cell) {
        kd::order(cell, plan.run, corners, coordinate);
    }
    Ok(())
}
