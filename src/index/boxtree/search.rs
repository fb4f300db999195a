//! Finds the leaves that a region touches.

use super::{BoxBatch, TreeSpec};
use crate::error::{Error, Result};
use crate::geometry::{Classification, lanes_in};
use crate::index::Root;
use crate::storage::{PageId, PageSource};

/// A node that the region touches. These order by their pages.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FoundNode {
    pub page: PageId,
    /// Whether its whole box lies inside the region.
    pub is_inside: bool,
}

/// The leaves whose branches `classify` keeps, in file order.
///
/// Going level by level reads pages in file order, and shows up a page with two parents.
pub(crate) fn find_leaves(
    pages: &mut impl PageSource,
    spec: TreeSpec,
    root: Root,
    mut classify: impl FnMut(&BoxBatch<'_>) -> Classification,
) -> Result<Vec<FoundNode>> {
    if root.is_empty() {
        return Ok(Vec::new());
    }
    let mut nodes = vec![FoundNode { page: root.page, is_inside: false }];
    for level in (1..=root.level()).rev() {
        let mut children = Vec::new();
        for found in nodes {
            let page = pages.page(found.page, spec.kind)?;
            page.expect_level(level)?;
            let node = spec.parse_inner(&page)?;
            if found.is_inside {
                let inside = |&page: &PageId| FoundNode { page, is_inside: true };
                children.extend(node.children.iter().map(inside));
                continue;
            }
            for batch in node.boxes.batches() {
                let split = classify(&batch);
                children.extend(lanes_in(split.touching()).map(|lane| FoundNode {
                    page: node.children[batch.first + lane],
                    is_inside: split.inside >> lane & 1 == 1,
                }));
            }
        }
        children.sort();
        if let Some(pair) = children.windows(2).find(|pair| pair[0].page == pair[1].page) {
            return Err(Error::bad_page(pair[0].page, "has two parents"));
        }
        nodes = children;
    }
    Ok(nodes)
}
