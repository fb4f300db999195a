//! Visits every node, going on past damage.

use super::{Branch, TreeSpec};
use crate::error::Result;
use crate::index::Root;
use crate::storage::{Audit, Page, PageSource};

/// Checks that each branch describes its node. `visit` reads a leaf and returns the branch to it.
pub(crate) fn walk<'a>(
    audit: &mut Audit<'a>,
    spec: TreeSpec,
    root: Root,
    mut visit: impl FnMut(&mut Audit<'a>, &'a Page) -> Result<Branch>,
) -> Result<()> {
    let mut waiting = if root.is_empty() { vec![] } else { vec![(root.page, root.level(), None)] };
    while let Some((id, level, stated)) = waiting.pop() {
        let outcome = audit.page(id, spec.kind).and_then(|page| {
            page.expect_level(level)?;
            let actual = if level == 0 {
                visit(audit, page)?
            } else {
                let branches = spec.parse_inner(page)?.branches();
                let actual = spec.branch(id, branches.iter().map(|b| (&b.extent, b.weight)));
                waiting.extend(branches.into_iter().map(|b| (b.child, level - 1, Some((id, b)))));
                actual
            };
            match stated {
                Some((parent, Branch { extent, weight, .. }))
                    if extent != actual.extent || weight != actual.weight =>
                {
                    Err(page.damaged(format!("does not match its entry in page {parent}")))
                }
                _ => Ok(()),
            }
        });
        audit.survive(outcome)?;
    }
    Ok(())
}
