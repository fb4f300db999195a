//! Groups items that lie close together into cells of equal size: the order of a bulk load.
//!
//! Items that fit in memory are split as a kd-tree would. More than that are first sorted on disk
//! along their widest axis and cut into slabs, as in sort-tile-recursive packing.

use std::path::{Path, PathBuf};

use super::{Append, Fields, Sorter, Spool, reserve_within};
use crate::error::Result;
use crate::geometry::kd;

/// How many times a slab may be cut again. Each cut keeps a merge open, so it costs memory.
const MAX_CUTS: usize = 3;

/// An item of a cell.
#[derive(Clone, Copy)]
pub(crate) struct Tile<'a> {
    /// Its box: the low corner, then the high one.
    pub corners: &'a [f32],
    pub payload: &'a [u8],
}

type Visit<'a> = dyn FnMut(&mut [Tile<'_>]) -> Result<()> + 'a;

pub(crate) struct Tiler {
    axes: usize,
    cell: usize,
    memory: usize,
    folder: PathBuf,
    cuts_left: usize,
    /// Items not yet spilled: corners, payload length and payload, padded to whole words.
    words: Vec<u32>,
    held: usize,
    spool: Spool,
    /// The length in words of each spilled batch.
    batches: Vec<usize>,
    count: usize,
    /// The least and greatest low corner on each axis.
    spread: Vec<[f32; 2]>,
}

impl Tiler {
    /// Every cell but the last gets exactly `cell` items.
    pub fn new(axes: usize, cell: usize, memory: usize, folder: &Path) -> Tiler {
        Tiler {
            axes,
            cell,
            memory,
            folder: folder.to_owned(),
            cuts_left: axes.min(MAX_CUTS),
            words: Vec::new(),
            held: 0,
            spool: Spool::new(folder),
            batches: Vec::new(),
            count: 0,
            spread: vec![[f32::INFINITY, f32::NEG_INFINITY]; axes],
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn push(&mut self, corners: &[f32], payload: &[u8]) -> Result<()> {
        let words = corners.len() + 1 + payload.len().div_ceil(4);
        if self.cuts_left > 0 && footprint(self.words.len() + words, self.held) > self.memory {
            self.spill()?;
        }
        let budget = if self.cuts_left > 0 { self.memory } else { usize::MAX };
        reserve_within(&mut self.words, words, budget);
        let end = self.words.len() + words;
        self.words.extend_from_slice(bytemuck::cast_slice(corners));
        self.words.push(payload.len() as u32);
        let start = self.words.len();
        self.words.resize(end, 0);
        bytemuck::cast_slice_mut(&mut self.words[start..])[..payload.len()]
            .copy_from_slice(payload);
        for (spread, &low) in self.spread.iter_mut().zip(corners) {
            *spread = [spread[0].min(low), spread[1].max(low)];
        }
        self.held += 1;
        self.count += 1;
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.spool.append(bytemuck::cast_slice(&self.words))?;
        self.batches.push(self.words.len());
        self.words.clear();
        self.held = 0;
        Ok(())
    }

    /// Calls `visit` with each cell. Neighbouring cells mostly follow one another.
    pub fn finish(mut self, visit: &mut Visit<'_>) -> Result<()> {
        if self.batches.is_empty() || self.count <= self.cell {
            let mut words = vec![0; self.batches.iter().sum()];
            self.spool.read(0, bytemuck::cast_slice_mut(&mut words))?;
            let mut tiles = Vec::with_capacity(self.count);
            tiles.extend(unpack(&words, self.axes).chain(unpack(&self.words, self.axes)));
            kd::order(&mut tiles, self.cell, 2 * self.axes, |tile, axis| tile.corners[axis]);
            return tiles.chunks_mut(self.cell).try_for_each(visit);
        }
        self.spill()?;
        self.cut_into_slabs(visit)
    }

    fn cut_into_slabs(self, visit: &mut Visit<'_>) -> Result<()> {
        let Tiler { axes, cell, memory, folder, cuts_left, mut words, spool, batches, .. } = self;
        let width = |axis: &usize| self.spread[*axis][1] - self.spread[*axis][0];
        let axis = (0..axes).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);

        let mut sorter = Sorter::new(memory / 2, &folder);
        let (mut offset, mut value) = (0, Vec::new());
        for &len in &batches {
            words.resize(len, 0);
            spool.read(offset, bytemuck::cast_slice_mut(&mut words))?;
            offset += 4 * len as u64;
            for tile in unpack(&words, axes) {
                value.clear();
                value.append_all(tile.corners);
                value.append_all(tile.payload);
                sorter.push(&sortable(tile.corners[axis] + tile.corners[axes + axis]), &value)?;
            }
        }
        drop((words, spool));
        let mut sorted = sorter.finish(memory / 8)?;

        let slab_memory = memory - memory / 8;
        let loads = footprint(batches.iter().sum(), self.count) as f64 / (0.9 * slab_memory as f64);
        let slabs = loads.powf(1.0 / cuts_left as f64).ceil().max(2.0) as usize;
        let slab_items = self.count.div_ceil(slabs).next_multiple_of(cell);
        let mut corners = vec![0.0; 2 * axes];
        for _ in 0..self.count.div_ceil(slab_items) {
            let mut slab = Tiler::new(axes, cell, slab_memory, &folder);
            slab.cuts_left = cuts_left - 1;
            while slab.count < slab_items
                && let Some((_, value)) = sorted.next()?
            {
                let mut fields = Fields(value);
                corners.fill_with(|| fields.take());
                slab.push(&corners, fields.0)?;
            }
            slab.finish(visit)?;
        }
        Ok(())
    }
}

/// The memory needed to order `items` items that take `words` words.
fn footprint(words: usize, items: usize) -> usize {
    4 * words + items * size_of::<Tile<'_>>()
}

fn unpack(mut words: &[u32], axes: usize) -> impl Iterator<Item = Tile<'_>> {
    std::iter::from_fn(move || {
        let (corners, rest) = words.split_at_checked(2 * axes)?;
        let bytes = rest[0] as usize;
        let (payload, rest) = rest[1..].split_at(bytes.div_ceil(4));
        words = rest;
        let payload = &bytemuck::cast_slice(payload)[..bytes];
        Some(Tile { corners: bytemuck::cast_slice(corners), payload })
    })
}

