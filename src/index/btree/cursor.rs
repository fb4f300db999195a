//! Finds entries, keeping its path so that nearby keys cost no page request.

use std::ops::Range;

use smallvec::SmallVec;

use super::node::BtreeNode;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{PageId, PageKind, PageSource};

pub(crate) struct Cursor<P: PageSource> {
    kind: PageKind,
    root: Root,
    path: SmallVec<[PathNode<P::Handle>; 4]>,
    /// The entry that [`Cursor::locate`] found last.
    located: usize,
}

/// A node, and the keys that belong below it.
struct PathNode<H> {
    page: H,
    from: u64,
    /// No entry has the greatest key, so it can stand for "no limit".
    until: u64,
}

impl<H> PathNode<H> {
    #[inline(always)]
    fn covers(&self, key: u64) -> bool {
        (self.from..self.until).contains(&key)
    }
}

/// A leaf as its parent knows it.
pub(crate) struct LeafAddress {
    pub page: PageId,
    /// From its first key to that of the next leaf.
    pub keys: Range<u64>,
}

impl LeafAddress {
    #[inline(always)]
    pub fn open<P: PageSource>(&self, pages: &mut P, kind: PageKind) -> Result<P::Handle> {
        read_child(pages, kind, self.page, 0, self.keys.start)
    }
}

/// Reads a node, and checks its level and first key against what its parent says.
#[inline(always)]
fn read_child<P: PageSource>(
    pages: &mut P,
    kind: PageKind,
    id: PageId,
    level: u8,
    first_key: u64,
) -> Result<P::Handle> {
    let page = pages.page(id, kind)?;
    page.expect_level(level)?;
    if BtreeNode::parse(&page)?.keys[0] != first_key {
        return Err(page.damaged("does not start with the key that its parent gives"));
    }
    Ok(page)
}

impl<P: PageSource> Cursor<P> {
    pub fn new(kind: PageKind, root: Root) -> Self {
        Cursor { kind, root, path: SmallVec::new(), located: 0 }
    }

    /// Moves down to the node of `level` where `key` belongs.
    #[inline(always)]
    fn descend(&mut self, pages: &mut P, key: u64, level: u8) -> Result<()> {
        match self.path.last() {
            Some(path_node) if path_node.covers(key) && path_node.page.level == level => Ok(()),
            _ => self.seek(pages, key, level),
        }
    }

    /// Climbs to the lowest node of the path that covers `key`, and descends from there.
    fn seek(&mut self, pages: &mut P, key: u64, level: u8) -> Result<()> {
        while self.path.last().is_some_and(|path_node| !path_node.covers(key)) {
            self.path.pop();
        }
        if self.path.is_empty() && !self.root.is_empty() {
            let page = pages.page(self.root.page, self.kind)?;
            page.expect_level(self.root.level())?;
            self.path.push(PathNode { page, from: 0, until: u64::MAX });
        }
        while let Some(parent) = self.path.last().filter(|path_node| path_node.page.level > level) {
            let node = BtreeNode::parse(&parent.page)?;
            let index = node.floor(key).unwrap_or(0);
            let page = read_child(
                pages,
                self.kind,
                node.child(index)?,
                parent.page.level - 1,
                node.keys[index],
            )?;
            let from = if index == 0 { parent.from } else { node.keys[index] };
            let until = node.keys.get(index + 1).copied().unwrap_or(parent.until);
            self.path.push(PathNode { page, from, until });
        }
        Ok(())
    }

    /// The page that the last search ended in.
    #[inline(always)]
    pub fn page(&self) -> Option<&P::Handle> {
        self.path.last().map(|path_node| &path_node.page)
    }

    /// The leaf that the last search ended in.
    #[inline(always)]
    pub fn current(&self) -> Result<Option<BtreeNode<'_>>> {
        self.page().map(|page| BtreeNode::parse(page)).transpose()
    }

    /// The leaf where `key` belongs, unless the tree is empty.
    #[inline]
    pub fn leaf(&mut self, pages: &mut P, key: u64) -> Result<Option<BtreeNode<'_>>> {
        self.descend(pages, key, 0)?;
        self.current()
    }

    /// The leaf where `key` belongs, without reading it. `None` if the root is the only leaf.
    /// The path then ends above the leaves, so such a cursor must be used for nothing else.
    #[inline(always)]
    pub fn locate(&mut self, pages: &mut P, key: u64) -> Result<Option<LeafAddress>> {
        if self.root.level() == 0 {
            return Ok(None);
        }
        self.descend(pages, key, 1)?;
        let Some(path_node) = self.path.last() else { return Ok(None) };
        let node = BtreeNode::parse(&path_node.page)?;
        let index = node.floor_after(self.located, key).or_else(|| node.floor(key)).unwrap_or(0);
        self.located = index;
        let until = node.keys.get(index + 1).copied().unwrap_or(path_node.until);
        Ok(Some(LeafAddress { page: node.child(index)?, keys: node.keys[index]..until }))
    }

    /// The first entry whose key is at least `key`.
    pub fn ceiling(&mut self, pages: &mut P, mut key: u64) -> Result<Option<(u64, &[u8])>> {
        let index = loop {
            self.descend(pages, key, 0)?;
            let Some(path_node) = self.path.last() else { return Ok(None) };
            let keys = BtreeNode::parse(&path_node.page)?.keys;
            let index = keys.partition_point(|&other| other < key);
            match keys.get(index) {
                Some(found) if (key..path_node.until).contains(found) => break index,
                None if path_node.until == u64::MAX => return Ok(None),
                None if path_node.until > key => key = path_node.until,
                _ => return Err(path_node.page.damaged("has keys out of order")),
            }
        };
        match self.current()? {
            Some(leaf) => Ok(Some((leaf.keys[index], leaf.value(index)?))),
            None => Ok(None),
        }
    }
}
