//! A summary of a file.

use std::collections::BTreeMap;

use crate::index::{Catalog, Index};
use crate::storage::{FORMAT_VERSION, PageKind, Snapshot};

/// What a file holds, from [`Database::info`](crate::Database::info).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub format_version: u32,
    /// The number of objects.
    pub objects: u64,
    /// The number of instances, over all objects.
    pub instances: u64,
    /// How many coordinates each position has.
    pub dimensions: usize,
    /// The indexes besides the R-tree and the sketches.
    pub indexes: Vec<Index>,
    /// The file's length in pages of 4,096 bytes.
    pub pages: u64,
    /// How many of those pages each structure takes.
    pub pages_by_kind: BTreeMap<PageKind, u64>,
}

impl Info {
    pub(super) fn of(snapshot: &Snapshot) -> Info {
        let (meta, catalog) = (&snapshot.meta, Catalog::of(snapshot));
        let pages_by_kind = PageKind::ALL.map(|k| (k, meta.count(k))).into();
        Info {
            format_version: FORMAT_VERSION,
            objects: catalog.objects,
            instances: catalog.instances,
            dimensions: catalog.dimensions(),
            indexes: catalog.indexes(),
            pages: meta.pages.into(),
            pages_by_kind,
        }
    }
}
