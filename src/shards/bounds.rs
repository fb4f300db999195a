//! A few boxes that hold all of a shard's objects. One would be loose on the sphere, and around a
//! wide object.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::geometry::{DistanceProbe, Metric, PreparedRegion, Rect, Relation, Space};
use crate::index::Catalog;
use crate::index::rtree::Entries;
use crate::query::Reader;
use crate::storage::{PageKind, PageSource};

/// The R-tree is descended until a level has so many entries.
const MIN_BOXES: usize = 16;
const MAX_BOXES: usize = 64;

/// Each box is its low corner and then its high one, in the indexes' axes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Bounds {
    boxes: Vec<Vec<f64>>,
}

impl Bounds {
    /// A file's bounds, and a weight that none of its components exceeds.
    pub fn with_max_weight(pages: &mut Reader<'_>, catalog: &Catalog) -> Result<(Bounds, f64)> {
        if catalog.rtree.is_empty() {
            return Ok((Bounds::default(), 0.0));
        }
        let mut nodes = vec![catalog.rtree.page];
        let mut boxes = Vec::new();
        let mut max_weight: f64 = 0.0;
        for level in (0..=catalog.rtree.level()).rev() {
            boxes.clear();
            for page in std::mem::take(&mut nodes) {
                let page = pages.page(page, PageKind::Rtree)?;
                let node = Entries::parse(page, level, catalog.axes())?;
                max_weight = max_weight.max(node.max_weight());
                boxes.extend((0..node.len()).map(|entry| node.boxes.rect(entry)));
                if level > 0 {
                    nodes.extend((0..node.len()).map(|entry| node.child(entry)));
                }
            }
            if boxes.len() >= MIN_BOXES {
                break;
            }
        }
        let runs = boxes.chunks(boxes.len().div_ceil(MAX_BOXES).max(1));
        Ok((Bounds { boxes: runs.map(corners_around).collect() }, max_weight))
    }

    pub fn is_empty(&self) -> bool {
        self.boxes.is_empty()
    }

    pub fn fit(&self, axes: usize) -> bool {
        self.boxes.iter().all(|corners| corners.len() == 2 * axes)
    }

    /// The same as rectangles, with one around them all for a quick first test.
    pub fn prepared(&self) -> Option<PreparedBounds> {
        let boxes = Vec::from_iter(self.boxes.iter().map(|corners| Rect::from_corners(corners)));
        let outer = (!boxes.is_empty()).then(|| Rect::from_corners(&corners_around(&boxes)))?;
        Some(PreparedBounds { outer, boxes })
    }
}

/// A box of the index may be infinite, which JSON cannot write.
fn corners_around(boxes: &[Rect]) -> Vec<f64> {
    let mut around = boxes[0].clone();
    for other in &boxes[1..] {
        around.cover(other.corners());
    }
    around.corners().iter().map(|corner| corner.clamp(f64::MIN, f64::MAX)).collect()
}

pub(super) struct PreparedBounds {
    outer: Rect,
    boxes: Vec<Rect>,
}

impl PreparedBounds {
    pub fn touch(&self, region: &PreparedRegion) -> bool {
        let touches = |rect| region.relate(rect) != Relation::Outside;
        touches(&self.outer) && self.boxes.iter().any(touches)
    }

    /// No object is nearer to a point than this.
    pub fn distance_from(&self, probe: &DistanceProbe) -> f64 {
        let distances = self.boxes.iter().map(|rect| probe.reach(|axis| rect.side(axis))[0]);
        distances.fold(f64::INFINITY, f64::min)
    }

    /// No two objects are nearer to each other than this. `None` if it is above `limit`.
    pub fn gap_to(
        &self,
        other: &PreparedBounds,
        metric: Metric,
        space: Space,
        limit: f64,
    ) -> Option<f64> {
        let gap = |a: &Rect, b: &Rect| {
            let along_axes = a.sides().zip(b.sides()).map(|([a_low, a_high], [b_low, b_high])| {
                (a_low - b_high).max(b_low - a_high).max(0.0)
            });
            space.distance(metric.length(along_axes)) * ROUNDED_DOWN
        };
        if gap(&self.outer, &other.outer) > limit {
            return None;
        }
        let gaps = self.boxes.iter().flat_map(|a| other.boxes.iter().map(move |b| gap(a, b)));
        Some(gaps.fold(f64::INFINITY, f64::min)).filter(|&least| least <= limit)
    }
}

/// Keeps a gap below the true one, however it was rounded.
const ROUNDED_DOWN: f64 = 1.0 - 1e-7;
