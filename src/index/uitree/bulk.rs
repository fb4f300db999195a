//! Builds the tree by merging neighbouring groups directly, a leaf at a time.

use super::leaf::{LEAF_BYTES, Posting, Word, max_postings, word_bytes, write_leaf};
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
    /// The merge factor, unless such a word would outgrow a page.
    groups_per_word: usize,
    memory: usize,
    workspace: Workspace,
}

impl UiLoader {
    pub fn new(catalog: &Catalog, memory: usize, workspace: &Workspace) -> UiLoader {
        let axes = catalog.axes();
        let groups_per_word = (catalog.merge_factor as usize).clamp(1, max_postings(axes));
        let leaf_groups = LEAF_BYTES / word_bytes(axes, groups_per_word) * groups_per_word;
        let groups = Tiler::new(axes, leaf_groups, memory, workspace);
        UiLoader { groups, groups_per_word, memory, workspace: workspace.clone() }
    }

    pub fn push(&mut self, number: Number, corners: &[f32], units: u16) -> Result<()> {
        self.groups.push(corners, bytemuck::bytes_of(&[number.get(), units.into()]))
    }

    pub fn finish(self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        let axes = catalog.axes();
        let mut leaves = BoxTreePacker::new(spec(axes), self.memory / 4, &self.workspace);
        catalog.groups = self.groups.len() as u64;
        self.groups.finish(&mut |cell| {
            let mut words = Vec::new();
            merge(cell, self.groups_per_word, &BoxMeasure::new(&cover(cell)), &mut words);
            catalog.words += words.len() as u64;
            leaves.push(&write_leaf(sink, axes, &words)?)
        })?;
        catalog.uitree = leaves.finish(sink)?;
        Ok(())
    }
}

fn posting(group: &Tile<'_>) -> Posting {
    let [number, units] = Fields(group.payload).take::<[u32; 2]>();
    Posting { number: Number::new(number), units: units as u16 }
}

fn cover(groups: &[Tile<'_>]) -> Extent {
    let mut extent = Extent::from_corners(groups[0].corners);
    for group in groups {
        extent.cover(group.corners);
    }
    extent
}

/// Halves the groups, in the way that leaves the least weighted area, until each part is a word.
fn merge(
    groups: &mut [Tile<'_>],
    groups_per_word: usize,
    measure: &BoxMeasure,
    words: &mut Vec<Word>,
) {
    if groups.len() <= groups_per_word {
        words.push(Word::new(cover(groups), groups.iter().map(posting).collect()));
        return;
    }
    let word_count = groups.len().div_ceil(groups_per_word);
    let cut = word_count / 2 * groups_per_word;
    let mut best_end = 0;
    let mut best_size: Option<Size> = None;
    for end in ends_to_try(groups) {
        partition(groups, cut, end);
        let size = weighted_size(&groups[..cut], measure) + weighted_size(&groups[cut..], measure);
        if best_size.is_none_or(|best| size.compare(&best).is_lt()) {
            best_end = end;
            best_size = Some(size);
        }
    }
    partition(groups, cut, best_end);
    let (left, right) = groups.split_at_mut(cut);
    merge(left, groups_per_word, measure, words);
    merge(right, groups_per_word, measure, words);
}

/// The ends of the boxes by which to split, as places among their corners.
fn ends_to_try(groups: &[Tile<'_>]) -> Vec<usize> {
    let mut ends: Vec<usize> = (0..groups[0].corners.len()).collect();
    if ends.len() > AXES_TRIED {
        ends.sort_by_cached_key(|&end| {
            let [low, high] = kd::span(groups.iter().map(|group| group.corners[end].into()));
            std::cmp::Reverse((high - low).to_bits())
        });
        ends.truncate(AXES_TRIED);
    }
    ends
}

/// Moves the `cut` groups that are lowest in one end of their boxes to the front.
fn partition(groups: &mut [Tile<'_>], cut: usize, end: usize) {
    groups.select_nth_unstable_by(cut, |a, b| a.corners[end].total_cmp(&b.corners[end]));
}

fn weighted_size(groups: &[Tile<'_>], measure: &BoxMeasure) -> Size {
    let units: f64 = groups.iter().map(|group| f64::from(posting(group).units)).sum();
    measure.size(&cover(groups)) * units
}
