//! Builds all of a new file's indexes from a stream of objects, within a memory budget.
//!
//! Objects are prepared as they come. Only their boxes are then put in spatial order; long bodies
//! wait in a spool, and are copied to the file once their place is known.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::artree::Header;
use super::ids::IdPacker;
use super::prepared::Prepared;
use super::records::bad_record;
use super::rtree::{self, Entry};
use super::{Catalog, boxtree, btree, records, uitree, utree};
use crate::error::Result;
use crate::geometry::{Extent, kd};
use crate::object::Object;
use crate::spill::{Append, Fields, Spool, Tile, Tiler};
use crate::storage::{PageKind, PageSink};

/// A body up to this size travels with its box, which is faster than fetching it.
const INLINE_BYTES: usize = 192;
/// Enough work to keep all cores busy, and little enough to stay in their caches.
const MAX_BATCH_BYTES: usize = 2 << 20;

pub(crate) struct BulkLoad {
    catalog: Catalog,
    memory: usize,
    folder: PathBuf,
    batch: Vec<Object>,
    batch_bytes: usize,
    prepared: Vec<(Extent, Vec<u8>)>,
    waiting: Waiting,
}

impl BulkLoad {
    pub fn new(catalog: Catalog, memory: usize, folder: &Path) -> BulkLoad {
        let axes = catalog.axes();
        BulkLoad {
            catalog,
            memory,
            folder: folder.to_owned(),
            batch: Vec::new(),
            batch_bytes: 0,
            prepared: Vec::new(),
            waiting: Waiting {
                boxes: Tiler::new(axes, rtree::capacity(axes), memory / 8 * 3, folder),
                bodies: Spool::new(folder),
            },
        }
    }

    pub fn push(&mut self, object: Object) -> Result<()> {
        self.catalog.expect_fit(&object)?;
        self.batch_bytes += object.memory();
        self.batch.push(object);
        if self.batch_bytes >= MAX_BATCH_BYTES.min(self.memory / 64) {
            self.prepare_batch()?;
        }
        Ok(())
    }

    /// Prepares the batch, and meanwhile stores the one before it.
    fn prepare_batch(&mut self) -> Result<()> {
        let prepare = |object| pack(Prepared::new(&object, &self.catalog));
        let (stored, prepared) = rayon::join(
            || self.waiting.store(std::mem::take(&mut self.prepared)),
            || self.batch.par_drain(..).map(prepare).collect(),
        );
        (self.prepared, self.batch_bytes) = (prepared, 0);
        stored
    }

    /// Writes every index, telling `progress` how many objects of how many are done.
    pub fn finish(
        mut self,
        sink: &mut impl PageSink,
        progress: &mut dyn FnMut(u64, u64),
    ) -> Result<Catalog> {
        self.prepare_batch()?;
        self.waiting.store(self.prepared)?;
        let BulkLoad { mut catalog, memory, folder, waiting: Waiting { boxes, bodies }, .. } = self;
        let (axes, total) = (catalog.axes(), boxes.len() as u64);
        let mut leaves = boxtree::Packer::new(rtree::scheme(axes), memory / 16, &folder);
        let mut record_tree = btree::Packer::new(PageKind::Artree);
        let mut ids = IdPacker::new(memory / 8, &folder);
        let mut ui =
            catalog.partitions().map(|_| uitree::Loader::new(&catalog, memory / 4, &folder));
        let mut u = catalog.has_utree().then(|| utree::Loader::new(&catalog, memory / 8, &folder));
        let mut buffer = Vec::new();
        boxes.finish(&mut |cell| {
            // Neighbours within the leaf then share sketch pages and record pages too.
            kd::order(cell, 4, 2 * axes, |tile, axis| tile.corners[axis]);
            let mut entries = Vec::with_capacity(cell.len());
            for tile in cell {
                let body = unpack(tile, &bodies, &mut buffer)?;
                let header =
                    Header::parse(body.record, catalog.space()).ok_or_else(|| bad_record(0))?;
                let (number, mass) = (
                    catalog.admit(header.layout.instances(), header.layout.form, header.mass())?,
                    header.mass(),
                );
                records::pack(&mut record_tree, sink, number, body.record)?;
                ids.push(sink, number, header.id(body.record))?;
                if let Some(ui) = &mut ui {
                    for group in body.groups.chunks(1 + 2 * axes) {
                        ui.push(number, &group[1..], group[0] as u16)?;
                    }
                }
                if let Some(u) = &mut u {
                    u.push(number, mass, body.regions)?;
                }
                let (extent, sketch) = (Extent::from_corners(tile.corners), body.sketch.to_vec());
                entries.push(Entry { number, extent, mass, heaviest: body.heaviest, sketch });
            }
            progress(catalog.objects, total);
            leaves.push(&rtree::write_leaf(sink, axes, entries.iter())?)
        })?;
        drop(bodies);
        catalog.rtree = leaves.finish(sink)?;
        catalog.records = record_tree.finish(sink)?;
        ids.finish(sink, &mut catalog)?;
        ui.map_or(Ok(()), |ui| ui.finish(sink, &mut catalog))?;
        u.map_or(Ok(()), |u| u.finish(sink, &mut catalog))?;
        Ok(catalog)
    }
}

