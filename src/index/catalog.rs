//! What the meta page says about the indexes.

use bytemuck::{Pod, Zeroable};

use super::Number;
use crate::error::{Error, Result};
use crate::limits::check_dimensions;
use crate::object::Object;
use crate::storage::{CATALOG_BYTES, NO_PAGE, PageId, Snapshot};

/// No tree of 2³² pages is taller, with two children to a node.
const MAX_LEVEL: u32 = 32;

/// The top of a tree. All zero when the tree is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Root {
    pub page: PageId,
    level: u32,
}

impl Root {
    pub fn new(page: PageId, level: u8) -> Root {
        Root { page, level: level.into() }
    }

    pub fn is_empty(self) -> bool {
        self.page == NO_PAGE
    }

    pub fn level(self) -> u8 {
        self.level as u8
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Catalog {
    pub objects: u64,
    pub instances: u64,
    dimensions: u32,
    /// Greater than every number in use.
    pub next_number: Number,
    pub rtree: Root,
    pub records: Root,
    pub ids: Root,
    pub id_lookup: Root,
}

impl Catalog {
    pub fn new(dimensions: usize) -> Catalog {
        Catalog { dimensions: dimensions as u32, ..Catalog::zeroed() }
    }

    pub fn of(snapshot: &Snapshot) -> Catalog {
        bytemuck::pod_read_unaligned(&snapshot.meta.catalog[..size_of::<Catalog>()])
    }

    pub fn validate(snapshot: &Snapshot) -> Result<()> {
        let catalog = Catalog::of(snapshot);
        let sound =
            |root: &Root| root.level <= MAX_LEVEL && root.is_empty() == (catalog.objects == 0);
        let roots = [catalog.rtree, catalog.records, catalog.ids, catalog.id_lookup];
        if check_dimensions(catalog.dimensions()).is_err() || !roots.iter().all(sound) {
            return Err(Error::damaged("the meta pages (0 and 1) describe impossible indexes"));
        }
        Ok(())
    }

    pub fn encode(&self) -> [u8; CATALOG_BYTES] {
        let mut bytes = [0; CATALOG_BYTES];
        bytes[..size_of::<Catalog>()].copy_from_slice(bytemuck::bytes_of(self));
        bytes
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions as usize
    }

    pub fn expect_fit(&self, object: &Object) -> Result<()> {
        let (found, expected) = (object.dimensions(), self.dimensions());
        if found == expected {
            return Ok(());
        }
        let problem = format!("it has {found} dimensions, and the file has {expected}");
        Err(Error::object(object.id(), problem))
    }

    /// Counts one more object, and gives it its number.
    pub fn admit(&mut self, instances: usize) -> Result<Number> {
        let number = self.next_number;
        self.next_number = number.checked_add(1).ok_or_else(|| {
            Error::argument("a file takes at most 4,294,967,295 objects; split the data")
        })?;
        self.objects += 1;
        self.instances += instances as u64;
        Ok(number)
    }
}
