//! Insertion by Algorithm 1 of the paper, and deletion by its section 3.3.3.

use super::leaf::{LEAF_BYTES, Posting, UiLeaf, Word, max_postings, word_bytes, write_leaf};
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
            word.postings.retain(|posting| !removed.contains(&posting.number));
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
        let target_words = catalog.groups / u64::from(catalog.merge_factor.max(1));
        let should_merge =
            catalog.merge_factor > 1 && catalog.words >= target_words.max(MIN_WORDS_TO_MERGE);
        let word = Word::new(extent.clone(), vec![Posting { number, units }]);
        let weight = word.probability();
        boxtree::insert(
            edit,
            &WordLeaves::new(axes),
            &mut catalog.uitree,
            &extent,
            weight,
            |words| {
                let before = words.len();
                words.push(word);
                if should_merge {
                    merge_most_similar(words, axes);
                }
                catalog.words = catalog.words.saturating_add((words.len() - before) as u64);
            },
        )?;
    }
    Ok(())
}

/// Two words of a leaf, and the weighted area that merging them would add.
#[derive(Clone, Copy)]
struct WordPair {
    earlier: usize,
    later: usize,
    loss: Size,
}

/// The pair that adds the least weighted area (Equation 3). The new word may be one of them.
fn most_similar_pair(words: &[Word]) -> Option<WordPair> {
    let measure = BoxMeasure::around(&words[0].extent, words.iter().map(|word| &word.extent));
    let weights: Vec<f64> = words.iter().map(|word| word.probability().into()).collect();
    let sizes: Vec<Size> = words
        .iter()
        .zip(&weights)
        .map(|(word, &weight)| measure.size(&word.extent) * weight)
        .collect();
    let mut best: Option<WordPair> = None;
    for (later, later_word) in words.iter().enumerate() {
        for (earlier, earlier_word) in words[..later].iter().enumerate() {
            let union = measure.union(&earlier_word.extent, &later_word.extent);
            let merged = union * (weights[earlier] + weights[later]);
            let loss = merged - sizes[earlier] - sizes[later];
            if best.is_none_or(|best| loss.compare(&best.loss).is_lt()) {
                best = Some(WordPair { earlier, later, loss });
            }
        }
    }
    best
}

fn merge_most_similar(words: &mut Vec<Word>, axes: usize) {
    let Some(pair) = most_similar_pair(words) else { return };
    // The later one goes first, so that the earlier one keeps its place.
    let second = words.swap_remove(pair.later);
    let mut first = words.swap_remove(pair.earlier);
    first.extent.cover(second.extent.corners());
    first.postings.extend(second.postings);
    let mut merged = Word::new(first.extent, first.postings);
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
