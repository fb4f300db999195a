//! An inner node's page: children, weights and boxes.

use super::{BoxColumns, TreeSpec, Weight};
use crate::error::Result;
use crate::geometry::Extent;
use crate::storage::{BODY_BYTES, Page, PageId, PageSink};

/// A node as its parent sees it.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub child: PageId,
    pub weight: f32,
    pub extent: Extent,
}

pub(crate) struct Inner<'a> {
    pub children: &'a [PageId],
    pub weights: &'a [f32],
    pub boxes: BoxColumns<'a>,
}

impl Inner<'_> {
    pub fn branches(&self) -> Vec<Branch> {
        let branch = |index| Branch {
            child: self.children[index],
            weight: self.weights[index],
            extent: self.boxes.extent(index),
        };
        (0..self.children.len()).map(branch).collect()
    }
}

impl TreeSpec {
    /// The most children that an inner node can have.
    pub fn fanout(self) -> usize {
        BODY_BYTES / (8 + BoxColumns::box_bytes(self.axes))
    }

    /// The branch to a node with these entries, of which there must be some.
    pub fn branch<'e>(
        self,
        child: PageId,
        mut entries: impl Iterator<Item = (&'e Extent, f32)>,
    ) -> Branch {
        let (extent, weight) = entries.next().expect("a node is never empty");
        entries.fold(Branch { child, weight, extent: extent.clone() }, |mut all, entry| {
            all.extent.cover(entry.0.corners());
            all.weight = match self.weight {
                Weight::Largest => all.weight.max(entry.1),
                Weight::Sum => all.weight + entry.1,
            };
            all
        })
    }

    pub(crate) fn parse_inner(self, page: &Page) -> Result<Inner<'_>> {
        let len = page.count();
        Ok(Inner {
            children: page.array(0, len)?,
            weights: page.array(4 * len, len)?,
            boxes: BoxColumns::parse(page, 8 * len, self.axes)?,
        })
    }

    pub(super) fn write_inner(
        self,
        sink: &mut impl PageSink,
        level: u8,
        branches: &[Branch],
    ) -> Result<Branch> {
        let mut page = Page::new(self.kind, level, branches.len());
        let offset = page.write_each(0, branches.iter().map(|branch| branch.child));
        let offset = page.write_each(offset, branches.iter().map(|branch| branch.weight));
        BoxColumns::write(
            &mut page,
            offset,
            self.axes,
            branches.iter().map(|branch| &branch.extent),
        );
        let entries = branches.iter().map(|branch| (&branch.extent, branch.weight));
        Ok(self.branch(sink.put(page)?, entries))
    }
}
