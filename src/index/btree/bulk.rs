//! Builds a tree of full pages from entries in rising key order.

use super::builder::NodeBuilder;
use super::node::BtreeNode;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{BODY_BYTES, Edit, PageKind, PageSink, PageSource};

pub(crate) struct BtreePacker {
    kind: PageKind,
    /// The last node of each level, from the leaves up.
    open: Vec<NodeBuilder>,
}

impl BtreePacker {
    pub fn new(kind: PageKind) -> BtreePacker {
        BtreePacker { kind, open: vec![NodeBuilder::default()] }
    }

    /// Goes on after a tree's last entry. The last node of each level is freed, to be written again.
    pub fn resume(edit: &mut Edit, kind: PageKind, root: Root) -> Result<BtreePacker> {
        if root.is_empty() {
            return Ok(BtreePacker::new(kind));
        }
        let mut open = Vec::new();
        let mut id = root.page;
        for level in (0..=root.level()).rev() {
            let page = edit.page(id, kind)?;
            page.expect_level(level)?;
            edit.free(id, kind)?;
            let node = BtreeNode::parse(&page)?;
            let mut kept = node.keys.len();
            if level > 0 {
                // The last child enters its parent again when it is closed.
                kept -= 1;
                id = node.child(kept)?;
            }
            let mut builder = NodeBuilder::default();
            builder.extend(&node, 0..kept)?;
            if builder.bytes() > BODY_BYTES {
                return Err(page.damaged("has a value that does not fit it"));
            }
            open.push(builder);
        }
        open.reverse();
        Ok(BtreePacker { kind, open })
    }

    pub fn last_key(&self) -> Option<u64> {
        self.open[0].keys.last().copied()
    }

    /// The longest value that would join the current leaf.
    pub fn room(&self) -> usize {
        self.open[0].room().unwrap_or(0)
    }

    pub fn push(&mut self, sink: &mut impl PageSink, key: u64, value: &[u8]) -> Result<()> {
        self.push_at(sink, 0, key, value)
    }

    fn push_at(
        &mut self,
        sink: &mut impl PageSink,
        level: usize,
        key: u64,
        value: &[u8],
    ) -> Result<()> {
        if level == self.open.len() {
            self.open.push(NodeBuilder::default());
        } else if !self.open[level].fits(value) {
            self.close(sink, level)?;
        }
        self.open[level].push(key, value);
        Ok(())
    }

    fn close(&mut self, sink: &mut impl PageSink, level: usize) -> Result<()> {
        let first_key = self.open[level].keys[0];
        let page = sink.put(self.open[level].take_page(self.kind, level as u8))?;
        self.push_at(sink, level + 1, first_key, &page.get().to_le_bytes())
    }

    pub fn finish(mut self, sink: &mut impl PageSink) -> Result<Root> {
        if self.open[0].keys.is_empty() {
            return Ok(Root::default());
        }
        let mut level = 0;
        while level + 1 < self.open.len() {
            self.close(sink, level)?;
            level += 1;
        }
        let page = sink.put(self.open[level].take_page(self.kind, level as u8))?;
        Ok(Root::new(page, level as u8))
    }
}
