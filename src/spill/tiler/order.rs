//! Tiling the items that are in memory.

use std::cmp::Ordering;

use super::{CellVisitor, Plan, Tile};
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
            order(&mut keys, plan, halve_by_keys)?;
        } else {
            let corner =
                |key: &Key, corner: usize| f32::from_bits(words[key.start as usize + corner]);
            order(&mut keys, plan, |keys, cell| kd::halve(keys, cell, 2 * plan.axes, corner))?;
        }
        Ok(OrderedItems { words, keys })
    }

    pub fn visit_cells(self, plan: &Plan, visit: &mut CellVisitor<'_>) -> Result<()> {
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

type Halves<'a> = (&'a mut [Key], &'a mut [Key]);

/// Halves the keys down to cells, and each cell down to runs.
fn order(
    keys: &mut [Key],
    plan: &Plan,
    halve: impl Fn(&mut [Key], usize) -> Halves<'_> + Copy + Send + Sync,
) -> Result<()> {
    if keys.len() <= plan.run {
        return Ok(());
    }
    let is_long = keys.len() > SERIAL_ITEMS;
    let unit = if keys.len() > plan.cell { plan.cell } else { plan.run };
    let (lower, upper) = halve(keys, unit);
    if is_long {
        plan.workspace.cancel.check()?;
        let threads = &plan.workspace.threads;
        return threads.join(|| order(lower, plan, halve), || order(upper, plan, halve));
    }
    order(lower, plan, halve)?;
    order(upper, plan, halve)
}

/// [`kd::halve`] for keys that hold all their corners, whose spans are found with vector instructions.
///
/// Low and high ends count as axes of their own, which keeps large boxes apart from small ones.
fn halve_by_keys(keys: &mut [Key], cell: usize) -> Halves<'_> {
    let mut lows = keys[0].corners;
    let mut highs = lows;
    for Key { corners, .. } in keys.iter() {
        for (corner, &value) in corners.iter().enumerate() {
            lows[corner] = if value < lows[corner] { value } else { lows[corner] };
            highs[corner] = if value > highs[corner] { value } else { highs[corner] };
        }
    }
    let width = |corner: usize| f64::from(highs[corner]) - f64::from(lows[corner]);
    let mut widest = 0;
    for corner in 1..KEY_CORNERS {
        if width(corner) > width(widest) {
            widest = corner;
        }
    }
    let cut = keys.len().div_ceil(cell) / 2 * cell;
    // No corner is NaN.
    keys.select_nth_unstable_by(cut, |one, other| {
        one.corners[widest].partial_cmp(&other.corners[widest]).unwrap_or(Ordering::Equal)
    });
    keys.split_at_mut(cut)
}
