//! Reads whatever values a damaged file still has. A segment tells its column and its type, so it
//! can do without the pages above it.

use std::collections::BTreeMap;

use super::pieces::{self, SegmentJoiner};
use super::{ColumnEntry, ColumnList, Segment};
use crate::error::Result;
use crate::index::salvage::{FoundLeaf, LeafEntries, leaves_below, unclaimed_leaves};
use crate::index::{Catalog, Number, Root};
use crate::limits::MAX_STORED_COLUMNS;
use crate::object::Object;
use crate::storage::{Audit, PageKind, Snapshot};

pub(crate) struct SalvagedColumns {
    columns: Vec<SalvagedColumn>,
    /// If the list is damaged, there may have been columns of which nothing is left.
    is_list_whole: bool,
}

struct SalvagedColumn {
    entry: ColumnEntry,
    pieces: LeafEntries,
    joiner: SegmentJoiner,
    segment: Segment,
    /// Those of the segments that have been read.
    bytes: u64,
}

impl SalvagedColumns {
    /// Unclaimed pages are used only if it is known that they are not free.
    pub(in crate::index) fn new(
        snapshot: &Snapshot,
        audit: &mut Audit<'_>,
        free_pages_known: bool,
    ) -> Result<SalvagedColumns> {
        let earlier_damage = audit.damage.len();
        let mut entries = read_list(snapshot, audit, free_pages_known)?;
        let is_list_whole = audit.damage.len() == earlier_damage;
        let mut leaves = Vec::new();
        for entry in entries.values() {
            leaves.extend(leaves_below(audit, PageKind::Column, entry.root)?);
        }
        if free_pages_known {
            leaves.extend(unclaimed_leaves(snapshot, audit, PageKind::Column));
        }
        let mut by_column = BTreeMap::<usize, Vec<FoundLeaf>>::new();
        for leaf in leaves {
            by_column.entry(pieces::column_in(leaf.first_key)).or_default().push(leaf);
        }
        for &place in by_column.keys().filter(|&&place| place < MAX_STORED_COLUMNS) {
            entries.entry(place).or_insert_with(|| nameless(place));
        }
        let mut columns = Vec::new();
        for (place, entry) in entries {
            let mut column = SalvagedColumn {
                segment: Segment::new(entry.shown_type()),
                entry,
                pieces: LeafEntries::new(by_column.remove(&place).unwrap_or_default()),
                joiner: SegmentJoiner::default(),
                bytes: 0,
            };
            column.advance(snapshot);
            columns.push(column);
        }
        Ok(SalvagedColumns { columns, is_list_whole })
    }

    pub fn list(&self) -> ColumnList {
        let mut list = ColumnList::default();
        for (place, column) in self.columns.iter().enumerate() {
            list.push(ColumnEntry { place, ..column.entry.clone() });
        }
        list
    }

    /// Gives an object its values. Objects must come in the order of their numbers.
    pub fn fill(&mut self, snapshot: &Snapshot, number: Number, object: &mut Object) {
        for column in &mut self.columns {
            while !column.segment.is_empty() && column.segment.numbers().end <= number.into() {
                column.advance(snapshot);
            }
            if let Some(value) = column.segment.value(number.into()) {
                object.push_value(column.entry.name.clone(), value.to_value());
            }
        }
    }

    /// Reads to the end, and names the columns that have lost their names or some of their values.
    pub fn finish(&mut self, snapshot: &Snapshot) -> Vec<String> {
        let mut damaged = Vec::new();
        for column in &mut self.columns {
            while !column.segment.is_empty() {
                column.advance(snapshot);
            }
            if column.bytes != column.entry.bytes {
                damaged.push(column.entry.name.to_string());
            }
        }
        if !self.is_list_whole && damaged.is_empty() {
            let next_place = self.columns.last().map_or(0, |column| column.entry.place + 1);
            damaged.push(nameless(next_place).name.to_string());
        }
        damaged
    }
}

impl SalvagedColumn {
    /// Moves to the next segment that is whole, or to an empty one at the end.
    fn advance(&mut self, snapshot: &Snapshot) {
        while let Some((key, piece)) = self.pieces.next(snapshot) {
            if matches!(self.joiner.add(key, piece, &mut self.segment), Ok(true)) {
                let found = self.segment.column_type();
                if *self.entry.column_type.get_or_insert(found) == found {
                    self.bytes += self.joiner.segment_bytes();
                    return;
                }
            }
        }
        self.segment.clear();
    }
}

/// The entries that can be read, by their places.
fn read_list(
    snapshot: &Snapshot,
    audit: &mut Audit<'_>,
    free_pages_known: bool,
) -> Result<BTreeMap<usize, ColumnEntry>> {
    let mut leaves = leaves_below(audit, PageKind::ColumnList, Catalog::of(snapshot).column_list)?;
    if free_pages_known {
        leaves.extend(unclaimed_leaves(snapshot, audit, PageKind::ColumnList));
    }
    let mut entries = BTreeMap::new();
    let mut stored = LeafEntries::new(leaves);
    while let Some((key, bytes)) = stored.next(snapshot) {
        entries.extend(ColumnEntry::decode(key as usize, bytes).map(|entry| (entry.place, entry)));
    }
    Ok(entries)
}

/// Stands in for an entry that is lost.
fn nameless(place: usize) -> ColumnEntry {
    let name = format!("column_{}", place + 1).into();
    ColumnEntry { place, name, column_type: None, root: Root::default(), bytes: 0 }
}
