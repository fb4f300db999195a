//! Puts a stream of objects in spatial order, within a memory budget.
//!
//! Objects are encoded as they come. Only their boxes are then put in order; long bodies wait in a
//! spool, and are copied once their place is known.

use std::ops::Range;

use super::artree::{self, RecordHeader};
use super::records::bad_record;
use super::{Catalog, Number, clusters, rtree, uitree, utree};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Extent, Space, round_up};
use crate::object::Object;
use crate::spill::{Append, Fields, Spool, Tiler, Workspace};

/// A body up to this size travels with its box, which is faster than fetching it.
const INLINE_BYTES: usize = 192;
/// What travels in place of a longer one: its offset and its length. Every body is longer than this.
const ADDRESS_BYTES: usize = size_of::<[u64; 2]>();
/// In place of the one byte that ends a body with the length of its row, it says that four precede it.
const LONG_ROW: u8 = u8::MAX;
/// So many neighbours within a leaf are put together, to share sketch pages and record pages.
/// In the plane, a page of sketches holds exactly two such runs.
const NEIGHBOURS: usize = 15;

/// Some objects, each as a box and a body. Adding one of a single component allocates nothing.
///
/// A body holds the record, the sketch, the clusters, the heaviest weight, the U-Tree's regions, each
/// UI-Tree group's units and corners, and the row of stored values with its length. The catalog, the
/// record's header and the clusters' first word tell the other lengths.
#[derive(Default)]
pub(crate) struct EncodedObjects {
    corners: Vec<f32>,
    bodies: Vec<u8>,
    ids: String,
    objects: Vec<Parts>,
    pub instances: u64,
    /// Room to work in.
    encoded: artree::Encoded,
}

/// Where one object lies among the bodies and the ids.
struct Parts {
    body: Range<usize>,
    id: Range<usize>,
    instances: usize,
}

impl EncodedObjects {
    pub fn push(
        &mut self,
        object: &Object,
        row: &[u8],
        catalog: &Catalog,
        cancel: &CancelFlag,
    ) -> Result<()> {
        catalog.expect_fit(object)?;
        let extent = self.encoded.fill(object);
        self.corners.extend_from_slice(extent.corners());
        let body_start = self.bodies.len();
        self.bodies.append_all(&self.encoded.record);
        self.bodies.append_all(&self.encoded.sketch);
        if let Some(count) = catalog.cluster_count() {
            let entry = clusters::encode(&self.encoded.record, catalog.space(), count, cancel)?;
            self.bodies.append_all(&entry);
        }
        self.bodies.append_one(round_up(object.weights().heaviest()));
        if catalog.has_utree() {
            self.bodies.append_all(utree::regions(object).corners());
        }
        if let Some(partitions) = catalog.partitions() {
            for group in uitree::groups(object, partitions) {
                self.bodies.append_one(f32::from(group.units));
                self.bodies.append_all(group.extent.corners());
            }
        }
        self.bodies.extend_from_slice(row);
        if row.len() < LONG_ROW.into() {
            self.bodies.push(row.len() as u8);
        } else {
            self.bodies.append_one(row.len() as u32);
            self.bodies.push(LONG_ROW);
        }
        let id_start = self.ids.len();
        self.ids.push_str(object.id());
        self.objects.push(Parts {
            body: body_start..self.bodies.len(),
            id: id_start..self.ids.len(),
            instances: object.len(),
        });
        self.instances += object.len() as u64;
        Ok(())
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.objects.iter().map(|object| &self.ids[object.id.clone()])
    }
}

pub(crate) struct Staging {
    space: Space,
    has_clusters: bool,
    region_corners: usize,
    boxes: Tiler,
    long_bodies: Spool,
    instances: u64,
    /// The instances of all objects, if these come in random order.
    shuffled_instances: Option<u64>,
}

/// An object in its turn, as each index wants it.
pub(super) struct StagedObject<'a> {
    pub header: RecordHeader,
    pub record: &'a [u64],
    pub sketch: &'a [u64],
    /// Empty in a file that stores none.
    pub clusters: &'a [u64],
    pub corners: &'a [f32],
    pub heaviest: f32,
    /// Empty without a U-Tree.
    pub regions: &'a [f32],
    groups: &'a [f32],
    /// Its values in the stored columns.
    pub row: &'a [u8],
    /// Whether it is the last of as many as fill an R-tree leaf.
    pub ends_leaf: bool,
}

impl StagedObject<'_> {
    /// There are none without a UI-Tree.
    pub fn groups(&self) -> impl Iterator<Item = uitree::UiGroup> {
        self.groups.chunks(1 + self.corners.len()).map(|group| uitree::UiGroup {
            units: group[0] as u16,
            extent: Extent::from_corners(&group[1..]),
        })
    }
}

