//! Turns a UI-Tree's posting lists round: from the objects of each word to the words of each object.
//!
//! That is done for one leaf of the R-tree at a time. Its objects are neighbours, so one search finds
//! the words of all.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::leaf::ObjectLeaf;
use crate::error::Result;
use crate::geometry::{
    Boxes, Classification, LANES, LaneMask, Lanes, Metric, Proximity, Rect, lanes_in, widen,
};
use crate::index::Number;
use crate::index::boxtree::{BoxBatch, BoxColumns, find_leaves};
use crate::index::uitree::{self, UiLeaf};
use crate::query::Reader;
use crate::query::pairs::{Cacheable, JoinInputs, ObjectCache};
use crate::storage::{PageKind, PageSource};

/// The threads' caches of words get one part in this many of the memory.
const WORDS_PART: usize = 4;
/// What an object takes in a hash table that has just grown.
const PLACE_BYTES: usize = 64;

/// Keeps the words of the latest leaves, since each leaf meets all its neighbours.
pub(super) struct WordCache {
    leaves: ObjectCache<LeafWords>,
}

impl WordCache {
    pub fn new(inputs: &JoinInputs) -> WordCache {
        WordCache { leaves: ObjectCache::new(inputs.memory_per_thread(WORDS_PART)) }
    }

    pub fn get(
        &mut self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
        side: usize,
        leaf: &ObjectLeaf<'_>,
    ) -> Result<Arc<LeafWords>> {
        // A leaf is never empty, and goes by its first object.
        let key = inputs.object_key(side, leaf.numbers[0]);
        self.leaves.get(key, || {
            let postings = find_postings(inputs, pages, side, leaf)?;
            Ok(LeafWords::new(leaf, postings, inputs.space.axes()))
        })
    }
}

/// A posting of one of the leaf's objects.
struct FoundPosting<'a> {
    /// The object's place in the R-tree's leaf.
    entry: usize,
    units: u16,
    /// The boxes of a leaf of the UI-Tree, and the word's place among them.
    word_boxes: BoxColumns<'a>,
    word: usize,
}

/// Every word of an object meets the object's box, so none is missed.
fn find_postings<'a>(
    inputs: &JoinInputs,
    pages: &mut Reader<'a>,
    side: usize,
    leaf: &ObjectLeaf<'_>,
) -> Result<Vec<FoundPosting<'a>>> {
    let axes = inputs.space.axes();
    let entries: FxHashMap<Number, usize> = leaf.numbers.iter().copied().zip(0..).collect();
    let covers: Vec<Rect> = leaf.boxes.batches().map(|batch| batch.cover()).collect();
    let contact = Proximity::new(0.0, Metric::Linf, axes);
    let classify = |batch: &BoxBatch<'_>| {
        let mut crossing = 0;
        for cover in &covers {
            crossing |= contact.classify(|axis| cover.side(axis), batch).touching();
        }
        Classification { inside: 0, crossing }
    };
    let root = inputs.catalogs[side].uitree;
    let mut postings = Vec::new();
    for found in find_leaves(pages.on(side), uitree::spec(axes), root, classify)? {
        let words = UiLeaf::parse(pages.on(side).page(found.page, PageKind::Uitree)?, axes)?;
        for batch in words.boxes.batches() {
            for word in lanes_in(classify(&batch).crossing).map(|lane| batch.first + lane) {
                for (number, units) in words.postings(word).iter() {
                    if let Some(&entry) = entries.get(&number) {
                        postings.push(FoundPosting { entry, units, word_boxes: words.boxes, word });
                    }
                }
            }
        }
    }
    Ok(postings)
}

/// The words of some objects, by column. Those of one object lie together, the heaviest first.
pub(super) struct LeafWords {
    places: FxHashMap<Number, Range<usize>>,
    /// For each axis the low ends, and then the high ones.
    sides: Vec<[Vec<f32>; 2]>,
    units: Vec<u16>,
}

impl LeafWords {
    fn new(leaf: &ObjectLeaf<'_>, mut postings: Vec<FoundPosting<'_>>, axes: usize) -> LeafWords {
        postings.sort_by_key(|posting| (posting.entry, Reverse(posting.units)));
        let mut places = FxHashMap::default();
        for (place, posting) in postings.iter().enumerate() {
            places.entry(leaf.numbers[posting.entry]).or_insert(place..place).end = place + 1;
        }
        // A word also covers other objects' groups. This one's lie in its own box too.
        let clipped = |posting: &FoundPosting<'_>, axis: usize, end: usize| {
            let [low, high] = leaf.boxes.side(posting.entry, axis);
            posting.word_boxes.side(posting.word, axis)[end].max(low).min(high)
        };
        let column =
            |axis, end| postings.iter().map(|posting| clipped(posting, axis, end)).collect();
        LeafWords {
            places,
            sides: (0..axes).map(|axis| [column(axis, 0), column(axis, 1)]).collect(),
            units: postings.iter().map(|posting| posting.units).collect(),
        }
    }

    /// The words of one of the leaf's objects.
    pub fn batches(&self, number: Number) -> impl Iterator<Item = WordBatch<'_>> {
        let Range { start, end } = self.places.get(&number).cloned().unwrap_or_default();
        let batch = move |first| WordBatch { words: self, first, len: LANES.min(end - first) };
        (start..end).step_by(LANES).map(batch)
    }
}

impl Cacheable for LeafWords {
    fn memory(&self) -> usize {
        let word_bytes = BoxColumns::box_bytes(self.sides.len()) + size_of::<u16>();
        self.places.len() * PLACE_BYTES + size_of_val(&*self.sides) + self.units.len() * word_bytes
    }
}

/// Up to [`LANES`] words of one object.
pub(super) struct WordBatch<'a> {
    words: &'a LeafWords,
    first: usize,
    len: usize,
}

impl WordBatch<'_> {
    #[inline]
    pub fn side(&self, lane: usize, axis: usize) -> [f64; 2] {
        let [lows, highs] = &self.words.sides[axis];
        [lows[self.first + lane].into(), highs[self.first + lane].into()]
    }

    /// The object's probability in some of the words.
    #[inline]
    pub fn units_of(&self, lanes: LaneMask) -> u64 {
        lanes_in(lanes).map(|lane| u64::from(self.words.units[self.first + lane])).sum()
    }
}

impl Boxes for WordBatch<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let [lows, highs] = &self.words.sides[axis];
        [widen(&lows[self.first..]), widen(&highs[self.first..])]
    }

    fn rect(&self, lane: usize) -> Rect {
        Rect::from_fn(self.words.sides.len(), |axis| self.side(lane, axis))
    }
}
