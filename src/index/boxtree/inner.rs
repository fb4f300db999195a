//! An inner node's page: children, weights and boxes.

use super::{BoxColumns, TreeSpec, Weight};
use crate::error::Result;
use crate::geometry::Extent;
use crate::storage::{BODY_BYTES, Page, PageId, PageSink};

/// The bytes of a branch besides its box: its child and its weight.
const CHILD_AND_WEIGHT_BYTES: usize = size_of::<PageId>() + size_of::<f32>();

/// A node as its parent sees it.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub child: PageId,
    pub weight: f32,
    pub extent: Extent,
}

pub(crate) struct InnerNode<'a> {
    pub children: &'a [PageId],
    pub weights: &'a [f32],
    pub boxes: BoxColumns<'a>,
}

impl InnerNode<'_> {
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
    pub(super) fn branch_bytes(self) -> usize {
        CHILD_AND_WEIGHT_BYTES + BoxColumns::box_bytes(self.axes)
    }

    /// The most children that an inner node can have.
    pub fn fanout(self) -> usize {
        BODY_BYTES / self.branch_bytes()
    }

    /// The branch to a node with these entries, of which there must be some.
    pub fn branch<'e>(
        self,
        child: PageId,
        mut entries: impl Iterator<Item = (&'e Extent, f32)>,
    ) -> Branch {
        let (extent, weight) = entries.next().expect("a node is never empty");
        let mut branch = Branch { child, weight, extent: extent.clone() };
        for (extent, weight) in entries {
            branch.extent.cover(extent.corners());
            branch.weight = match self.weight {
                Weight::Largest => branch.weight.max(weight),
                Weight::Sum => branch.weight + weight,
            };
        }
        branch
    }

    pub(crate) fn parse_inner(self, page: &Page) -> Result<InnerNode<'_>> {
        let len = page.count();
        Ok(InnerNode {
            children: page.array(0, len)?,
            weights: page.array(size_of::<PageId>() * len, len)?,
            boxes: BoxColumns::parse(page, CHILD_AND_WEIGHT_BYTES * len, self.axes)?,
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