/// Prepared objects that wait for their places.
struct Waiting {
    boxes: Tiler,
    bodies: Spool,
}

impl Waiting {
    fn store(&mut self, batch: Vec<(Extent, Vec<u8>)>) -> Result<()> {
        let mut payload = Vec::new();
        for (extent, body) in batch {
            payload.clear();
            payload.append_one(body.len() as u64);
            if body.len() <= INLINE_BYTES {
                payload.append_all(&body);
            } else {
                payload.append_one(self.bodies.end());
                self.bodies.append(&body)?;
            }
            self.boxes.push(extent.corners(), &payload)?;
        }
        Ok(())
    }
}

/// A prepared object, less its box, as it waits for its place.
struct Body<'a> {
    heaviest: f32,
    sketch: &'a [u64],
    record: &'a [u64],
    /// Each group's units and corners.
    groups: &'a [f32],
    regions: &'a [f32],
}

fn pack(Prepared { entry, record, groups, regions }: Prepared) -> (Extent, Vec<u8>) {
    let group_values = groups.len() * (1 + entry.extent.corners().len());
    let mut body =
        Vec::with_capacity(16 + 8 * (entry.sketch.len() + record.len()) + 4 * group_values);
    body.append_one(entry.heaviest);
    body.append_all(&[entry.sketch.len(), record.len(), group_values].map(|len| len as u32));
    body.append_all(&entry.sketch);
    body.append_all(&record);
    for group in groups {
        body.append_one(f32::from(group.units));
        body.append_all(group.extent.corners());
    }
    body.append_all(regions.as_ref().map_or(&[][..], Extent::corners));
    (entry.extent, body)
}

fn unpack<'a>(tile: &Tile<'_>, bodies: &Spool, buffer: &'a mut Vec<u64>) -> Result<Body<'a>> {
    let mut payload = Fields(tile.payload);
    let len = payload.take::<u64>() as usize;
    buffer.resize(len.div_ceil(8), 0);
    let bytes = &mut bytemuck::cast_slice_mut(buffer)[..len];
    if len <= INLINE_BYTES {
        bytes.copy_from_slice(payload.0);
    } else {
        bodies.read(payload.take(), bytes)?;
    }
    let mut body = Fields(bytes);
    let heaviest = body.take();
    let [sketch, record, groups] = body.take::<[u32; 3]>().map(|len| len as usize);
    Ok(Body {
        heaviest,
        sketch: bytemuck::cast_slice(body.bytes(8 * sketch)),
        record: bytemuck::cast_slice(body.bytes(8 * record)),
        groups: bytemuck::cast_slice(body.bytes(4 * groups)),
        regions: bytemuck::cast_slice(body.0),
    })
}
