//! Visits every node, going on past damage.

use super::node::BtreeNode;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{Audit, Page, PageId, PageKind, PageSource};

/// A node to visit, with what its parent says of it.
struct PendingNode {
    page: PageId,
    level: u8,
    /// `None` for the root, which may start with any key.
    first_key: Option<u64>,
    /// All its keys must be less than this.
    until: u64,
}

/// Checks the tree's invariants, and calls `visit` with each sound leaf in key order.
pub(crate) fn walk<'a>(
    audit: &mut Audit<'a>,
    kind: PageKind,
    root: Root,
    mut visit: impl FnMut(&'a Page, BtreeNode<'a>) -> Result<()>,
) -> Result<()> {
    if root.is_empty() {
        return Ok(());
    }
    let mut stack = vec![PendingNode {
        page: root.page,
        level: root.level(),
        first_key: None,
        until: u64::MAX,
    }];
    while let Some(pending) = stack.pop() {
        let outcome = check_node(audit, kind, &pending, &mut stack, &mut visit);
        audit.note_damage(outcome)?;
    }
    Ok(())
}

/// Visits a leaf, or stacks an inner node's children so that the first comes next.
fn check_node<'a>(
    audit: &mut Audit<'a>,
    kind: PageKind,
    pending: &PendingNode,
    stack: &mut Vec<PendingNode>,
    visit: &mut impl FnMut(&'a Page, BtreeNode<'a>) -> Result<()>,
) -> Result<()> {
    let page = audit.page(pending.page, kind)?;
    page.expect_level(pending.level)?;
    let node = BtreeNode::parse(page)?;
    let keys = node.keys;
    let starts_as_stated = pending.first_key.is_none_or(|first| first == keys[0]);
    let is_rising = keys.iter().chain([&pending.until]).is_sorted_by(|a, b| a < b);
    if !starts_as_stated || !is_rising {
        return Err(page.damaged("has keys out of order"));
    }
    if pending.level == 0 {
        for index in 0..keys.len() {
            node.value(index)?;
        }
        return visit(page, node);
    }
    for index in (0..keys.len()).rev() {
        stack.push(PendingNode {
            page: node.child(index)?,
            level: pending.level - 1,
            first_key: Some(keys[index]),
            until: keys.get(index + 1).copied().unwrap_or(pending.until),
        });
    }
    Ok(())
}
