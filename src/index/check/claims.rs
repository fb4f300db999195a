//! What the indexes say about objects, sorted on disk so that each object's claims come together.

use crate::error::Result;
use crate::geometry::Extent;
use crate::index::{Number, rtree, utree};
use crate::spill::{Append, Fields, Sorter, Workspace};
use crate::storage::PageId;

pub(super) enum Claim {
    /// A piece of the object's record.
    Piece {
        offset: u32,
        bytes: u32,
    },
    Id(Vec<u8>),
    Hash(u32),
    Entry(rtree::RtreeEntry),
    Regions(utree::UtreeEntry),
    Posting(Extent, u16),
}

pub(super) struct Claims {
    sorter: Sorter,
    memory: usize,
    bytes: Vec<u8>,
}

impl Claims {
    pub fn new(memory: usize, workspace: &Workspace) -> Claims {
        Claims { sorter: Sorter::new(memory, workspace), memory, bytes: Vec::new() }
    }

    pub fn push(&mut self, number: Number, page: PageId, claim: &Claim) -> Result<()> {
        let bytes = &mut self.bytes;
        bytes.clear();
        bytes.append_one(page);
        let tag: u8 = match claim {
            Claim::Piece { offset, bytes: len } => {
                bytes.append_all(&[*offset, *len]);
                0
            }
            Claim::Id(id) => {
                bytes.append_all(id);
                1
            }
            Claim::Hash(hash) => {
                bytes.append_one(*hash);
                2
            }
            Claim::Entry(entry) => {
                bytes.append_one(entry.mass);
                bytes.append_one(entry.heaviest);
                bytes.append_sized(bytemuck::cast_slice(&entry.sketch));
                bytes.append_all(entry.extent.corners());
                3
            }
            Claim::Regions(entry) => {
                bytes.append_one(entry.mass);
                bytes.append_all(entry.regions.corners());
                4
            }
            Claim::Posting(extent, units) => {
                bytes.append_one(*units);
                bytes.append_all(extent.corners());
                5
            }
        };
        bytes.push(tag);
        self.sorter.push(&number.to_be_bytes(), bytes)
    }

    /// Calls `visit` with each number that has claims, and with them and their pages.
    pub fn by_object(
        self,
        mut visit: impl FnMut(Number, &[(PageId, Claim)]) -> Result<()>,
    ) -> Result<()> {
        let (mut sorted, mut current, mut claims) =
            (self.sorter.finish(self.memory)?, 0, Vec::new());
        while let Some((key, value)) = sorted.next()? {
            let number = Number::from_be_bytes(Fields(key).take());
            if number != current && !claims.is_empty() {
                visit(current, &std::mem::take(&mut claims))?;
            }
            current = number;
            let mut fields = Fields(&value[..value.len() - 1]);
            claims.push((fields.take(), decode(value[value.len() - 1], number, fields)));
        }
        if claims.is_empty() { Ok(()) } else { visit(current, &claims) }
    }
}

fn decode(tag: u8, number: Number, mut fields: Fields<'_>) -> Claim {
    let extent = |rest: Fields<'_>| Extent::from_corners(&bytemuck::pod_collect_to_vec(rest.0));
    match tag {
        0 => Claim::Piece { offset: fields.take(), bytes: fields.take() },
        1 => Claim::Id(fields.0.to_vec()),
        2 => Claim::Hash(fields.take()),
        3 => {
            let (mass, heaviest) = (fields.take(), fields.take());
            let sketch = bytemuck::pod_collect_to_vec(fields.sized());
            Claim::Entry(rtree::RtreeEntry {
                number,
                mass,
                heaviest,
                sketch,
                extent: extent(fields),
            })
        }
        4 => Claim::Regions(utree::UtreeEntry {
            number,
            mass: fields.take(),
            regions: extent(fields),
        }),
        _ => {
            let units = fields.take();
            Claim::Posting(extent(fields), units)
        }
    }
}
