//! Sketches: the top node of each object's aggregate R-tree, copied beside its R-tree leaf.
//!
//! A sketch is one word that describes the object, and then a node whose frame is the object's box
//! in the leaf. A sketch page belongs to one leaf, so neighbours' sketches are read together.

use super::artree::Layout;
use super::records::WORD_BYTES;
use crate::error::Result;
use crate::geometry::Space;
use crate::storage::{
    BODY_BYTES, NO_PAGE, Page, PageId, PageKind, PageReader, PageSink, PageSource,
};

#[derive(Clone, Copy, Default)]
pub(crate) struct SketchAddress {
    pub page: PageId,
    pub offset: u16,
}

impl SketchAddress {
    #[inline]
    pub fn new(page: PageId, offset: u16) -> Option<SketchAddress> {
        if page == NO_PAGE { None } else { Some(SketchAddress { page, offset }) }
    }

    /// Starts to bring the sketch into the processor's cache, or its start if it is a long one.
    #[inline(always)]
    pub fn prefetch<C>(self, pages: &PageReader<'_, C>) {
        // The descriptor, and 32 boxes of four bytes.
        const PLANAR_SKETCH_BYTES: usize = 136;
        pages.prefetch(self.page, self.offset.into(), PLANAR_SKETCH_BYTES);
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
        // The sketches that share the next page.
        let mut members = Vec::new();
        let mut end = 0;
        while let Some(index) = waiting.next_if(|&i| end + size_of_val(sketches[i]) <= BODY_BYTES) {
            members.push(index);
            addresses[index].offset = end as u16;
            end += size_of_val(sketches[index]);
        }
        let mut page = Page::new(PageKind::Sketch, 0, members.len());
        for &index in &members {
            page.write(addresses[index].offset.into(), sketches[index]);
        }
        let page = sink.put(page)?;
        for index in members {
            addresses[index].page = page;
        }
    }
    Ok(addresses)
}

/// Opens sketches, holding on to the last page.
pub(crate) struct Sketches<P: PageSource> {
    space: Space,
    page: Option<P::Handle>,
    /// The last descriptor and what it means, since neighbours mostly share it.
    decoded: Option<Decoded>,
}

#[derive(Clone, Copy)]
struct Decoded {
    descriptor: u64,
    layout: Layout,
}

impl<P: PageSource> Sketches<P> {
    pub fn new(space: Space) -> Self {
        Sketches { space, page: None, decoded: None }
    }

    /// A whole sketch, out of its page.
    pub fn copy(&mut self, pages: &mut P, address: SketchAddress) -> Result<Vec<u64>> {
        let page = self.page(pages, address.page)?;
        let (layout, words) = self.read(&page, address.offset.into())?;
        Ok(words[..1 + layout.node_words(0)].to_vec())
    }

    #[inline(always)]
    fn page(&mut self, pages: &mut P, id: PageId) -> Result<P::Handle> {
        match &self.page {
            Some(page) if page.id() == id => Ok(page.clone()),
            _ => Ok(self.page.insert(pages.page(id, PageKind::Sketch)?).clone()),
        }
    }

    /// A sketch's layout, and its words with the rest of the page.
    #[inline(always)]
    fn read<'p>(&mut self, page: &'p Page, offset: usize) -> Result<(Layout, &'p [u64])> {
        let descriptor = page.array(offset, 1)?[0];
        let layout = match self.decoded {
            Some(last) if last.descriptor == descriptor => last.layout,
            _ => {
                let layout = match Layout::decode(descriptor, self.space) {
                    Some(layout) if layout.depth() > 0 => layout,
                    _ => return Err(page.damaged("holds a malformed sketch")),
                };
                self.decoded = Some(Decoded { descriptor, layout });
                layout
            }
        };
        Ok((layout, page.array_from(offset, 1 + layout.node_words(0))?))
    }
}

impl<'a, C> Sketches<PageReader<'a, C>> {
    /// A sketch's layout and node. The node runs on to the end of the page, so that whole vectors
    /// can be loaded.
    #[inline(always)]
    pub fn open(
        &mut self,
        pages: &mut PageReader<'a, C>,
        address: SketchAddress,
    ) -> Result<(Layout, &'a [u64])> {
        let page = self.page(pages, address.page)?;
        let (layout, words) = self.read(page, address.offset.into())?;
        Ok((layout, &words[1..]))
    }

    /// The node of a sketch, if it has the layout of the one last opened. That node takes `words`.
    #[inline(always)]
    pub fn open_alike(
        &mut self,
        pages: &mut PageReader<'a, C>,
        address: SketchAddress,
        words: usize,
    ) -> Result<Option<&'a [u64]>> {
        let body: &[u64] = bytemuck::cast_slice(&self.page(pages, address.page)?.body);
        let offset = usize::from(address.offset);
        let last_descriptor = self.decoded.as_ref().map(|last| last.descriptor);
        Ok(match body.get(offset / WORD_BYTES..) {
            Some([descriptor, node @ ..])
                if Some(*descriptor) == last_descriptor
                    && offset % WORD_BYTES == 0
                    && node.len() >= words =>
            {
                Some(node)
            }
            _ => None,
        })
    }
}
