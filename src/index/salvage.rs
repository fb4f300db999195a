//! Reads whatever records a damaged file still has. A record holds its object's id too, so no
//! other structure is needed.

use super::Catalog;
use super::artree::{self, RecordHeader};
use super::btree::{self, BtreeNode};
use super::records::{self, WORD_BYTES};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::object::Object;
use crate::storage::{Audit, PageId, PageKind, PageSource, Snapshot};

pub(crate) struct Salvager {
    /// The record pages in key order.
    pages: Vec<PageId>,
    /// The entry to read next, and its page's place in `pages`.
    next_entry: usize,
    next_page: usize,
    /// The record being put together, and the key that its next piece must have.
    record: Vec<u64>,
    expected_key: u64,
}

/// These order by their keys.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FoundLeaf {
    first_key: u64,
    page: PageId,
}

impl Salvager {
    pub fn new(mut snapshot: &Snapshot) -> Result<Salvager> {
        let mut audit = Audit::new(snapshot, CancelFlag::never());
        let mut leaves = Vec::new();
        let free_pages_known = audit.free_list().is_ok();
        btree::walk(&mut audit, PageKind::Artree, Catalog::of(snapshot).records, |page, leaf| {
            leaves.push(FoundLeaf { first_key: leaf.keys[0], page: page.id() });
            Ok(())
        })?;
        // Leaves below a damaged node are found by their kind. Free pages hold outdated records,
        // so this is safe only while it is known which those are.
        if free_pages_known && !audit.damage.is_empty() {
            for id in audit.unclaimed() {
                if let Ok(page) = snapshot.page(id, PageKind::Artree)
                    && page.level == 0
                    && let Ok(leaf) = BtreeNode::parse(page)
                {
                    leaves.push(FoundLeaf { first_key: leaf.keys[0], page: page.id() });
                }
            }
        }
        leaves.sort_unstable();
        let pages = leaves.into_iter().map(|leaf| leaf.page).collect();
        Ok(Salvager { pages, next_entry: 0, next_page: 0, record: Vec::new(), expected_key: 0 })
    }

    pub fn next(&mut self, snapshot: &Snapshot) -> Option<Object> {
        let catalog = Catalog::of(snapshot);
        while let Some(&id) = self.pages.get(self.next_page) {
            if let Ok(leaf) = snapshot.verified(id).and_then(BtreeNode::parse) {
                while let Some(&key) = leaf.keys.get(self.next_entry) {
                    let piece = leaf.value(self.next_entry).unwrap_or_default();
                    self.next_entry += 1;
                    if let Some(object) = self.add_piece(key, piece, &catalog) {
                        return Some(object);
                    }
                }
            }
            self.next_page += 1;
            self.next_entry = 0;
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
