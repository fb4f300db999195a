//! A node that is being put together.

use std::ops::Range;

use super::node::{BtreeNode, CHILD_BYTES, values_offset};
use crate::error::Result;
use crate::storage::{BODY_BYTES, Page, PageId, PageKind};

#[derive(Default)]
pub(super) struct NodeBuilder {
    pub keys: Vec<u64>,
    /// Where each entry's value ends in `values`.
    ends: Vec<usize>,
    values: Vec<u8>,
}

impl NodeBuilder {
    /// The longest value that still fits, or `None` if not even an empty one does.
    #[inline]
    pub fn room(&self) -> Option<usize> {
        BODY_BYTES.checked_sub(values_offset(self.keys.len() + 1) + self.values.len())
    }

    #[inline]
    pub fn fits(&self, value: &[u8]) -> bool {
        self.room() >= Some(value.len())
    }

    #[inline]
    pub fn push(&mut self, key: u64, value: &[u8]) {
        self.keys.push(key);
        self.values.extend_from_slice(value);
        self.ends.push(self.values.len());
    }

    /// Adds some of a node's entries. A builder may outgrow a page for a while.
    pub fn extend(&mut self, node: &BtreeNode<'_>, entries: Range<usize>) -> Result<()> {
        for index in entries {
            if node.page.level > 0 {
                // A bad pointer must be refused here, since `NodeBuilder::child` trusts it.
                node.child(index)?;
            }
            self.push(node.keys[index], node.value(index)?);
        }
        Ok(())
    }

    /// Adds the entries of a builder whose keys are all higher.
    pub fn append(&mut self, later: NodeBuilder) {
        if self.keys.is_empty() {
            *self = later;
            return;
        }
        let offset = self.values.len();
        self.keys.extend(later.keys);
        self.ends.extend(later.ends.iter().map(|end| offset + end));
        self.values.extend(later.values);
    }

    pub fn entries(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let starts = [0].iter().chain(&self.ends);
        let values = starts.zip(&self.ends).map(|(&start, &end)| &self.values[start..end]);
        self.keys.iter().copied().zip(values)
    }

    pub fn child(&self, index: usize) -> PageId {
        bytemuck::pod_read_unaligned(&self.values[CHILD_BYTES * index..][..CHILD_BYTES])
    }

    pub fn bytes(&self) -> usize {
        values_offset(self.keys.len()) + self.values.len()
    }

    /// Empties the builder into a page.
    pub fn take_page(&mut self, kind: PageKind, level: u8) -> Page {
        let mut page = Page::new(kind, level, self.keys.len());
        let offset = page.write(0, &self.keys);
        page.write_each(offset, self.ends.iter().map(|&end| end as u16));
        page.write(values_offset(self.keys.len()), &self.values);
        self.keys.clear();
        self.ends.clear();
        self.values.clear();
        page
    }
}
