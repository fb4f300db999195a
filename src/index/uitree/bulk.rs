//! Builds the tree by merging neighbouring groups directly, a leaf at a time.

use super::leaf::{LEAF_BYTES, Word, max_postings, word_bytes, write_leaf};
use super::spec;
use crate::error::Result;
use crate::geometry::{Extent, kd};
use crate::index::boxtree::{BoxMeasure, BoxTreePacker, Size};
use crate::index::{Catalog, Number};
use crate::spill::{Fields, Tile, Tiler, Workspace};
use crate::storage::PageSink;

/// A split tries each of the box's ends as its axis, but in many dimensions only the widest few.
const AXES_TRIED: usize = 6;

pub(crate) struct UiLoader {
    groups: Tiler,
    /// Groups to a word: the merge factor, unless such a word would outgrow a page.
    merged: usize,
    memory: usize,
    workspace: Workspace,
}

impl UiLoader {
    pub fn new(catalog: &Catalog, memory: usize, workspace: &Workspace) -> UiLoader {
        let axes = catalog.axes();
        let merged = (catalog.merge_factor as usize).clamp(1, max_postings(axes));
        let leaf_groups = LEAF_BYTES / word_bytes(axes, merged) * merged;
        let groups = Tiler::new(axes, leaf_groups, memory, workspace);
        UiLoader { groups, merged, memory, workspace: workspace.clone() }
    }

    pub fn push(&mut self, number: Number, corners: &[f32], units: u16) -> Result<()> {
        self.groups.push(corners, bytemuck::bytes_of(&[number, units.into()]))
    }

    pub fn finish(self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        let axes = catalog.axes();
        let mut leaves = BoxTreePacker::new(spec(axes), self.memory / 4, &self.workspace);
        catalog.groups = self.groups.len() as u64;
        self.groups.finish(&mut |cell| {
            let mut words = Vec::new();
            merge(cell, self.merged, &BoxMeasure::new(&cover(cell)), &mut words);
            catalog.words += words.len() as u64;
            leaves.push(&write_leaf(sink, axes, &words)?)
        })?;
        catalog.uitree = leaves.finish(sink)?;
        Ok(())
    }
}

fn posting(group: &Tile<'_>) -> (Number, u16) {
    let [number, units] = Fields(group.payload).take::<[u32; 2]>();
    (number, units as u16)
}

fn cover(groups: &[Tile<'_>]) -> Extent {
    let mut extent = Extent::from_corners(groups[0].corners);
    groups.iter().for_each(|group| extent.cover(group.corners));
    extent
}

/// Halves the groups, in the way that leaves the least weighted area, until each part is a word.
fn merge(groups: &mut [Tile<'_>], merged: usize, measure: &BoxMeasure, words: &mut Vec<Word>) {
    if groups.len() <= merged {
        return words.push(Word::new(cover(groups), groups.iter().map(posting).collect()));
    }
    let at = groups.len().div_ceil(merged) / 2 * merged;
    let mut ends: Vec<usize> = (0..groups[0].corners.len()).collect();
    if ends.len() > AXES_TRIED {
        ends.sort_by_cached_key(|&end| {
            let [low, high] = kd::span(groups.iter().map(|group| group.corners[end].into()));
            std::cmp::Reverse((high - low).to_bits())
        });
        ends.truncate(AXES_TRIED);
    }
    let mut split = |end: usize| -> Size {
        groups.select_nth_unstable_by(at, |a, b| a.corners[end].total_cmp(&b.corners[end]));
        let weighted = |half: &[Tile<'_>]| {
            measure.size(&cover(half)) * half.iter().map(|g| f64::from(posting(g).1)).sum()
        };
        weighted(&groups[..at]) + weighted(&groups[at..])
    };
    let best = ends.into_iter().map(|end| (split(end), end)).min_by(|a, b| a.0.compare(&b.0));
    split(best.map_or(0, |(_, end)| end));
    let (left, right) = groups.split_at_mut(at);
    merge(left, merged, measure, words);
    merge(right, merged, measure, words);
}