/// Bytes that order as the number does.
fn sortable(value: f32) -> [u8; 4] {
    let bits = value.to_bits();
    (if value.is_sign_negative() { !bits } else { bits | 1 << 31 }).to_be_bytes()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn cells_are_full_and_compact_at_any_budget() {
        let folder = tempfile::tempdir().unwrap();
        for memory in [20_000, 200_000, 10_000_000] {
            let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
            let mut tiler = Tiler::new(2, 50, memory, folder.path());
            for item in 0..20_000u32 {
                let [x, y]: [f32; 2] = [rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)];
                tiler.push(&[x, y, x, y], &item.to_le_bytes()[..3]).unwrap();
            }
            let (mut seen, mut sides) = (Vec::new(), 0.0);
            let mut visit = |cell: &mut [Tile<'_>]| {
                assert_eq!(cell.len(), 50);
                seen.extend(cell.iter().map(|tile| tile.payload.to_vec()));
                for axis in 0..2 {
                    let values = || cell.iter().map(|tile| tile.corners[axis]);
                    sides += values().fold(-1.0, f32::max) - values().fold(1.0, f32::min);
                }
                Ok(())
            };
            tiler.finish(&mut visit).unwrap();
            seen.sort();
            seen.dedup();
            assert_eq!(seen.len(), 20_000);
            // A perfect grid of 20 by 20 cells has sides that sum to 80.
            assert!(sides < 90.0, "{sides} at {memory} bytes");
        }
    }
}
