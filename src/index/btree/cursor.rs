//! Finds entries, keeping its path so that nearby keys cost no page request.

use std::ops::Range;

use smallvec::SmallVec;

use super::node::Node;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{Page, PageId, PageKind, PageSource};

pub(crate) struct Cursor<P: PageSource> {
    kind: PageKind,
    root: Root,
    path: SmallVec<[Step<P::Handle>; 4]>,
}

/// A node, and the keys that belong below it.
struct Step<H> {
    page: H,
    from: u64,
    /// No entry has the greatest key, so it can stand for "no limit".
    until: u64,
}

impl<P: PageSource> Cursor<P> {
    pub fn new(kind: PageKind, root: Root) -> Self {
        Cursor { kind, root, path: SmallVec::new() }
    }

    /// Moves down to the node of `level` where `key` belongs.
    #[inline]
    fn descend(&mut self, pages: &mut P, key: u64, level: u8) -> Result<()> {
        while self.path.last().is_some_and(|step| !(step.from..step.until).contains(&key)) {
            self.path.pop();
        }
        if self.path.is_empty() && !self.root.is_empty() {
            let page = pages.page(self.root.page, self.kind)?;
            page.expect_level(self.root.level())?;
            self.path.push(Step { page, from: 0, until: u64::MAX });
        }
        while let Some(parent) = self.path.last().filter(|step| step.page.level > level) {
            let node = Node::parse(&parent.page)?;
            let index = node.floor(key).unwrap_or(0);
            let page = pages.page(node.child(index)?, self.kind)?;
            page.expect_level(parent.page.level - 1)?;
            if Node::parse(&page)?.keys[0] != node.keys[index] {
                return Err(page.damaged("does not start with the key that its parent gives"));
            }
            let from = if index == 0 { parent.from } else { node.keys[index] };
            let until = node.keys.get(index + 1).copied().unwrap_or(parent.until);
            self.path.push(Step { page, from, until });
        }
        Ok(())
    }

    /// The page that the last search ended in.
    #[inline(always)]
    pub fn page(&self) -> Option<&Page> {
        self.path.last().map(|step| &*step.page)
    }

    /// The leaf that the last search ended in.
    #[inline]
    pub fn current(&self) -> Result<Option<Node<'_>>> {
        self.page().map(Node::parse).transpose()
    }

    /// The leaf where `key` belongs, unless the tree is empty.
    #[inline]
    pub fn leaf(&mut self, pages: &mut P, key: u64) -> Result<Option<Node<'_>>> {
        self.descend(pages, key, 0)?;
        self.current()
    }

    /// The leaf where `key` belongs and the keys that it covers, without reading that leaf.
    /// `None` if the root is the only leaf. A cursor that is used for this serves nothing else.
    #[inline]
    pub fn locate(&mut self, pages: &mut P, key: u64) -> Result<Option<(PageId, Range<u64>)>> {
        if self.root.level() == 0 {
            return Ok(None);
        }
        self.descend(pages, key, 1)?;
        let (Some(step), Some(node)) = (self.path.last(), self.current()?) else { return Ok(None) };
        let index = node.floor(key).unwrap_or(0);
        let until = node.keys.get(index + 1).copied().unwrap_or(step.until);
        Ok(Some((node.child(index)?, node.keys[index]..until)))
    }

    /// The first entry whose key is at least `key`.
    pub fn ceiling(&mut self, pages: &mut P, mut key: u64) -> Result<Option<(u64, &[u8])>> {
        let index = loop {
            self.descend(pages, key, 0)?;
            let Some(step) = self.path.last() else { return Ok(None) };
            let keys = Node::parse(&step.page)?.keys;
            let index = keys.partition_point(|&other| other < key);
            match keys.get(index) {
                Some(found) if (key..step.until).contains(found) => break index,
                None if step.until == u64::MAX => return Ok(None),
                None if step.until > key => key = step.until,
                _ => return Err(step.page.damaged("has keys out of order")),
            }
        };
        self.current()?.map(|leaf| Ok((leaf.keys[index], leaf.value(index)?))).transpose()
    }
}
