//! The synchronised traversal of two R-trees, or of two U-Trees.
//!
//! A U-Tree's entry begins with the axes of its bounding box, and only those are compared.

use rustc_hash::FxHashSet;

use super::{JoinInputs, LEFT, RIGHT};
use crate::error::{Error, Result};
use crate::geometry::{Boxes, Extent, Proximity, Rect, lanes_in};
use crate::index::Root;
use crate::index::boxtree::{BoxColumns, TreeSpec};
use crate::index::rtree::RtreeLeaf;
use crate::index::utree::{SHARES, UtreeLeaf};
use crate::query::Reader;
use crate::storage::{PageId, PageKind, PageSource};

/// 2³² over the golden ratio. Multiplying by it scatters consecutive numbers.
const SCATTER: u32 = 0x9e37_79b9;
/// Progress is measured in shares of the left tree. The root has this many, and each node divides
/// its shares among its children, so a subtree that is pruned counts without being read.
const TOTAL_SHARES: u64 = 1 << 30;
/// A left node that is near more entries of one right node than this may be mostly empty space, as
/// those of a sparse file are. Each of its own entries is then tested.
const FEW_ENTRIES: usize = 12;

/// A leaf of the left tree, with the leaves of the right tree that are near it.
pub(in crate::query) struct NearLeaves {
    pub left: PageId,
    pub right: Vec<PageId>,
}

/// A node of the left tree, with the nodes of the right tree that may be near it.
struct Visit {
    left: PageId,
    left_level: u8,
    /// `None` for the root, whose box no parent gives.
    left_extent: Option<Extent>,
    right: Vec<PageId>,
    right_level: u8,
    shares: u64,
}

pub(in crate::query) struct Traversal {
    spec: TreeSpec,
    proximity: Proximity,
    stack: Vec<Visit>,
    /// A damaged tree could lead to a left node twice.
    visited: FxHashSet<PageId>,
    /// Whether a node's children are taken in a scattered order. Where ties are settled by id and
    /// ids fall along the tree, each leaf in turn would otherwise beat all before it.
    pub is_scattered: bool,
    /// The shares of the left nodes that have been pruned or handed out.
    passed_shares: u64,
}

impl Traversal {
    pub fn new(spec: TreeSpec, proximity: Proximity, [left, right]: [Root; 2]) -> Traversal {
        let mut stack = Vec::new();
        if !left.is_empty() && !right.is_empty() {
            stack.push(Visit {
                left: left.page,
                left_level: left.level(),
                left_extent: None,
                right: vec![right.page],
                right_level: right.level(),
                shares: TOTAL_SHARES,
            });
        }
        Traversal {
            spec,
            proximity,
            stack,
            visited: FxHashSet::default(),
            is_scattered: false,
            passed_shares: 0,
        }
    }

    /// The next left leaf that has right leaves near it. Each call reports the progress.
    pub fn next(
        &mut self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
    ) -> Result<Option<NearLeaves>> {
        let leaves = self.find_leaves(pages)?;
        if self.stack.is_empty() {
            // This includes the remainders of dividing the shares.
            self.passed_shares = TOTAL_SHARES;
        }
        inputs.report_progress(self.passed_shares, Some(TOTAL_SHARES));
        Ok(leaves)
    }

    fn find_leaves(&mut self, pages: &mut Reader<'_>) -> Result<Option<NearLeaves>> {
        while let Some(mut visit) = self.pop() {
            if !self.visited.insert(visit.left) {
                return Err(Error::bad_page(visit.left, "has two parents"));
            }
            // The right side goes down until it is as low as the left.
            while visit.right_level > visit.left_level {
                visit.right = self.near_right_children(pages, &visit)?;
                visit.right_level -= 1;
            }
            if visit.right.is_empty() {
                self.passed_shares += visit.shares;
                continue;
            }
            if visit.left_level == 0 {
                self.passed_shares += visit.shares;
                return Ok(Some(NearLeaves { left: visit.left, right: visit.right }));
            }
            self.push_left_children(pages, &visit)?;
        }
        Ok(None)
    }

    fn pop(&mut self) -> Option<Visit> {
        if !self.is_scattered {
            return self.stack.pop();
        }
        let stack = &self.stack;
        let level = stack.last()?.left_level;
        let siblings = (0..stack.len()).rev().take_while(|&index| stack[index].left_level == level);
        let chosen = siblings.min_by_key(|&index| stack[index].left.get().wrapping_mul(SCATTER))?;
        Some(self.stack.swap_remove(chosen))
    }

    fn push_left_children(&mut self, pages: &mut Reader<'_>, visit: &Visit) -> Result<()> {
        let page = pages.on(LEFT).page(visit.left, self.spec.kind)?;
        page.expect_level(visit.left_level)?;
        let branches = self.spec.parse_inner(page)?.branches();
        let shares = visit.shares / branches.len().max(1) as u64;
        // In reverse, so that the first child is popped first.
        for branch in branches.into_iter().rev() {
            self.stack.push(Visit {
                left: branch.child,
                left_level: visit.left_level - 1,
                left_extent: Some(branch.extent),
                right: visit.right.clone(),
                right_level: visit.right_level,
                shares,
            });
        }
        Ok(())
    }

    /// The children of the right nodes that are near the left node, in the order of their pages.
    fn near_right_children(&self, pages: &mut Reader<'_>, visit: &Visit) -> Result<Vec<PageId>> {
        let mut children = Vec::new();
        for &id in &visit.right {
            let page = pages.on(RIGHT).page(id, self.spec.kind)?;
            page.expect_level(visit.right_level)?;
            let node = self.spec.parse_inner(page)?;
            let mut entries = self.entries_near(visit.left_extent.as_ref(), node.boxes);
            if entries.len() > FEW_ENTRIES {
                let left_boxes = self.left_boxes(pages, visit)?;
                entries.retain(|&entry| self.is_near_any(&node.boxes.rect(entry), left_boxes));
            }
            children.extend(entries.into_iter().map(|entry| node.children[entry]));
        }
        children.sort_unstable();
        match children.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::bad_page(pair[0], "has two parents")),
            None => Ok(children),
        }
    }

    fn entries_near(&self, extent: Option<&Extent>, boxes: BoxColumns<'_>) -> Vec<usize> {
        let mut entries = Vec::new();
        for batch in boxes.batches() {
            let touching = match extent {
                Some(extent) => {
                    self.proximity.classify(|axis| extent.side(axis), &batch).touching()
                }
                None => batch.lanes(),
            };
            entries.extend(lanes_in(touching).map(|lane| batch.first + lane));
        }
        entries
    }

    fn is_near_any(&self, rect: &Rect, boxes: BoxColumns<'_>) -> bool {
        let mut batches = boxes.batches();
        batches.any(|batch| self.proximity.classify(|axis| rect.side(axis), &batch).touching() != 0)
    }

    /// The boxes of the left node's entries.
    fn left_boxes<'a>(&self, pages: &mut Reader<'a>, visit: &Visit) -> Result<BoxColumns<'a>> {
        let page = pages.on(LEFT).page(visit.left, self.spec.kind)?;
        page.expect_level(visit.left_level)?;
        if visit.left_level > 0 {
            Ok(self.spec.parse_inner(page)?.boxes)
        } else if self.spec.kind == PageKind::Utree {
            Ok(UtreeLeaf::parse(page, self.spec.axes / SHARES.len())?.regions)
        } else {
            Ok(RtreeLeaf::parse(page, self.spec.axes)?.boxes)
        }
    }
}
