//! What the meta page says about the indexes: their settings, their roots, and totals.

mod cuts;
mod stored;
mod totals;

use bytemuck::{Pod, Zeroable};

pub(crate) use self::stored::NOTES_BYTES;
use super::{Index, Number, Root, clusters, uitree, utree};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::check_dimensions;
use crate::message::message;
use crate::object::{Cuts, Object};

/// Stored as it is, so the order and the types of its fields are part of the format.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Catalog {
    pub objects: u64,
    pub instances: u64,
    /// Zero for the sphere.
    dimensions: u32,
    /// Greater than every number in use.
    pub next_number: Number,
    pub rtree: Root,
    pub records: Root,
    pub ids: Root,
    pub id_lookup: Root,
    pub uitree: Root,
    pub utree: Root,
    /// The UI-Tree's words, and the groups merged into them.
    pub words: u64,
    pub groups: u64,
    /// Zero without a UI-Tree.
    partitions: u32,
    pub merge_factor: u32,
    has_utree: u32,
    /// Set once any object has had a component that is not a point.
    continuous: u32,
    masks: u32,
    /// Set once any object has had a Gaussian with a sigma for each of three axes.
    has_axes: u32,
    /// The sum of all chances to exist, as a 128-bit count of 2⁻⁶⁴, so that updates never drift.
    mass: [u64; 2],
    /// Where all Gaussians since the build are cut, or one of the marks in [`cuts`].
    common_cut: f64,
    /// Empty in a file that stores no column.
    pub column_list: Root,
    pub clusters: Root,
    /// Zero in a file that stores no clusters.
    cluster_count: u32,
    reserved: u32,
}

impl Catalog {
    pub fn new(space: Space, indexes: &[Index]) -> Result<Catalog> {
        check_dimensions(space.dimensions()).map_err(Error::argument)?;
        let dimensions = if space == Space::Sphere { 0 } else { space.dimensions() };
        let mut catalog = Catalog { dimensions: dimensions as u32, ..Catalog::zeroed() };
        catalog.set_cuts(Cuts::NoGaussian);
        for index in indexes {
            match *index {
                Index::Ui { partitions, merge_factor } => {
                    if !(1..=uitree::MAX_PARTITIONS).contains(&(partitions as usize)) {
                        return Err(Error::argument(format!(
                            "a UI-Tree takes 1 to {} partitions, not {partitions}",
                            uitree::MAX_PARTITIONS
                        )));
                    }
                    catalog.partitions = partitions;
                    catalog.merge_factor = merge_factor;
                }
                Index::Utree if catalog.axes() > utree::MAX_AXES => {
                    let problem = message!(
                        "in {dimensions} dimensions a U-Tree's entries do not fit a page, which must \
                         hold three; its limit is {}, ",
                        utree::MAX_AXES
                    );
                    return Err(Error::argument(problem.then("so leave it out of --index")));
                }
                Index::Utree => catalog.has_utree = 1,
                Index::Clusters { count } => {
                    if !(1..=clusters::MAX_CLUSTERS).contains(&(count as usize)) {
                        return Err(Error::argument(format!(
                            "a file stores 1 to {} clusters for each object, not {count}",
                            clusters::MAX_CLUSTERS
                        )));
                    }
                    catalog.cluster_count = count;
                }
            }
        }
        Ok(catalog)
    }

    /// For a file of masks, which the optional indexes cannot hold.
    pub fn of_masks(self) -> Result<Catalog> {
        if !self.indexes().is_empty() {
            return Err(Error::argument(
                "masks serve only `match`, which uses no further index; leave out --index",
            ));
        }
        Ok(Catalog { masks: 1, ..self })
    }

    pub fn holds_masks(&self) -> bool {
        self.masks != 0
    }

    /// For every query but `match`.
    pub fn expect_no_masks(&self) -> Result<()> {
        if self.holds_masks() { Err(Error::HoldsMasks) } else { Ok(()) }
    }

    /// The same settings, and no object.
    pub fn emptied(&self) -> Catalog {
        let mut catalog = Catalog {
            dimensions: self.dimensions,
            partitions: self.partitions,
            merge_factor: self.merge_factor,
            has_utree: self.has_utree,
            cluster_count: self.cluster_count,
            masks: self.masks,
            ..Catalog::zeroed()
        };
        // Knowing the cuts takes version 2, which a compaction must not bring on a file.
        if self.format_version() > 1 {
            catalog.set_cuts(Cuts::NoGaussian);
        }
        catalog
    }

    pub fn space(&self) -> Space {
        if self.dimensions == 0 { Space::Sphere } else { Space::Flat(self.dimensions as usize) }
    }

    /// How many axes the indexes' boxes have.
    pub fn axes(&self) -> usize {
        self.space().axes()
    }

    /// The groups of each object in the UI-Tree, if there is one.
    pub fn partitions(&self) -> Option<usize> {
        if self.partitions > 0 { Some(self.partitions as usize) } else { None }
    }

    pub fn has_utree(&self) -> bool {
        self.has_utree != 0
    }

    /// The most clusters that an object has, if they are stored.
    pub fn cluster_count(&self) -> Option<usize> {
        if self.cluster_count > 0 { Some(self.cluster_count as usize) } else { None }
    }

    pub fn has_continuous(&self) -> bool {
        self.continuous != 0
    }

    pub fn indexes(&self) -> Vec<Index> {
        let mut indexes = Vec::new();
        if self.partitions > 0 {
            indexes.push(Index::ui(self.partitions, self.merge_factor));
        }
        if self.has_utree() {
            indexes.push(Index::Utree);
        }
        if self.cluster_count > 0 {
            indexes.push(Index::clusters(self.cluster_count));
        }
        indexes
    }

    /// Refuses an object of another space or kind than the file's.
    pub fn expect_fit(&self, object: &Object) -> Result<()> {
        let found = object.space();
        let expected = self.space();
        if object.is_mask() != self.holds_masks() {
            return Err(Error::object(
                object.id(),
                "a file holds either masks or other objects, and not both",
            ));
        }
        if found == expected {
            return Ok(());
        }
        let problem = format!("its position is in {found}, and the file is in {expected}");
        Err(Error::object(object.id(), problem))
    }
}
