//! Builds all of a new file's indexes from a stream of objects, within a memory budget.
//!
//! Objects are encoded as they come. Only their boxes are then put in spatial order; long records
//! wait in a spool, and are copied to the file once their place is known.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::artree::{self, Encoded, Header};
use super::ids::IdPacker;
use super::records::bad_record;
use super::rtree::{self, Entry};
use super::{Catalog, boxtree, btree, records};
use crate::error::Result;
use crate::geometry::{Extent, kd};
use crate::object::Object;
use crate::spill::{Append, Fields, Spool, Tile, Tiler};
use crate::storage::{PageKind, PageSink};

/// A record and sketch up to this size travel with their box, which is faster than fetching them.
const INLINE_WORDS: usize = 24;
/// Enough work to keep all cores busy, and little enough to stay in their caches.
const MAX_BATCH_BYTES: usize = 2 << 20;

pub(crate) struct BulkLoad {
    catalog: Catalog,
    memory: usize,
    folder: PathBuf,
    batch: Vec<Object>,
    batch_bytes: usize,
    boxes: Tiler,
    bodies: Spool,
}

impl BulkLoad {
    pub fn new(catalog: Catalog, memory: usize, folder: &Path) -> BulkLoad {
        let axes = catalog.dimensions();
        BulkLoad {
            catalog,
            memory,
            folder: folder.to_owned(),
            batch: Vec::new(),
            batch_bytes: 0,
            boxes: Tiler::new(axes, rtree::capacity(axes), memory / 8 * 3, folder),
            bodies: Spool::new(folder),
        }
    }

    pub fn push(&mut self, object: Object) -> Result<()> {
        self.catalog.expect_fit(&object)?;
        self.batch_bytes += object.memory();
        self.batch.push(object);
        if self.batch_bytes >= MAX_BATCH_BYTES.min(self.memory / 32) {
            self.encode_batch()?;
        }
        Ok(())
    }

    fn encode_batch(&mut self) -> Result<()> {
        let batch: Vec<Encoded> = self.batch.par_iter().map(artree::encode).collect();
        self.batch.clear();
        self.batch_bytes = 0;
        let mut payload = Vec::new();
        for Encoded { entry, record } in batch {
            payload.clear();
            payload.append_one(entry.heaviest);
            payload.append_all(&[entry.sketch.len() as u32, record.len() as u32]);
            if entry.sketch.len() + record.len() <= INLINE_WORDS {
                payload.append_all(&entry.sketch);
                payload.append_all(&record);
            } else {
                payload.append_one(self.bodies.end());
                self.bodies.append(bytemuck::cast_slice(&entry.sketch))?;
                self.bodies.append(bytemuck::cast_slice(&record))?;
            }
            self.boxes.push(entry.extent.corners(), &payload)?;
        }
        Ok(())
    }

    /// Writes every index, telling `progress` how many objects of how many are done.
    pub fn finish(
        mut self,
        sink: &mut impl PageSink,
        progress: &mut dyn FnMut(u64, u64),
    ) -> Result<Catalog> {
        self.encode_batch()?;
        let BulkLoad { mut catalog, memory, folder, boxes, bodies, .. } = self;
        let (axes, total) = (catalog.dimensions(), boxes.len() as u64);
        let mut leaves = boxtree::Packer::new(rtree::scheme(axes), memory / 16, &folder);
        let mut record_tree = btree::Packer::new(PageKind::Artree);
        let mut ids = IdPacker::new(memory / 8, &folder);
        let mut body = Vec::new();
        boxes.finish(&mut |cell| {
            // Neighbours within the leaf then share sketch pages and record pages too.
            kd::order(cell, 4, 2 * axes, |tile, axis| tile.corners[axis]);
            let mut entries = Vec::with_capacity(cell.len());
            for tile in cell {
                let (heaviest, sketch, record) = unpack(tile, &bodies, &mut body)?;
                let header = Header::parse(record, axes).ok_or_else(|| bad_record(0))?;
                let number = catalog.admit(header.layout.instances())?;
                records::pack(&mut record_tree, sink, number, record)?;
                ids.push(sink, number, header.id(record))?;
                let (extent, sketch) = (Extent::from_corners(tile.corners), sketch.to_vec());
                entries.push(Entry { number, extent, mass: header.mass(), heaviest, sketch });
            }
            progress(catalog.objects, total);
            leaves.push(&rtree::write_leaf(sink, axes, &entries)?)
        })?;
        catalog.rtree = leaves.finish(sink)?;
        catalog.records = record_tree.finish(sink)?;
        ids.finish(sink, &mut catalog)?;
        Ok(catalog)
    }
}

/// An object's heaviest weight, sketch and record.
fn unpack<'a>(
    tile: &Tile<'_>,
    bodies: &Spool,
    body: &'a mut Vec<u64>,
) -> Result<(f32, &'a [u64], &'a [u64])> {
    let mut fields = Fields(tile.payload);
    let heaviest = fields.take();
    let [sketch_words, record_words] = fields.take::<[u32; 2]>().map(|words| words as usize);
    body.resize(sketch_words + record_words, 0);
    if body.len() <= INLINE_WORDS {
        bytemuck::cast_slice_mut(body).copy_from_slice(fields.0);
    } else {
        bodies.read(fields.take(), bytemuck::cast_slice_mut(body))?;
    }
    let (sketch, record) = body.split_at(sketch_words);
    Ok((heaviest, sketch, record))
}
