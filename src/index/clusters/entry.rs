//! The words of one object's clusters: two counts, the weights, the boxes, and the instances' labels.

use super::k_means;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Extent, Rect, Space};
use crate::index::Number;
use crate::index::artree::{self, RecordHeader};
use crate::index::records::{WORD_BYTES, bad_record};
use crate::object::{Form, Object};

/// The first word of an entry. Both are zero for an object that is not made of points.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Counts {
    pub clusters: usize,
    pub instances: usize,
}

#[derive(PartialEq)]
pub(crate) struct Cluster {
    pub weight: f64,
    pub extent: Extent,
}

impl Counts {
    pub fn decode(word: u64) -> Counts {
        let [clusters, instances]: [u32; 2] = bytemuck::cast(word);
        Counts { clusters: clusters as usize, instances: instances as usize }
    }

    fn encode(self) -> u64 {
        bytemuck::cast([self.clusters as u32, self.instances as u32])
    }

    /// The words before the labels. The two ends of a box's side take one.
    pub fn words_before_labels(self, axes: usize) -> usize {
        1 + self.clusters * (1 + axes)
    }

    pub fn words(self, axes: usize) -> usize {
        self.words_before_labels(axes) + self.instances.div_ceil(WORD_BYTES)
    }

    /// `entry` must reach as far as the labels.
    pub fn clusters(self, entry: &[u64], axes: usize) -> impl Iterator<Item = Cluster> {
        let (weights, boxes) = entry[1..self.words_before_labels(axes)].split_at(self.clusters);
        weights.iter().zip(boxes.chunks(axes)).map(|(&weight, corners)| Cluster {
            weight: f64::from_bits(weight),
            extent: Extent::from_corners(bytemuck::cast_slice(corners)),
        })
    }

    /// Each instance's cluster, unless one has none. `entry` must be whole.
    pub fn labels(self, entry: &[u64], axes: usize) -> Option<Vec<usize>> {
        let bytes: &[u8] = bytemuck::cast_slice(&entry[self.words_before_labels(axes)..]);
        let labels: Vec<usize> = bytes[..self.instances].iter().map(|&byte| byte.into()).collect();
        labels.iter().all(|&label| label < self.clusters).then_some(labels)
    }
}

/// The length of the entry that some words start with.
pub(in crate::index) fn stated_words(words: &[u64], axes: usize) -> usize {
    Counts::decode(words[0]).words(axes)
}

/// The entry for a record, in whose order the labels are. It has up to `count` clusters.
pub(in crate::index) fn encode(
    record: &[u64],
    space: Space,
    count: usize,
    cancel: &CancelFlag,
) -> Result<Vec<u64>> {
    let header = RecordHeader::parse(record, space).ok_or_else(|| bad_record(Number::FIRST))?;
    if header.layout.form != Form::Points {
        return Ok(vec![Counts::default().encode()]);
    }
    let object = artree::decode(&header, record).ok_or_else(|| bad_record(Number::FIRST))?;
    let axes = space.axes();
    let mut coordinates = Vec::with_capacity(object.len() * axes);
    for (point, _) in object.components() {
        coordinates.extend_from_slice(&space.embed(point.position()));
    }
    let points: Vec<&[f64]> = coordinates.chunks_exact(axes).collect();
    let labels = k_means(&points, count, axes, cancel)?;
    let clusters = summarize(&object, &labels);

    let counts = Counts { clusters: clusters.len(), instances: labels.len() };
    let mut bytes = counts.encode().to_le_bytes().to_vec();
    for cluster in &clusters {
        bytes.extend_from_slice(&cluster.weight.to_le_bytes());
    }
    for cluster in &clusters {
        bytes.extend_from_slice(bytemuck::cast_slice(cluster.extent.corners()));
    }
    bytes.extend(labels.iter().map(|&label| label as u8));
    // This pads the last word with zeros.
    Ok(bytemuck::pod_collect_to_vec(&bytes))
}

/// The clusters that have instances, in the order of their labels.
fn summarize(object: &Object, labels: &[usize]) -> Vec<Cluster> {
    let count = labels.iter().max().map_or(0, |last| last + 1);
    let mut weights = vec![0.0; count];
    let mut boxes: Vec<Option<Rect>> = vec![None; count];
    for ((point, weight), &label) in object.components().zip(labels) {
        let position = object.space().embed(point.position());
        let spot = Rect::from_fn(position.len(), |axis| [position[axis]; 2]);
        weights[label] += weight;
        boxes[label].get_or_insert_with(|| spot.clone()).cover(spot.corners());
    }
    let cluster = |(weight, rect): (f64, Option<Rect>)| {
        Some(Cluster { weight: weight.min(1.0), extent: rect?.extent() })
    };
    weights.into_iter().zip(boxes).filter_map(cluster).collect()
}

/// Whether an entry describes an object by at most `count` clusters. They need not be those of k-means.
pub(in crate::index) fn is_sound(entry: &[u64], object: &Object, count: usize) -> bool {
    let axes = object.space().axes();
    if entry.is_empty() || entry.len() != stated_words(entry, axes) {
        return false;
    }
    let counts = Counts::decode(entry[0]);
    if object.form() != Form::Points {
        return counts == Counts::default();
    }
    if counts.clusters > count || counts.instances != object.len() {
        return false;
    }
    let Some(labels) = counts.labels(entry, axes) else { return false };
    counts.clusters(entry, axes).eq(summarize(object, &labels))
}
