//! A leaf's page: the words' boxes, where each posting list ends, and the postings.

use std::cmp::Reverse;

use super::{WHOLE, spec};
use crate::error::Result;
use crate::geometry::Extent;
use crate::index::Number;
use crate::index::boxtree::{BoxColumns, Branch};
use crate::storage::{BODY_BYTES, Page, PageKind, PageSink};

/// Two bytes may be lost to aligning the postings.
pub(super) const LEAF_BYTES: usize = BODY_BYTES - 2;

pub(super) fn word_bytes(axes: usize, postings: usize) -> usize {
    BoxColumns::box_bytes(axes) + 2 + 6 * postings
}

/// The longest posting list that fits a page.
pub(super) fn max_postings(axes: usize) -> usize {
    (LEAF_BYTES - word_bytes(axes, 0)) / 6
}

#[derive(Clone)]
pub(crate) struct Word {
    pub extent: Extent,
    /// Each object once, with its units, the heaviest first.
    pub postings: Vec<(Number, u16)>,
}

impl Word {
    /// Adds up the postings of the same object, and puts the list in order.
    pub(super) fn new(extent: Extent, mut postings: Vec<(Number, u16)>) -> Word {
        postings.sort_unstable();
        postings.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            kept.1 = kept.1.saturating_add(if same { next.1 } else { 0 });
            same
        });
        postings.sort_by_key(|&(_, units)| Reverse(units));
        Word { extent, postings }
    }

    pub fn is_in_order(&self) -> bool {
        let mut numbers: Vec<Number> = self.postings.iter().map(|posting| posting.0).collect();
        numbers.sort_unstable();
        numbers.is_sorted_by(|a, b| a < b) && self.postings.is_sorted_by(|a, b| a.1 >= b.1)
    }

    pub fn probability(&self) -> f32 {
        self.postings.iter().map(|&(_, units)| u32::from(units)).sum::<u32>() as f32 / WHOLE as f32
    }
}

pub(super) fn write_leaf(sink: &mut impl PageSink, axes: usize, words: &[Word]) -> Result<Branch> {
    let mut page = Page::new(PageKind::Uitree, 0, words.len());
    let offset = BoxColumns::write(&mut page, 0, axes, words.iter().map(|word| &word.extent));
    let ends = words.iter().scan(0, |end, word| {
        *end += word.postings.len() as u16;
        Some(*end)
    });
    let offset = page.write_each(offset, ends).next_multiple_of(4);
    let postings = || words.iter().flat_map(|word| &word.postings);
    let offset = page.write_each(offset, postings().map(|posting| posting.0));
    page.write_each(offset, postings().map(|posting| posting.1));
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
        let (boxes, words) = (BoxColumns::parse(page, 0, axes)?, page.count());
        let ends: &[u16] = page.array(words * BoxColumns::box_bytes(axes), words)?;
        if ends[0] == 0 || !ends.is_sorted_by(|a, b| a < b) {
            return Err(page.damaged("has a word without postings"));
        }
        let (offset, len) =
            ((words * word_bytes(axes, 0)).next_multiple_of(4), ends[words - 1].into());
        let all = Postings {
            numbers: page.array(offset, len)?,
            units: page.array(offset + 4 * len, len)?,
        };
        Ok(UiLeaf { boxes, ends, all })
    }

    /// The number of words.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn words(&self) -> Vec<Word> {
        let word = |index| Word {
            extent: self.boxes.extent(index),
            postings: self.postings(index).iter().collect(),
        };
        (0..self.ends.len()).map(word).collect()
    }

    /// Never empty.
    #[inline]
    pub fn postings(&self, word: usize) -> Postings<'a> {
        let range = word.checked_sub(1).map_or(0, |i| self.ends[i].into())..self.ends[word].into();
        Postings { numbers: &self.all.numbers[range.clone()], units: &self.all.units[range] }
    }
}
