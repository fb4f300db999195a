//! Every index's entries, sorted on disk so that those of each object come together.

use crate::error::Result;
use crate::geometry::Extent;
use crate::index::Number;
use crate::index::rtree::RtreeEntry;
use crate::index::utree::UtreeEntry;
use crate::spill::{Append, Fields, Sorter, Workspace};
use crate::storage::PageId;

// The last byte of a sorted record says which kind of entry it is.
const PIECE_TAG: u8 = 0;
const ID_TAG: u8 = 1;
const HASH_TAG: u8 = 2;
const RTREE_TAG: u8 = 3;
const UTREE_TAG: u8 = 4;
const POSTING_TAG: u8 = 5;
const CLUSTERS_TAG: u8 = 6;

/// What one index holds about an object.
pub(super) enum IndexEntry {
    /// A piece of the object's record, with its offset in words.
    Piece {
        offset: u32,
        bytes: u32,
    },
    Id(Vec<u8>),
    Hash(u32),
    Rtree(RtreeEntry),
    Utree(UtreeEntry),
    /// A posting of the UI-Tree, with its word's box.
    Posting {
        extent: Extent,
        units: u16,
    },
    /// A piece of the object's stored clusters, with its offset in words.
    Clusters {
        offset: u32,
        bytes: Vec<u8>,
    },
}

/// An entry, and the page that holds it.
pub(super) struct FoundEntry {
    pub page: PageId,
    pub entry: IndexEntry,
}

pub(super) struct EntrySorter {
    sorter: Sorter,
    memory: usize,
    /// Scratch space for encoding one entry.
    buffer: Vec<u8>,
}

impl EntrySorter {
    pub fn new(memory: usize, workspace: &Workspace) -> EntrySorter {
        EntrySorter { sorter: Sorter::new(memory, workspace), memory, buffer: Vec::new() }
    }

    pub fn push(&mut self, number: Number, page: PageId, entry: &IndexEntry) -> Result<()> {
        self.buffer.clear();
        self.buffer.append_one(page);
        let tag = encode(entry, &mut self.buffer);
        self.buffer.push(tag);
        self.sorter.push(&number.to_be_bytes(), &self.buffer)
    }

    /// Calls `visit` with each number that has entries, and with those entries.
    pub fn for_each_object(
        self,
        mut visit: impl FnMut(Number, &[FoundEntry]) -> Result<()>,
    ) -> Result<()> {
        let mut sorted = self.sorter.finish(self.memory)?;
        let mut current = Number::FIRST;
        let mut entries = Vec::new();
        while let Some((key, value)) = sorted.next()? {
            let number = Number::from_be_bytes(Fields(key).take());
            if number != current && !entries.is_empty() {
                visit(current, &entries)?;
                entries.clear();
            }
            current = number;
            let tag = value[value.len() - 1];
            let mut fields = Fields(&value[..value.len() - 1]);
            let page = fields.take();
            entries.push(FoundEntry { page, entry: decode(tag, number, fields) });
        }
        if entries.is_empty() { Ok(()) } else { visit(current, &entries) }
    }
}

/// Appends an entry's fields, and returns its tag.
fn encode(entry: &IndexEntry, buffer: &mut Vec<u8>) -> u8 {
    match entry {
        IndexEntry::Piece { offset, bytes } => {
            buffer.append_all(&[*offset, *bytes]);
            PIECE_TAG
        }
        IndexEntry::Id(id) => {
            buffer.append_all(id);
            ID_TAG
        }
        IndexEntry::Hash(hash) => {
            buffer.append_one(*hash);
            HASH_TAG
        }
        IndexEntry::Rtree(entry) => {
            buffer.append_one(entry.mass);
            buffer.append_one(entry.heaviest);
            buffer.append_sized(bytemuck::cast_slice(&entry.sketch));
            buffer.append_all(entry.extent.corners());
            RTREE_TAG
        }
        IndexEntry::Utree(entry) => {
            buffer.append_one(entry.mass);
            buffer.append_all(entry.regions.corners());
            UTREE_TAG
        }
        IndexEntry::Posting { extent, units } => {
            buffer.append_one(*units);
            buffer.append_all(extent.corners());
            POSTING_TAG
        }
        IndexEntry::Clusters { offset, bytes } => {
            buffer.append_one(*offset);
            buffer.append_all(bytes);
            CLUSTERS_TAG
        }
    }
}

fn decode(tag: u8, number: Number, mut fields: Fields<'_>) -> IndexEntry {
    match tag {
        PIECE_TAG => {
            let [offset, bytes] = fields.take();
            IndexEntry::Piece { offset, bytes }
        }
        ID_TAG => IndexEntry::Id(fields.0.to_vec()),
        HASH_TAG => IndexEntry::Hash(fields.take()),
        RTREE_TAG => {
            let mass = fields.take();
            let heaviest = fields.take();
            let sketch = bytemuck::pod_collect_to_vec(fields.sized());
            IndexEntry::Rtree(RtreeEntry {
                number,
                mass,
                heaviest,
                sketch,
                extent: decode_extent(fields),
            })
        }
        UTREE_TAG => {
            let mass = fields.take();
            IndexEntry::Utree(UtreeEntry { number, mass, regions: decode_extent(fields) })
        }
        CLUSTERS_TAG => {
            let offset = fields.take();
            IndexEntry::Clusters { offset, bytes: fields.0.to_vec() }
        }
        _ => {
            let units = fields.take();
            IndexEntry::Posting { extent: decode_extent(fields), units }
        }
    }
}

/// A box takes up the rest of its record.
fn decode_extent(Fields(rest): Fields<'_>) -> Extent {
    Extent::from_corners(&bytemuck::pod_collect_to_vec(rest))
}
