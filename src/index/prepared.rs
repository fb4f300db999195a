//! An object as each index of a file wants it.

use super::artree::{self, Encoded};
use super::rtree::Entry;
use super::{Catalog, uitree, utree};
use crate::geometry::Extent;
use crate::object::Object;

pub(super) struct Prepared {
    /// Its number is still to be set.
    pub entry: Entry,
    pub record: Vec<u64>,
    /// Empty without a UI-Tree.
    pub groups: Vec<uitree::Group>,
    /// `None` without a U-Tree.
    pub regions: Option<Extent>,
}

impl Prepared {
    pub fn new(object: &Object, catalog: &Catalog) -> Prepared {
        let Encoded { entry, record } = artree::encode(object);
        let groups = catalog.partitions().map(|partitions| uitree::groups(object, partitions));
        let regions = catalog.has_utree().then(|| utree::regions(object));
        Prepared { entry, record, groups: groups.unwrap_or_default(), regions }
    }
}
