//! Visits every node, going on past damage.

use super::node::BtreeNode;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{Audit, Page, PageKind, PageSource};

/// Checks the tree's invariants, and calls `visit` with each sound leaf in key order.
pub(crate) fn walk<'a>(
    audit: &mut Audit<'a>,
    kind: PageKind,
    root: Root,
    mut visit: impl FnMut(&'a Page, BtreeNode<'a>) -> Result<()>,
) -> Result<()> {
    // Each node with its level, the key that it must start with, and the key that it must stay under.
    let mut waiting =
        if root.is_empty() { vec![] } else { vec![(root.page, root.level(), None, u64::MAX)] };
    while let Some((id, level, first, until)) = waiting.pop() {
        let outcome = audit.page(id, kind).and_then(|page| {
            page.expect_level(level)?;
            let node = BtreeNode::parse(page)?;
            let keys = node.keys;
            if first.is_some_and(|first| first != keys[0])
                || !keys.iter().chain([&until]).is_sorted_by(|a, b| a < b)
            {
                return Err(page.damaged("has keys out of order"));
            }
            if level == 0 {
                (0..keys.len()).try_for_each(|index| node.value(index).map(drop))?;
                return visit(page, node);
            }
            for index in (0..keys.len()).rev() {
                let until = keys.get(index + 1).copied().unwrap_or(until);
                waiting.push((node.child(index)?, level - 1, Some(keys[index]), until));
            }
            Ok(())
        });
        audit.survive(outcome)?;
    }
    Ok(())
}