impl Staging {
    pub fn new(catalog: &Catalog, memory: usize, workspace: &Workspace) -> Staging {
        let axes = catalog.axes();
        Staging {
            space: catalog.space(),
            has_clusters: catalog.cluster_count().is_some(),
            region_corners: if catalog.has_utree() { 2 * utree::spec(axes).axes } else { 0 },
            boxes: Tiler::new(axes, rtree::capacity(axes), memory, workspace)
                .with_runs_of(NEIGHBOURS),
            long_bodies: Spool::new(workspace),
            instances: 0,
            shuffled_instances: None,
        }
    }

    /// Says that the objects come in an order that has nothing to do with their places, which saves
    /// a pass over them. They have so many instances in all.
    pub fn shuffled(self, instances: u64) -> Staging {
        Staging { shuffled_instances: Some(instances), ..self }
    }

    pub fn len(&self) -> u64 {
        self.boxes.len() as u64
    }

    pub fn store(&mut self, objects: &EncodedObjects) -> Result<()> {
        let boxes = objects.corners.chunks(2 * self.space.axes());
        for (corners, object) in boxes.zip(&objects.objects) {
            let mut payload = &objects.bodies[object.body.clone()];
            let address = [self.long_bodies.end(), payload.len() as u64];
            if payload.len() > INLINE_BYTES {
                self.long_bodies.append(payload)?;
                payload = bytemuck::bytes_of(&address);
            }
            self.instances += object.instances as u64;
            match self.shuffled_instances {
                Some(total) => {
                    let share = self.instances as f64 / total as f64;
                    self.boxes.push_shuffled(corners, payload, share)?;
                }
                None => self.boxes.push(corners, payload)?,
            }
        }
        Ok(())
    }

    /// Calls `visit` with every object, neighbours in space after one another.
    pub(super) fn finish(
        self,
        mut visit: impl FnMut(StagedObject<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let Staging { space, has_clusters, region_corners, boxes, long_bodies, .. } = self;
        let mut buffer = Vec::new();
        boxes.finish(&mut |leaf| {
            for (index, tile) in leaf.iter().enumerate() {
                let body_bytes = fetch_body(tile.payload, &long_bodies, &mut buffer)?;
                let header =
                    RecordHeader::parse(&buffer, space).ok_or_else(|| bad_record(Number::FIRST))?;
                let (record, rest) = buffer.split_at(header.words());
                let (sketch, rest) = rest.split_at(header.layout.sketch_words());
                let cluster_words =
                    if has_clusters { clusters::stated_words(rest, space.axes()) } else { 0 };
                let (clusters, rest) = rest.split_at(cluster_words);
                let rest_bytes =
                    body_bytes - size_of_val(record) - size_of_val(sketch) - size_of_val(clusters);
                let (floats, row) = split_off_row(&bytemuck::cast_slice(rest)[..rest_bytes]);
                let floats: &[f32] = bytemuck::cast_slice(floats);
                let (regions, groups) = floats[1..].split_at(region_corners);
                visit(StagedObject {
                    header,
                    record,
                    sketch,
                    clusters,
                    corners: tile.corners,
                    heaviest: floats[0],
                    regions,
                    groups,
                    row,
                    ends_leaf: index + 1 == leaf.len(),
                })?;
            }
            Ok(())
        })
    }
}

/// What comes before the row at the end of a body, and the row.
#[inline]
fn split_off_row(body: &[u8]) -> (&[u8], &[u8]) {
    let mut end = body.len() - 1;
    let mut row_bytes = usize::from(body[end]);
    if body[end] == LONG_ROW {
        end -= size_of::<u32>();
        row_bytes = Fields(&body[end..]).take::<u32>() as usize;
    }
    body[..end].split_at(end - row_bytes)
}

/// Copies a body to where its words are aligned, and returns its length in bytes.
#[inline]
fn fetch_body(payload: &[u8], long_bodies: &Spool, buffer: &mut Vec<u64>) -> Result<usize> {
    if payload.len() == ADDRESS_BYTES {
        let [offset, bytes] = Fields(payload).take::<[u64; 2]>();
        long_bodies.read(offset, room_in(buffer, bytes as usize))?;
        return Ok(bytes as usize);
    }
    room_in(buffer, payload.len()).copy_from_slice(payload);
    Ok(payload.len())
}

#[inline]
fn room_in(buffer: &mut Vec<u64>, bytes: usize) -> &mut [u8] {
    buffer.resize(bytes.div_ceil(size_of::<u64>()), 0);
    &mut bytemuck::cast_slice_mut(buffer)[..bytes]
}
