//! Sketches: the top node of each object's aggregate R-tree, copied beside its R-tree leaf.
//!
//! A sketch is one word that describes the object, and then a node whose frame is the object's box
//! in the leaf. A sketch page belongs to one leaf, so neighbours' sketches are read together.

use super::artree::{Layout, Node};
use crate::error::Result;
use crate::geometry::{Rect, Space};
use crate::storage::{BODY_BYTES, NO_PAGE, Page, PageId, PageKind, PageSink, PageSource};

#[derive(Clone, Copy, Default)]
pub(crate) struct SketchAddress {
    pub page: PageId,
    pub offset: u16,
}

impl SketchAddress {
    #[inline]
    pub fn new(page: PageId, offset: u16) -> Option<SketchAddress> {
        (page != NO_PAGE).then_some(SketchAddress { page, offset })
    }

    /// Starts to bring the sketch into the processor's cache, or its start if it is a long one.
    #[inline(always)]
    pub fn prefetch(self, pages: &impl PageSource) {
        const PLANAR_SKETCH_BYTES: usize = 136;
        let start = usize::from(self.offset);
        pages.prefetch(self.page, start..start + PLANAR_SKETCH_BYTES);
    }
}

/// Packs the sketches into new pages. An empty one gets the address of no page.
pub(super) fn write<'s>(
    sink: &mut impl PageSink,
    sketches: impl Iterator<Item = &'s [u64]>,
) -> Result<Vec<SketchAddress>> {
    let sketches: Vec<&[u64]> = sketches.collect();
    let mut addresses = vec![SketchAddress::default(); sketches.len()];
    let mut waiting = (0..sketches.len()).filter(|&index| !sketches[index].is_empty()).peekable();
    while waiting.peek().is_some() {
        let (mut members, mut end) = (Vec::new(), 0);
        while let Some(index) = waiting.next_if(|&i| end + size_of_val(sketches[i]) <= BODY_BYTES) {
            members.push((index, end));
            end += size_of_val(sketches[index]);
        }
        let mut page = Page::new(PageKind::Sketch, 0, members.len());
        for &(index, offset) in &members {
            page.write(offset, sketches[index]);
        }
        let page = sink.put(page)?;
        for (index, offset) in members {
            addresses[index] = SketchAddress { page, offset: offset as u16 };
        }
    }
    Ok(addresses)
}

pub(crate) struct Sketch<'a> {
    pub layout: &'a Layout,
    pub words: &'a [u64],
}

impl Sketch<'_> {
    #[inline]
    pub fn node<'a>(&'a self, frame: &'a Rect) -> Node<'a> {
        Node::new(self.layout, self.layout.root(), frame, &self.words[1..])
    }
}

/// Opens sketches, holding on to the last page.
pub(crate) struct Sketches<P: PageSource> {
    space: Space,
    page: Option<P::Handle>,
    /// The last first word and what it means, since neighbours mostly share it.
    decoded: Option<(u64, Layout)>,
}

impl<P: PageSource> Sketches<P> {
    pub fn new(space: Space) -> Self {
        Sketches { space, page: None, decoded: None }
    }

    #[inline(always)]
    pub fn open(&mut self, pages: &mut P, address: SketchAddress) -> Result<Sketch<'_>> {
        let held = self.page.take().filter(|page| page.id() == address.page);
        let page = held.map_or_else(|| pages.page(address.page, PageKind::Sketch), Ok)?;
        let page: &Page = self.page.insert(page);
        let offset = address.offset.into();
        let word = page.array::<u64>(offset, 1)?[0];
        if self.decoded.as_ref().is_none_or(|known| known.0 != word) {
            let layout = Layout::decode(word, self.space).filter(|layout| layout.depth() > 0);
            self.decoded = layout.map(|layout| (word, layout));
        }
        let (_, layout) =
            self.decoded.as_ref().ok_or_else(|| page.damaged("holds a malformed sketch"))?;
        Ok(Sketch { layout, words: page.array(offset, 1 + layout.node_words(0))? })
    }
}
