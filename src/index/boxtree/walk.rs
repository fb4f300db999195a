//! Visits every node, going on past damage.

use super::{Branch, TreeSpec};
use crate::error::Result;
use crate::index::Root;
use crate::storage::{Audit, Page, PageId, PageSource};

/// A node to visit.
struct PendingBranch {
    page: PageId,
    level: u8,
    /// `None` for the root.
    parent: Option<ParentEntry>,
}

/// What a parent's page says of a node.
struct ParentEntry {
    page: PageId,
    branch: Branch,
}

/// Checks that each branch describes its node. `visit` reads a leaf and returns the branch to it.
pub(crate) fn walk<'a>(
    audit: &mut Audit<'a>,
    spec: TreeSpec,
    root: Root,
    mut visit: impl FnMut(&mut Audit<'a>, &'a Page) -> Result<Branch>,
) -> Result<()> {
    if root.is_empty() {
        return Ok(());
    }
    let mut stack = vec![PendingBranch { page: root.page, level: root.level(), parent: None }];
    while let Some(pending) = stack.pop() {
        let outcome = check_node(audit, spec, pending, &mut stack, &mut visit);
        audit.note_damage(outcome)?;
    }
    Ok(())
}

/// Visits a leaf or stacks an inner node's children, and compares the node with its parent's entry.
fn check_node<'a>(
    audit: &mut Audit<'a>,
    spec: TreeSpec,
    pending: PendingBranch,
    stack: &mut Vec<PendingBranch>,
    visit: &mut impl FnMut(&mut Audit<'a>, &'a Page) -> Result<Branch>,
) -> Result<()> {
    let page = audit.page(pending.page, spec.kind)?;
    page.expect_level(pending.level)?;
    let actual = if pending.level == 0 {
        visit(audit, page)?
    } else {
        let branches = spec.parse_inner(page)?.branches();
        let entries = branches.iter().map(|branch| (&branch.extent, branch.weight));
        let actual = spec.branch(pending.page, entries);
        for branch in branches {
            stack.push(PendingBranch {
                page: branch.child,
                level: pending.level - 1,
                parent: Some(ParentEntry { page: pending.page, branch }),
            });
        }
        actual
    };
    let Some(parent) = pending.parent else { return Ok(()) };
    if parent.branch.extent != actual.extent || parent.branch.weight != actual.weight {
        return Err(page.damaged(format!("does not match its entry in page {}", parent.page)));
    }
    Ok(())
}
