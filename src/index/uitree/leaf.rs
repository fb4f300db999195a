//! A leaf's page: the words' boxes, where each posting list ends, and the postings.

use std::cmp::Reverse;
use std::ops::Range;

use super::{WHOLE, spec};
use crate::error::Result;
use crate::geometry::Extent;
use crate::index::Number;
use crate::index::boxtree::{BoxColumns, Branch};
use crate::storage::{BODY_BYTES, Page, PageKind, PageSink};

/// Two bytes may be lost to aligning the postings.
pub(super) const LEAF_BYTES: usize = BODY_BYTES - 2;

/// A word stores where its posting list ends.
const LIST_END_BYTES: usize = size_of::<u16>();
/// A posting is an object's number and its units.
const POSTING_BYTES: usize = size_of::<Number>() + size_of::<u16>();

pub(super) fn word_bytes(axes: usize, postings: usize) -> usize {
    BoxColumns::box_bytes(axes) + LIST_END_BYTES + POSTING_BYTES * postings
}

/// The longest posting list that fits a page.
pub(super) fn max_postings(axes: usize) -> usize {
    (LEAF_BYTES - word_bytes(axes, 0)) / POSTING_BYTES
}

/// One object's probability within a word. These order by their objects.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Posting {
    pub number: Number,
    pub units: u16,
}

#[derive(Clone)]
pub(crate) struct Word {
    pub extent: Extent,
    /// Each object once, the heaviest first.
    pub postings: Vec<Posting>,
}

impl Word {
    /// Adds up the postings of the same object, and puts the list in order.
    pub(super) fn new(extent: Extent, mut postings: Vec<Posting>) -> Word {
        postings.sort_unstable();
        postings.dedup_by(|next, kept| {
            let is_same_object = next.number == kept.number;
            if is_same_object {
                kept.units = kept.units.saturating_add(next.units);
            }
            is_same_object
        });
        postings.sort_by_key(|posting| Reverse(posting.units));
        Word { extent, postings }
    }

    pub fn is_in_order(&self) -> bool {
        let mut numbers: Vec<Number> = self.postings.iter().map(|posting| posting.number).collect();
        numbers.sort_unstable();
        numbers.is_sorted_by(|a, b| a < b) && self.postings.is_sorted_by(|a, b| a.units >= b.units)
    }

    pub fn probability(&self) -> f32 {
        let units: u32 = self.postings.iter().map(|posting| u32::from(posting.units)).sum();
        units as f32 / WHOLE as f32
    }
}

pub(super) fn write_leaf(sink: &mut impl PageSink, axes: usize, words: &[Word]) -> Result<Branch> {
    let mut page = Page::new(PageKind::Uitree, 0, words.len());
    let offset = BoxColumns::write(&mut page, 0, axes, words.iter().map(|word| &word.extent));
    let mut end = 0;
    let ends = words.iter().map(|word| {
        end += word.postings.len() as u16;
        end
    });
    let offset = page.write_each(offset, ends).next_multiple_of(size_of::<Number>());
    let postings = || words.iter().flat_map(|word| &word.postings);
    let offset = page.write_each(offset, postings().map(|posting| posting.number));
    page.write_each(offset, postings().map(|posting| posting.units));
    let child = sink.put(page)?;
    Ok(spec(axes).branch(child, words.iter().map(|word| (&word.extent, word.probability()))))
}

pub(crate) struct UiLeaf<'a> {
    pub boxes: BoxColumns<'a>,
    ends: &'a [u16],
    pub(super) all: Postings<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Postings<'a> {
    pub numbers: &'a [Number],
    pub units: &'a [u16],
}

impl Postings<'_> {
    pub fn iter(&self) -> impl Iterator<Item = (Number, u16)> {
        self.numbers.iter().copied().zip(self.units.iter().copied())
    }
}

impl<'a> UiLeaf<'a> {
    pub fn parse(page: &'a Page, axes: usize) -> Result<UiLeaf<'a>> {
        page.expect_level(0)?;
        let boxes = BoxColumns::parse(page, 0, axes)?;
        let words = page.count();
        let ends: &[u16] = page.array(words * BoxColumns::box_bytes(axes), words)?;
        if ends[0] == 0 || !ends.is_sorted_by(|a, b| a < b) {
            return Err(page.damaged("has a word without postings"));
        }
        let offset = (words * word_bytes(axes, 0)).next_multiple_of(size_of::<Number>());
        let len = usize::from(ends[words - 1]);
        let all = Postings {
            numbers: page.array(offset, len)?,
            units: page.array(offset + size_of::<Number>() * len, len)?,
        };
        Ok(UiLeaf { boxes, ends, all })
    }

    pub fn words(&self) -> Vec<Word> {
        let word = |index| Word {
            extent: self.boxes.extent(index),
            postings: self
                .postings(index)
                .iter()
                .map(|(number, units)| Posting { number, units })
                .collect(),
        };
        (0..self.ends.len()).map(word).collect()
    }

    /// Never empty.
    #[inline]
    pub fn postings(&self, word: usize) -> Postings<'a> {
        self.postings_of(word..word + 1)
    }

    /// The lists of some consecutive words, one after the other.
    #[inline]
    pub fn postings_of(&self, words: Range<usize>) -> Postings<'a> {
        let start = if words.start == 0 { 0 } else { usize::from(self.ends[words.start - 1]) };
        let range = start..usize::from(self.ends[words.end - 1]);
        Postings { numbers: &self.all.numbers[range.clone()], units: &self.all.units[range] }
    }
}
