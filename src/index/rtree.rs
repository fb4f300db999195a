//! The leaves of the R-tree over objects' boxes.

use super::Number;
use super::boxtree::{Branch, Columns, Scheme};
use super::sketch::{self, SketchAddress};
use crate::error::Result;
use crate::geometry::Extent;
use crate::storage::{BODY_BYTES, Page, PageId, PageKind, PageSink};

/// Each branch carries the weight of the heaviest instance below it.
pub(crate) fn scheme(axes: usize) -> Scheme {
    Scheme { kind: PageKind::Rtree, axes, combine: f32::max }
}

/// The most objects that a leaf holds.
pub(super) fn capacity(axes: usize) -> usize {
    BODY_BYTES / (22 + Columns::box_bytes(axes))
}

/// All that the R-tree knows of an object.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub number: Number,
    pub extent: Extent,
    pub mass: f64,
    /// The largest weight of an instance, rounded up.
    pub heaviest: f32,
    /// Empty for an object of few instances.
    pub sketch: Vec<u64>,
}

pub(crate) struct Leaf<'a> {
    pub masses: &'a [f64],
    pub numbers: &'a [Number],
    pub heaviest: &'a [f32],
    pub boxes: Columns<'a>,
    sketch_pages: &'a [PageId],
    sketch_offsets: &'a [u16],
}

impl<'a> Leaf<'a> {
    #[inline]
    pub fn parse(page: &'a Page, axes: usize) -> Result<Leaf<'a>> {
        page.expect_level(0)?;
        let len = page.count();
        Ok(Leaf {
            masses: page.array(0, len)?,
            numbers: page.array(8 * len, len)?,
            heaviest: page.array(12 * len, len)?,
            sketch_pages: page.array(16 * len, len)?,
            boxes: Columns::parse(page, 20 * len, axes)?,
            sketch_offsets: page.array((20 + Columns::box_bytes(axes)) * len, len)?,
        })
    }

    #[inline]
    pub fn sketch(&self, entry: usize) -> Option<SketchAddress> {
        SketchAddress::new(self.sketch_pages[entry], self.sketch_offsets[entry])
    }
}

/// Writes a leaf and its sketch pages.
pub(super) fn write_leaf(
    sink: &mut impl PageSink,
    axes: usize,
    entries: &[Entry],
) -> Result<Branch> {
    let sketches = sketch::write(sink, entries.iter().map(|entry| &entry.sketch[..]))?;
    let mut page = Page::new(PageKind::Rtree, 0, entries.len());
    let offset = page.write_each(0, entries.iter().map(|entry| entry.mass));
    let offset = page.write_each(offset, entries.iter().map(|entry| entry.number));
    let offset = page.write_each(offset, entries.iter().map(|entry| entry.heaviest));
    let offset = page.write_each(offset, sketches.iter().map(|address| address.page));
    let offset = Columns::write(&mut page, offset, axes, entries.iter().map(|entry| &entry.extent));
    page.write_each(offset, sketches.iter().map(|address| address.offset));
    let child = sink.put(page)?;
    Ok(scheme(axes).branch(child, entries.iter().map(|entry| (&entry.extent, entry.heaviest))))
}
