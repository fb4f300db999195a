//! An object in memory, as groups of weighted points with a box around each.

use super::cache::Cacheable;
use super::{GroupBatch, cancellable, clusters};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{LANES, PackedPoints, Rect};
use crate::index::artree::RecordHeader;
use crate::index::clusters::k_means;
use crate::object::{Form, Object};

/// The points in each row of [`PackedPoints`].
const ROW_POINTS: usize = 8;
/// Samples have no blocks on disk, so they are put in groups of this many neighbours.
const SAMPLES_PER_GROUP: usize = 16;
/// What a cached cloud takes besides its rows and its batches.
const CLOUD_OVERHEAD_BYTES: usize = 128;

/// How an object's points are divided into groups.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::query) enum Grouping {
    /// The blocks of the aggregate R-tree.
    Blocks,
    /// This many k-means clusters.
    Clusters(usize),
    /// One group.
    Whole,
}

pub(in crate::query) struct Cloud {
    pub axes: usize,
    /// The chance that the object exists.
    pub mass: f64,
    /// Group g is lane g % LANES of batch g / LANES.
    pub batches: Vec<GroupBatch>,
    /// The points of all groups, laid out as [`PackedPoints`] describes.
    rows: Vec<[f64; ROW_POINTS]>,
    groups: Vec<PointGroup>,
}

struct PointGroup {
    first_row: usize,
    points: usize,
    log_max_weight: f64,
}

impl Cloud {
    /// `stored_labels` gives each point's cluster, if the file has those that `grouping` asks for.
    pub(super) fn new(
        object: &Object,
        header: &RecordHeader,
        grouping: Grouping,
        stored_labels: Option<Vec<usize>>,
        samples: usize,
        cancel: &CancelFlag,
    ) -> Result<Cloud> {
        let space = object.space();
        let axes = space.axes();
        let mut values = Vec::new();
        object.points(samples, cancel, |position, weight| {
            values.extend_from_slice(&space.embed(position));
            values.push(weight);
        })?;
        let mut points: Vec<&[f64]> = values.chunks_exact(axes + 1).collect();
        let sizes: Vec<usize> = match grouping {
            Grouping::Whole => vec![points.len()],
            Grouping::Clusters(count) => {
                let labels = match stored_labels {
                    Some(labels) => labels,
                    None => k_means(&points, count, axes, cancel)?,
                };
                clusters::order_by_cluster(&mut points, &labels)
            }
            Grouping::Blocks if object.form() == Form::Points => {
                header.layout.blocks().map(|block| block.len).collect()
            }
            Grouping::Blocks => {
                cancellable::kd_order(&mut points, SAMPLES_PER_GROUP, axes, cancel)?;
                points.chunks(SAMPLES_PER_GROUP).map(|group| group.len()).collect()
            }
        };
        let mut cloud = Cloud::empty(axes, header.mass());
        let mut ungrouped = &points[..];
        for size in sizes {
            cancel.check()?;
            if let Some(group) = ungrouped.split_off(..size) {
                cloud.push_group(group);
            }
        }
        Ok(cloud)
    }

    /// Weighted boxes whose points are left out. They can bound a pair, and cannot verify it.
    pub(super) fn of_boxes(axes: usize, boxes: impl Iterator<Item = (Rect, f64)>) -> Cloud {
        let mut cloud = Cloud::empty(axes, 0.0);
        for (rect, weight) in boxes {
            GroupBatch::with_room(&mut cloud.batches, axes).push_box(&rect, weight);
            cloud.groups.push(PointGroup { first_row: 0, points: 0, log_max_weight: weight.ln() });
            cloud.mass += weight;
        }
        cloud
    }

    fn empty(axes: usize, mass: f64) -> Cloud {
        Cloud { axes, mass, batches: Vec::new(), rows: Vec::new(), groups: Vec::new() }
    }

    /// Each point is its coordinates followed by its weight.
    fn push_group(&mut self, points: &[&[f64]]) {
        let axes = self.axes;
        GroupBatch::with_room(&mut self.batches, axes).push(points);
        let max_weight = points.iter().map(|point| point[axes]).fold(0.0, f64::max);
        self.groups.push(PointGroup {
            first_row: self.rows.len(),
            points: points.len(),
            log_max_weight: max_weight.ln(),
        });
        for chunk in points.chunks(ROW_POINTS) {
            self.rows.extend((0..=axes).map(|column| packed_row(chunk, column, axes)));
        }
    }

    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    #[inline]
    pub fn points(&self, group: usize) -> PackedPoints<'_> {
        let PointGroup { first_row, points, .. } = self.groups[group];
        let rows = points.div_ceil(ROW_POINTS) * (self.axes + 1);
        PackedPoints { rows: &self.rows[first_row..][..rows], len: points }
    }

    pub fn side(&self, group: usize, axis: usize) -> [f64; 2] {
        self.batches[group / LANES].side(group % LANES, axis)
    }

    /// The logarithm of the weight of a group's heaviest point.
    pub fn log_max_weight(&self, group: usize) -> f64 {
        self.groups[group].log_max_weight
    }
}

impl Cacheable for Cloud {
    fn memory(&self) -> usize {
        let batch_bytes = GroupBatch::memory(self.axes);
        CLOUD_OVERHEAD_BYTES + size_of_val(&*self.rows) + self.batches.len() * batch_bytes
    }
}

/// One coordinate of some points, or their weights. Spare lanes repeat a point, with no weight.
#[inline]
fn packed_row(points: &[&[f64]], column: usize, axes: usize) -> [f64; ROW_POINTS] {
    let spare = if column < axes { points[0][column] } else { 0.0 };
    std::array::from_fn(|lane| match points.get(lane) {
        Some(point) => point[column],
        None => spare,
    })
}
