//! Insertion by Algorithm 1 of the paper, and deletion by its section 3.3.3.

use super::leaf::{LEAF_BYTES, UiLeaf, Word, max_postings, word_bytes, write_leaf};
use super::{UiGroup, spec};
use crate::error::Result;
use crate::geometry::Extent;
use crate::index::boxtree::{
    self, BoxMeasure, Branch, Footprint, Leaves, Nodes, NumberSet, RemovalQueue, Size, TreeSpec,
};
use crate::index::{Catalog, Number};
use crate::storage::{Edit, Page};

/// The paper starts merging once the tree has all the words it will ever have. Here that number
/// grows with the data, so a small tree waits: its words would span whole objects, and never shrink.
const MIN_WORDS_TO_MERGE: u64 = 256;

struct WordLeaves {
    axes: usize,
    words_emptied: u64,
}

impl WordLeaves {
    fn new(axes: usize) -> WordLeaves {
        WordLeaves { axes, words_emptied: 0 }
    }
}

impl Nodes for WordLeaves {
    type Entry = Word;
    const ROOM: usize = LEAF_BYTES;

    fn spec(&self) -> TreeSpec {
        spec(self.axes)
    }

    fn footprint<'e>(&self, word: &'e Word) -> Footprint<'e> {
        Footprint {
            extent: &word.extent,
            weight: word.probability(),
            bytes: word_bytes(self.axes, word.postings.len()),
        }
    }

    fn unpack(&self, _: &mut Edit, page: &Page) -> Result<Vec<Word>> {
        Ok(UiLeaf::parse(page, self.axes)?.words())
    }

    fn write(&self, edit: &mut Edit, words: &[Word]) -> Result<Branch> {
        write_leaf(edit, self.axes, words)
    }
}

impl Leaves for WordLeaves {
    fn numbers<'p>(&self, page: &'p Page) -> Result<&'p [Number]> {
        Ok(UiLeaf::parse(page, self.axes)?.all.numbers)
    }

    fn may_hold(&self, branch: &Extent, object: &Extent) -> bool {
        branch.intersects(object)
    }

    /// The words that held the postings keep their boxes.
    fn strip(&mut self, words: &mut Vec<Word>, removed: &NumberSet) {
        let before = words.len();
        words.retain_mut(|word| {
            word.postings.retain(|(number, _)| !removed.contains(number));
            !word.postings.is_empty()
        });
        self.words_emptied += (before - words.len()) as u64;
    }
}

pub(crate) fn insert(
    edit: &mut Edit,
    catalog: &mut Catalog,
    number: Number,
    groups: Vec<UiGroup>,
) -> Result<()> {
    let axes = catalog.axes();
    for UiGroup { extent, units } in groups {
        catalog.groups = catalog.groups.saturating_add(1);
        let allowed = catalog.groups / u64::from(catalog.merge_factor.max(1));
        let merging = catalog.merge_factor > 1 && catalog.words >= allowed.max(MIN_WORDS_TO_MERGE);
        let word = Word::new(extent.clone(), vec![(number, units)]);
        let place = (&extent, word.probability());
        boxtree::insert(edit, &WordLeaves::new(axes), &mut catalog.uitree, place, |words| {
            let before = words.len();
            words.push(word);
            if merging {
                merge_most_similar(words, axes);
            }
            catalog.words = catalog.words.saturating_add((words.len() - before) as u64);
        })?;
    }
    Ok(())
}

/// Merges the pair that adds the least weighted area (Equation 3). The new word may be one of them.
fn merge_most_similar(words: &mut Vec<Word>, axes: usize) {
    let measure = BoxMeasure::around(&words[0].extent, words.iter().map(|word| &word.extent));
    let weights: Vec<f64> = words.iter().map(|word| word.probability().into()).collect();
    let own: Vec<Size> =
        words.iter().zip(&weights).map(|(w, &p)| measure.size(&w.extent) * p).collect();
    let mut best: Option<(Size, usize, usize)> = None;
    for (b, second) in words.iter().enumerate() {
        for (a, first) in words[..b].iter().enumerate() {
            let merged = measure.union(&first.extent, &second.extent) * (weights[a] + weights[b]);
            let loss = merged - own[a] - own[b];
            if best.is_none_or(|best| loss.compare(&best.0).is_lt()) {
                best = Some((loss, a, b));
            }
        }
    }
    let Some((_, a, b)) = best else { return };
    let (second, Word { mut extent, mut postings }) = (words.swap_remove(b), words.swap_remove(a));
    extent.cover(second.extent.corners());
    postings.extend(second.postings);
    let mut merged = Word::new(extent, postings);
    if merged.postings.len() > max_postings(axes) {
        let postings = merged.postings.split_off(merged.postings.len() / 2);
        words.push(Word { extent: merged.extent.clone(), postings });
    }
    words.push(merged);
}

pub(crate) fn remove(
    edit: &mut Edit,
    catalog: &mut Catalog,
    queue: &mut RemovalQueue,
) -> Result<()> {
    let mut leaves = WordLeaves::new(catalog.axes());
    queue.apply(edit, &mut leaves, &mut catalog.uitree)?;
    catalog.words = catalog.words.saturating_sub(leaves.words_emptied);
    Ok(())
}
