//! Changes one entry, rewriting the path to it.

use super::node::{Draft, Node};
use crate::error::Result;
use crate::index::Root;
use crate::storage::{BODY_BYTES, Edit, PageId, PageKind, PageSink, PageSource};

/// Sets the value of `key`, or with `None` removes the entry.
pub(crate) fn set(
    edit: &mut Edit,
    kind: PageKind,
    root: &mut Root,
    key: u64,
    value: Option<&[u8]>,
) -> Result<()> {
    let mut change = Change { edit, kind, key, value };
    let (mut draft, mut level) = (Draft::default(), root.level());
    match value {
        Some(value) if root.is_empty() => draft.push(key, value),
        _ => draft = change.apply(root.page, level)?,
    }
    if draft.bytes() > BODY_BYTES {
        let mut parent = Draft::default();
        change.store(&draft, level, &mut parent)?;
        (draft, level) = (parent, level + 1);
    }
    *root = match draft.keys.len() {
        0 => Root::default(),
        1 if level > 0 => Root::new(draft.child(0), level - 1),
        _ => Root::new(change.edit.put(draft.take_page(kind, level))?, level),
    };
    Ok(())
}

struct Change<'c> {
    edit: &'c mut Edit,
    kind: PageKind,
    key: u64,
    value: Option<&'c [u8]>,
}

impl Change<'_> {
    /// Frees a node, and returns what should take its place.
    fn apply(&mut self, id: PageId, level: u8) -> Result<Draft> {
        let page = self.edit.page(id, self.kind)?;
        page.expect_level(level)?;
        self.edit.free(id, self.kind)?;
        let node = Node::parse(&page)?;
        let (mut draft, len) = (Draft::default(), node.keys.len());
        if level == 0 {
            let at = node.keys.partition_point(|&key| key < self.key);
            draft.extend(&node, 0..at)?;
            if let Some(value) = self.value {
                draft.push(self.key, value);
            }
            draft.extend(&node, at + usize::from(node.keys.get(at) == Some(&self.key))..len)?;
            return Ok(draft);
        }
        let at = node.floor(self.key).unwrap_or(0);
        let (mut child, mut replaced) = (self.apply(node.child(at)?, level - 1)?, at..at + 1);
        if self.value.is_none() && !child.keys.is_empty() {
            if at > 0 && self.absorb(&mut child, node.child(at - 1)?, level - 1)? {
                replaced.start -= 1;
            }
            if at + 1 < len && self.absorb(&mut child, node.child(at + 1)?, level - 1)? {
                replaced.end += 1;
            }
        }
        draft.extend(&node, 0..replaced.start)?;
        self.store(&child, level - 1, &mut draft)?;
        draft.extend(&node, replaced.end..len)?;
        Ok(draft)
    }

    /// Merges a neighbour into a node that has shrunk, if one page holds both.
    fn absorb(&mut self, draft: &mut Draft, neighbour: PageId, level: u8) -> Result<bool> {
        let page = self.edit.page(neighbour, self.kind)?;
        page.expect_level(level)?;
        let node = Node::parse(&page)?;
        if draft.bytes() + node.bytes() > BODY_BYTES {
            return Ok(false);
        }
        self.edit.free(neighbour, self.kind)?;
        let mut other = Draft::default();
        other.extend(&node, 0..node.keys.len())?;
        if other.keys[0] < draft.keys[0] {
            std::mem::swap(draft, &mut other);
        }
        other.entries().for_each(|(key, value)| draft.push(key, value));
        Ok(true)
    }

    /// Writes a draft to as many pages as it needs, and enters them in `parent`.
    fn store(&mut self, draft: &Draft, level: u8, parent: &mut Draft) -> Result<()> {
        // New objects get the highest numbers, so a node that overflows at its end is left full.
        let appending = self.kind != PageKind::IdLookup;
        let limit = if draft.bytes() <= BODY_BYTES || appending {
            BODY_BYTES
        } else {
            draft.bytes() / 2 + 16
        };
        let (mut entries, mut part) = (draft.entries().peekable(), Draft::default());
        while let Some((first_key, value)) = entries.next() {
            part.push(first_key, value);
            while let Some((key, value)) =
                entries.next_if(|e| part.bytes() < limit && part.fits(e.1))
            {
                part.push(key, value);
            }
            let page = self.edit.put(part.take_page(self.kind, level))?;
            parent.push(first_key, &page.to_le_bytes());
        }
        Ok(())
    }
}
