//! A leaf of either tree that has an entry for each object.

use super::request::JoinMethod;
use super::state::JoinState;
use crate::error::Result;
use crate::index::Number;
use crate::index::boxtree::BoxColumns;
use crate::index::rtree::RtreeLeaf;
use crate::index::sketch::SketchAddress;
use crate::index::utree::UtreeLeaf;
use crate::query::Reader;
use crate::storage::{PageId, PageKind, PageSource};

#[derive(Clone, Copy)]
pub(super) struct ObjectLeaf<'a> {
    pub page: PageId,
    pub masses: &'a [f64],
    pub numbers: &'a [Number],
    /// In a U-Tree, further axes follow those of the object's box. They hold its other regions.
    pub boxes: BoxColumns<'a>,
    rtree: Option<RtreeLeaf<'a>>,
}

impl<'a> ObjectLeaf<'a> {
    /// Reads a leaf of the tree that the join's method traverses.
    pub fn read(
        join: &JoinState<'_>,
        pages: &mut Reader<'a>,
        side: usize,
        page: PageId,
    ) -> Result<Self> {
        let axes = join.inputs.space.axes();
        if join.plan.method == JoinMethod::Utree {
            let UtreeLeaf { masses, numbers, regions } =
                UtreeLeaf::parse(pages.on(side).page(page, PageKind::Utree)?, axes)?;
            return Ok(ObjectLeaf { page, masses, numbers, boxes: regions, rtree: None });
        }
        let leaf = RtreeLeaf::parse(pages.on(side).page(page, PageKind::Rtree)?, axes)?;
        let RtreeLeaf { masses, numbers, boxes, .. } = leaf;
        Ok(ObjectLeaf { page, masses, numbers, boxes, rtree: Some(leaf) })
    }

    #[inline]
    pub fn sketch(&self, entry: usize) -> Option<SketchAddress> {
        self.rtree.as_ref()?.sketch(entry)
    }
}
