//! An object's clusters: those that its file stores, or else those that k-means finds now.

use std::sync::Arc;

use super::cache::Cacheable;
use super::{Cloud, Grouping};
use crate::error::Result;
use crate::index::clusters::StoredClusters;
use crate::index::{Catalog, Number};
use crate::storage::PageSource;

/// What an object without stored clusters takes in a cache.
const EMPTY_OUTLINE_BYTES: usize = 64;

/// Whether a file stores the clusters that a grouping asks for.
pub(super) fn are_stored(catalog: &Catalog, grouping: Grouping) -> bool {
    catalog.cluster_count().map(Grouping::Clusters) == Some(grouping)
}

/// An object's stored clusters without their points. A continuous object has none, since its samples
/// depend on the query.
pub(super) struct Outline(pub Option<Arc<Cloud>>);

impl Outline {
    pub fn read(pages: &mut impl PageSource, catalog: &Catalog, number: Number) -> Result<Outline> {
        let clusters = StoredClusters::of(catalog, number).clusters(pages)?;
        if clusters.is_empty() {
            return Ok(Outline(None));
        }
        let boxes = clusters.iter().map(|cluster| (cluster.extent.rect(), cluster.weight));
        Ok(Outline(Some(Arc::new(Cloud::of_boxes(catalog.axes(), boxes)))))
    }
}

impl Cacheable for Outline {
    fn memory(&self) -> usize {
        self.0.as_ref().map_or(EMPTY_OUTLINE_BYTES, |cloud| cloud.memory())
    }
}

/// Orders the points by their labels, and returns the sizes of the clusters that are not empty.
///
/// It is a stable counting sort, whose passes are too short to delay a cancellation.
pub(super) fn order_by_cluster(points: &mut [&[f64]], labels: &[usize]) -> Vec<usize> {
    let mut sizes = vec![0; labels.iter().max().map_or(0, |last| last + 1)];
    for &label in labels {
        sizes[label] += 1;
    }
    let mut next_places = Vec::with_capacity(sizes.len());
    let mut start = 0;
    for size in &sizes {
        next_places.push(start);
        start += size;
    }
    let unordered = points.to_vec();
    for (point, &label) in unordered.into_iter().zip(labels) {
        points[next_places[label]] = point;
        next_places[label] += 1;
    }
    sizes.retain(|&size| size > 0);
    sizes
}
