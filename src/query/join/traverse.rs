//! The synchronised traversal of two trees of boxes.

use rustc_hash::FxHashSet;

use crate::error::{Error, Result};
use crate::geometry::{Extent, Proximity, lanes_in};
use crate::index::Root;
use crate::index::boxtree::TreeSpec;
use crate::query::Reader;
use crate::storage::{PageId, PageSource};

/// 2³² over the golden ratio. Multiplying by it scatters consecutive numbers.
const SCATTER: u32 = 0x9e37_79b9;
/// Progress is measured in shares of the left tree. The root has this many, and each node divides
/// its own among its children, so a subtree that is pruned counts without being read.
pub(super) const TOTAL_SHARES: u64 = 1 << 30;

/// A node of the left tree, with the nodes of the right tree that are near it.
struct Visit {
    left: PageId,
    level: u8,
    /// `None` for the root, whose box no parent gives.
    extent: Option<Extent>,
    right: Vec<PageId>,
    right_level: u8,
    shares: u64,
}

pub(super) struct Traversal {
    spec: TreeSpec,
    proximity: Proximity,
    waiting: Vec<Visit>,
    visited: FxHashSet<PageId>,
    /// Whether a node's children are taken in a scattered order. Where ties are settled by id and
    /// ids fall along the tree, each leaf in turn would otherwise beat all before it.
    pub scattered: bool,
    /// The shares of the left nodes that have been pruned or handed out.
    passed_shares: u64,
}

impl Traversal {
    pub fn new(spec: TreeSpec, proximity: Proximity, [left, right]: [Root; 2]) -> Traversal {
        let both = Visit {
            left: left.page,
            level: left.level(),
            extent: None,
            right: vec![right.page],
            right_level: right.level(),
            shares: TOTAL_SHARES,
        };
        let waiting = if left.is_empty() || right.is_empty() { Vec::new() } else { vec![both] };
        Traversal {
            spec,
            proximity,
            waiting,
            visited: FxHashSet::default(),
            scattered: false,
            passed_shares: 0,
        }
    }

    /// How many of the [`TOTAL_SHARES`] lie behind.
    pub fn passed_shares(&self) -> u64 {
        if self.waiting.is_empty() { TOTAL_SHARES } else { self.passed_shares }
    }

    fn pop(&mut self) -> Option<Visit> {
        if !self.scattered {
            return self.waiting.pop();
        }
        let level = self.waiting.last()?.level;
        let siblings =
            (0..self.waiting.len()).rev().take_while(|&at| self.waiting[at].level == level);
        let chosen = siblings.min_by_key(|&at| self.waiting[at].left.wrapping_mul(SCATTER))?;
        Some(self.waiting.swap_remove(chosen))
    }

    /// The next left leaf, with the right leaves near it.
    pub fn next(&mut self, pages: &mut Reader<'_>) -> Result<Option<(PageId, Vec<PageId>)>> {
        while let Some(mut visit) = self.pop() {
            if !self.visited.insert(visit.left) {
                return Err(Error::bad_page(visit.left, "has two parents"));
            }
            // The right side goes down until it is as low as the left's children will be.
            while visit.right_level > visit.level {
                visit.right = self.children_near(
                    pages,
                    &visit.right,
                    visit.right_level,
                    visit.extent.as_ref(),
                )?;
                visit.right_level -= 1;
            }
            if visit.right.is_empty() {
                self.passed_shares += visit.shares;
                continue;
            }
            if visit.level == 0 {
                self.passed_shares += visit.shares;
                return Ok(Some((visit.left, visit.right)));
            }
            let page = pages.on(0).page(visit.left, self.spec.kind)?;
            page.expect_level(visit.level)?;
            let branches = self.spec.parse_inner(page)?.branches();
            let shares = visit.shares / branches.len().max(1) as u64;
            for branch in branches.into_iter().rev() {
                let (right, right_level) = (visit.right.clone(), visit.right_level);
                self.waiting.push(Visit {
                    left: branch.child,
                    level: visit.level - 1,
                    extent: Some(branch.extent),
                    right,
                    right_level,
                    shares,
                });
            }
        }
        Ok(None)
    }

    fn children_near(
        &self,
        pages: &mut Reader<'_>,
        nodes: &[PageId],
        level: u8,
        near: Option<&Extent>,
    ) -> Result<Vec<PageId>> {
        let mut children = Vec::new();
        for &id in nodes {
            let page = pages.on(1).page(id, self.spec.kind)?;
            page.expect_level(level)?;
            let node = self.spec.parse_inner(page)?;
            let Some(near) = near else {
                children.extend_from_slice(node.children);
                continue;
            };
            for batch in node.boxes.batches() {
                let touching = self.proximity.classify(|axis| near.side(axis), &batch).touching();
                children.extend(lanes_in(touching).map(|lane| node.children[batch.first + lane]));
            }
        }
        children.sort_unstable();
        match children.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::bad_page(pair[0], "has two parents")),
            None => Ok(children),
        }
    }
}
