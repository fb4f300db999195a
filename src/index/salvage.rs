//! Reads whatever objects a damaged file still has. A record holds its object's id too, so no
//! other structure is needed.

use super::artree::{self, RecordHeader};
use super::btree::{self, BtreeNode};
use super::columns::SalvagedColumns;
use super::records::{self, WORD_BYTES};
use super::{Catalog, Root};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::object::Object;
use crate::storage::{Audit, PageId, PageKind, PageSource, Snapshot};

pub(crate) struct Salvager {
    pieces: LeafEntries,
    /// The record being put together, and the key that its next piece must have.
    record: Vec<u64>,
    expected_key: u64,
    pub columns: SalvagedColumns,
}

impl Salvager {
    pub fn new(snapshot: &Snapshot) -> Result<Salvager> {
        let mut audit = Audit::new(snapshot, CancelFlag::never());
        // Free pages hold outdated entries, so leaves below a damaged node can be found by their
        // kind only while it is known which those are.
        let free_pages_known = audit.free_list().is_ok();
        let mut leaves = leaves_below(&mut audit, PageKind::Artree, Catalog::of(snapshot).records)?;
        if free_pages_known {
            leaves.extend(unclaimed_leaves(snapshot, &audit, PageKind::Artree));
        }
        Ok(Salvager {
            pieces: LeafEntries::new(leaves),
            record: Vec::new(),
            expected_key: 0,
            columns: SalvagedColumns::new(snapshot, &mut audit, free_pages_known)?,
        })
    }

    pub fn next(&mut self, snapshot: &Snapshot) -> Option<Object> {
        let catalog = Catalog::of(snapshot);
        while let Some((key, piece)) = self.pieces.next(snapshot) {
            if let Some(mut object) = self.add_piece(key, piece, &catalog) {
                self.columns.fill(snapshot, records::number_in(key), &mut object);
                return Some(object);
            }
        }
        None
    }

    /// The object, if this piece completes its record.
    fn add_piece(&mut self, key: u64, piece: &[u8], catalog: &Catalog) -> Option<Object> {
        if records::word_offset_in(key) == 0 {
            self.record.clear();
        } else if key != self.expected_key {
            return None;
        }
        self.record.extend_from_slice(bytemuck::try_cast_slice(piece).ok()?);
        self.expected_key = key.saturating_add((piece.len() / WORD_BYTES) as u64);
        let header = RecordHeader::parse(&self.record, catalog.space())?;
        if self.record.len() != header.words() {
            return None;
        }
        artree::decode(&header, &self.record)
    }
}

/// A sound leaf of a B+tree. These order by their keys.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FoundLeaf {
    pub first_key: u64,
    page: PageId,
}

/// The leaves that a tree's sound nodes lead to.
pub(super) fn leaves_below(
    audit: &mut Audit<'_>,
    kind: PageKind,
    root: Root,
) -> Result<Vec<FoundLeaf>> {
    let mut leaves = Vec::new();
    btree::walk(audit, kind, root, |page, leaf| {
        leaves.push(FoundLeaf { first_key: leaf.keys[0], page: page.id() });
        Ok(())
    })?;
    Ok(leaves)
}

/// The leaves of a kind that nothing has led to. Without damage there are none.
pub(super) fn unclaimed_leaves(
    mut snapshot: &Snapshot,
    audit: &Audit<'_>,
    kind: PageKind,
) -> Vec<FoundLeaf> {
    let mut leaves = Vec::new();
    if audit.damage.is_empty() {
        return leaves;
    }
    for id in audit.unclaimed() {
        if let Ok(page) = snapshot.page(id, kind)
            && page.level == 0
            && let Ok(leaf) = BtreeNode::parse(page)
        {
            leaves.push(FoundLeaf { first_key: leaf.keys[0], page: page.id() });
        }
    }
    leaves
}

/// The entries of some leaves, in the order of their keys.
pub(super) struct LeafEntries {
    leaves: Vec<FoundLeaf>,
    /// The entry to read next, and its leaf's place in `leaves`.
    next_entry: usize,
    next_leaf: usize,
}

impl LeafEntries {
    pub fn new(mut leaves: Vec<FoundLeaf>) -> LeafEntries {
        leaves.sort_unstable();
        LeafEntries { leaves, next_entry: 0, next_leaf: 0 }
    }

    pub fn next<'a>(&mut self, snapshot: &'a Snapshot) -> Option<(u64, &'a [u8])> {
        while let Some(found) = self.leaves.get(self.next_leaf) {
            if let Ok(leaf) = snapshot.verified(found.page).and_then(BtreeNode::parse)
                && let Some(&key) = leaf.keys.get(self.next_entry)
            {
                self.next_entry += 1;
                return Some((key, leaf.value(self.next_entry - 1).unwrap_or_default()));
            }
            self.next_leaf += 1;
            self.next_entry = 0;
        }
        None
    }
}
