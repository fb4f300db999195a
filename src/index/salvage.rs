//! Reads whatever records a damaged file still has. A record holds its object's id too, so no
//! other structure is needed.

use super::Catalog;
use super::artree::{self, RecordHeader};
use super::btree::{self, BtreeNode};
use crate::error::Result;
use crate::object::Object;
use crate::storage::{Audit, PageId, PageKind, PageSource, Snapshot};

pub(crate) struct Salvager {
    /// The record pages in key order.
    pages: Vec<PageId>,
    /// The page and the entry to read next.
    next: (usize, usize),
    /// The record being put together, and the key that its next piece must have.
    record: Vec<u64>,
    expected: u64,
}

impl Salvager {
    pub fn new(mut snapshot: &Snapshot) -> Result<Salvager> {
        let (mut audit, mut leaves) = (Audit::new(snapshot), Vec::new());
        let free_pages_known = audit.free_list().is_ok();
        btree::walk(&mut audit, PageKind::Artree, Catalog::of(snapshot).records, |page, leaf| {
            leaves.push((leaf.keys[0], page.id()));
            Ok(())
        })?;
        // Leaves below a damaged node are found by their kind. Free pages hold outdated records,
        // so this is safe only while it is known which those are.
        if free_pages_known && !audit.damage.is_empty() {
            let orphans =
                audit.unclaimed().filter_map(|id| snapshot.page(id, PageKind::Artree).ok());
            let orphans = orphans.filter(|page| page.level == 0);
            leaves.extend(
                orphans.filter_map(|page| Some((BtreeNode::parse(page).ok()?.keys[0], page.id()))),
            );
        }
        leaves.sort_unstable();
        let pages = leaves.into_iter().map(|(_, page)| page).collect();
        Ok(Salvager { pages, next: (0, 0), record: Vec::new(), expected: 0 })
    }

    pub fn next(&mut self, snapshot: &Snapshot) -> Option<Object> {
        let catalog = Catalog::of(snapshot);
        while let Some(&id) = self.pages.get(self.next.0) {
            if let Ok(leaf) = snapshot.verified(id).and_then(BtreeNode::parse) {
                while let Some(&key) = leaf.keys.get(self.next.1) {
                    let piece = leaf.value(self.next.1).unwrap_or_default();
                    self.next.1 += 1;
                    if let Some(object) = self.add(key, piece, &catalog) {
                        return Some(object);
                    }
                }
            }
            self.next = (self.next.0 + 1, 0);
        }
        None
    }

    /// The object, if this piece completes its record.
    fn add(&mut self, key: u64, piece: &[u8], catalog: &Catalog) -> Option<Object> {
        if key as u32 == 0 {
            self.record.clear();
        } else if key != self.expected {
            return None;
        }
        self.record.extend_from_slice(bytemuck::try_cast_slice(piece).ok()?);
        self.expected = key.saturating_add(piece.len() as u64 / 8);
        let header = RecordHeader::parse(&self.record, catalog.space())?;
        (self.record.len() == header.words()).then(|| artree::decode(&header, &self.record))?
    }
}
