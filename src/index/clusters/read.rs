//! Reads as much of an object's clusters as a query needs.

use super::entry::{Cluster, Counts};
use super::{MAX_CLUSTERS, malformed};
use crate::error::Result;
use crate::index::btree::Cursor;
use crate::index::records::{WORD_BYTES, key};
use crate::index::{Catalog, Number};
use crate::storage::{PageKind, PageSource};

pub(crate) struct StoredClusters<P: PageSource> {
    cursor: Cursor<P>,
    number: Number,
    axes: usize,
    /// The pieces of the entry that have been read.
    entry: Vec<u64>,
}

impl<P: PageSource> StoredClusters<P> {
    /// The file must have the index.
    pub fn of(catalog: &Catalog, number: Number) -> Self {
        let cursor = Cursor::new(PageKind::Clusters, catalog.clusters);
        StoredClusters { cursor, number, axes: catalog.axes(), entry: Vec::new() }
    }

    /// The weights and boxes. There are none if the object is not made of points.
    pub fn clusters(mut self, pages: &mut P) -> Result<Vec<Cluster>> {
        let counts = self.counts(pages)?;
        self.read_to(pages, counts.words_before_labels(self.axes))?;
        let clusters: Vec<Cluster> = counts.clusters(&self.entry, self.axes).collect();
        let is_possible = |cluster: &Cluster| {
            (0.0..=1.0).contains(&cluster.weight)
                && cluster.extent.sides().all(|[low, high]| low <= high)
        };
        if clusters.iter().all(is_possible) { Ok(clusters) } else { Err(malformed(self.number)) }
    }

    /// The cluster of each of the object's `instances` points, in the order of its record.
    pub fn labels(mut self, pages: &mut P, instances: usize) -> Result<Vec<usize>> {
        let counts = self.counts(pages)?;
        if counts.instances != instances {
            return Err(malformed(self.number));
        }
        self.read_to(pages, counts.words(self.axes))?;
        counts.labels(&self.entry, self.axes).ok_or_else(|| malformed(self.number))
    }

    fn counts(&mut self, pages: &mut P) -> Result<Counts> {
        self.read_to(pages, 1)?;
        let counts = Counts::decode(self.entry[0]);
        if counts.clusters <= MAX_CLUSTERS { Ok(counts) } else { Err(malformed(self.number)) }
    }

    /// Reads pieces until the entry has so many words.
    fn read_to(&mut self, pages: &mut P, words: usize) -> Result<()> {
        while self.entry.len() < words {
            let wanted = key(self.number, self.entry.len());
            let piece = match self.cursor.ceiling(pages, wanted)? {
                Some((found, piece)) if found == wanted && piece.len() >= WORD_BYTES => piece,
                _ => return Err(malformed(self.number)),
            };
            let piece = bytemuck::try_cast_slice(piece).map_err(|_| malformed(self.number))?;
            self.entry.extend_from_slice(piece);
        }
        Ok(())
    }
}
