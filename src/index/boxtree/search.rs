//! Finds the leaves that a region touches.

use super::{BoxBatch, Scheme};
use crate::error::{Error, Result};
use crate::geometry::{Split, lanes_in};
use crate::index::Root;
use crate::storage::{PageId, PageSource};

/// The leaves whose branches `classify` keeps, in file order, each with whether it lies inside.
///
/// Going level by level reads pages in file order, and shows up a page with two parents.
pub(crate) fn find_leaves(
    pages: &mut impl PageSource,
    scheme: Scheme,
    root: Root,
    mut classify: impl FnMut(&BoxBatch<'_>) -> Split,
) -> Result<Vec<(PageId, bool)>> {
    let mut nodes = if root.is_empty() { Vec::new() } else { vec![(root.page, false)] };
    for level in (1..=root.level()).rev() {
        let mut children = Vec::new();
        for (id, inside) in nodes {
            let page = pages.page(id, scheme.kind)?;
            page.expect_level(level)?;
            let node = scheme.parse_inner(&page)?;
            if inside {
                children.extend(node.children.iter().map(|&child| (child, true)));
                continue;
            }
            for batch in node.boxes.batches() {
                let split = classify(&batch);
                children.extend(lanes_in(split.touching()).map(|lane| {
                    (node.children[batch.first + lane], split.inside >> lane & 1 == 1)
                }));
            }
        }
        children.sort();
        if let Some(pair) = children.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::bad_page(pair[0].0, "has two parents"));
        }
        nodes = children;
    }
    Ok(nodes)
}
