//! Builds a tree of full pages from entries in rising key order.

use super::node::Draft;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{PageKind, PageSink};

pub(crate) struct Packer {
    kind: PageKind,
    /// The last node of each level, from the leaves up.
    open: Vec<Draft>,
}

impl Packer {
    pub fn new(kind: PageKind) -> Packer {
        Packer { kind, open: vec![Draft::default()] }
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
            self.open.push(Draft::default());
        } else if !self.open[level].fits(value) {
            self.close(sink, level)?;
        }
        self.open[level].push(key, value);
        Ok(())
    }

    fn close(&mut self, sink: &mut impl PageSink, level: usize) -> Result<()> {
        let first_key = self.open[level].keys[0];
        let page = sink.put(self.open[level].take_page(self.kind, level as u8))?;
        self.push_at(sink, level + 1, first_key, &page.to_le_bytes())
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
