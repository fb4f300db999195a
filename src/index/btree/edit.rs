//! Changes entries, rewriting the paths to them. Changes that are made together share that work.

use super::builder::NodeBuilder;
use super::node::BtreeNode;
use crate::error::Result;
use crate::index::Root;
use crate::storage::{BODY_BYTES, Edit, PageId, PageKind, PageSink, PageSource};

/// A node that is split evenly may pass its share by this much, so that no entry is left over.
const SPLIT_SLACK_BYTES: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Change<'a> {
    pub key: u64,
    /// `None` removes the entry.
    pub value: Option<&'a [u8]>,
}

impl<'a> Change<'a> {
    pub fn set(key: u64, value: &'a [u8]) -> Change<'a> {
        Change { key, value: Some(value) }
    }

    pub fn remove(key: u64) -> Change<'a> {
        Change { key, value: None }
    }
}

/// The changes must be in strictly rising order of key.
pub(crate) fn apply(
    edit: &mut Edit,
    kind: PageKind,
    root: &mut Root,
    changes: &[Change<'_>],
) -> Result<()> {
    if changes.is_empty() {
        return Ok(());
    }
    let mut tree = TreeEditor { edit, kind };
    let mut level = root.level();
    let mut builder = NodeBuilder::default();
    if root.is_empty() && changes.iter().all(|change| change.value.is_some()) {
        for change in changes {
            builder.push(change.key, change.value.unwrap_or_default());
        }
    } else {
        builder = tree.rewrite(root.page, level, changes)?;
    }
    while builder.bytes() > BODY_BYTES {
        let mut parent = NodeBuilder::default();
        tree.store(&builder, level, &mut parent)?;
        builder = parent;
        level += 1;
    }
    *root = match builder.keys.len() {
        0 => Root::default(),
        1 if level > 0 => Root::new(builder.child(0), level - 1),
        _ => Root::new(tree.edit.put(builder.take_page(kind, level))?, level),
    };
    Ok(())
}

struct TreeEditor<'a> {
    edit: &'a mut Edit,
    kind: PageKind,
}

impl TreeEditor<'_> {
    /// Frees a node, and returns the entries that should take its place.
    fn rewrite(&mut self, id: PageId, level: u8, changes: &[Change<'_>]) -> Result<NodeBuilder> {
        let page = self.edit.page(id, self.kind)?;
        page.expect_level(level)?;
        self.edit.free(id, self.kind)?;
        let node = BtreeNode::parse(&page)?;
        if !node.keys.is_sorted() {
            return Err(page.damaged("has keys out of order"));
        }
        if level == 0 {
            rewrite_leaf(&node, changes)
        } else {
            self.rewrite_inner(&node, level, changes)
        }
    }

    fn rewrite_inner(
        &mut self,
        node: &BtreeNode<'_>,
        level: u8,
        mut changes: &[Change<'_>],
    ) -> Result<NodeBuilder> {
        let children = node.keys.len();
        let mut builder = NodeBuilder::default();
        // The children before this one are in the builder, as they were or rewritten.
        let mut done = 0;
        while let Some(first_change) = changes.first() {
            // Neighbours that all change are stored together, which keeps their pages full.
            let mut start = node.floor(first_change.key).unwrap_or(0).max(done);
            let mut end = start;
            let mut run = NodeBuilder::default();
            let mut has_shrunk = false;
            while end < children {
                let count = match node.keys.get(end + 1) {
                    Some(&next_key) => changes.partition_point(|change| change.key < next_key),
                    None => changes.len(),
                };
                if count == 0 && end > start {
                    break;
                }
                let (child_changes, later) = changes.split_at(count);
                has_shrunk |= child_changes.iter().any(|change| change.value.is_none());
                run.append(self.rewrite(node.child(end)?, level - 1, child_changes)?);
                changes = later;
                end += 1;
            }
            if has_shrunk && !run.keys.is_empty() {
                if start > done
                    && self.merge_neighbour(&mut run, node.child(start - 1)?, level - 1)?
                {
                    start -= 1;
                }
                if end < children && self.merge_neighbour(&mut run, node.child(end)?, level - 1)? {
                    end += 1;
                }
            }
            builder.extend(node, done..start)?;
            self.store(&run, level - 1, &mut builder)?;
            done = end;
        }
        builder.extend(node, done..children)?;
        Ok(builder)
    }

    /// Merges a neighbour into a node that has shrunk, if one page holds both.
    fn merge_neighbour(
        &mut self,
        builder: &mut NodeBuilder,
        neighbour: PageId,
        level: u8,
    ) -> Result<bool> {
        let page = self.edit.page(neighbour, self.kind)?;
        page.expect_level(level)?;
        let node = BtreeNode::parse(&page)?;
        if builder.bytes() + node.bytes() > BODY_BYTES {
            return Ok(false);
        }
        self.edit.free(neighbour, self.kind)?;
        let mut other = NodeBuilder::default();
        other.extend(&node, 0..node.keys.len())?;
        if other.keys[0] < builder.keys[0] {
            std::mem::swap(builder, &mut other);
        }
        builder.append(other);
        Ok(true)
    }

    /// Writes a builder to as many pages as it needs, and enters them in `parent`.
    fn store(&mut self, builder: &NodeBuilder, level: u8, parent: &mut NodeBuilder) -> Result<()> {
        // New objects get the highest numbers, so trees that are keyed by them fill their pages.
        // The id lookup grows everywhere, and splits evenly.
        let target_bytes = match self.kind {
            PageKind::IdLookup => {
                let pages = builder.bytes().div_ceil(BODY_BYTES).max(1);
                builder.bytes() / pages + SPLIT_SLACK_BYTES
            }
            _ => BODY_BYTES,
        };
        let mut entries = builder.entries().peekable();
        let mut part = NodeBuilder::default();
        while let Some((first_key, value)) = entries.next() {
            part.push(first_key, value);
            while let Some((key, value)) =
                entries.next_if(|(_, value)| part.bytes() < target_bytes && part.fits(value))
            {
                part.push(key, value);
            }
            let page = self.edit.put(part.take_page(self.kind, level))?;
            parent.push(first_key, &page.get().to_le_bytes());
        }
        Ok(())
    }
}

fn rewrite_leaf(node: &BtreeNode<'_>, changes: &[Change<'_>]) -> Result<NodeBuilder> {
    let mut builder = NodeBuilder::default();
    let mut done = 0;
    for change in changes {
        let place = done + node.keys[done..].partition_point(|&key| key < change.key);
        builder.extend(node, done..place)?;
        if let Some(value) = change.value {
            builder.push(change.key, value);
        }
        let is_present = node.keys.get(place) == Some(&change.key);
        done = if is_present { place + 1 } else { place };
    }
    builder.extend(node, done..node.keys.len())?;
    Ok(builder)
}
