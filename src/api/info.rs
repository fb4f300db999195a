//! A summary of a file.

use std::collections::BTreeMap;

use arrow_schema::DataType;

use crate::crs::Crs;
use crate::geometry::Space;
use crate::index::{Catalog, Index};
use crate::load::{Notes, RememberedInput};
use crate::storage::{PageKind, Snapshot};

/// What a file holds, from [`Database::info`](crate::Database::info).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format: 2 for a new file whose Gaussians are cut alike, or for one
    /// that has been given a stored column, [`Index::Clusters`] or a
    /// [`Spread::Axes`](crate::Spread::Axes), and otherwise 1.
    pub format_version: u32,
    /// The number of objects.
    pub objects: u64,
    /// The number of components, over all objects.
    pub instances: u64,
    /// Where the objects lie.
    pub space: Space,
    /// The reference system that its input stated, or that it was built with.
    pub crs: Option<Crs>,
    /// Whether the file may hold components other than points.
    pub continuous: bool,
    /// Whether the objects are masks.
    pub masks: bool,
    /// How the files that it was built from were read, if there were any.
    pub input: Option<String>,
    /// The type that its ids had in their table: an integer type that holds them all, or `Utf8`.
    /// Answers give ids as text whatever it is.
    pub id_type: DataType,
    /// How later input is read, unless it says otherwise.
    pub remembered: RememberedInput,
    /// The indexes besides the R-tree and the sketches.
    pub indexes: Vec<Index>,
    /// The file's length in pages of 4,096 bytes.
    pub pages: u64,
    /// How many of those pages each structure takes.
    pub pages_by_kind: BTreeMap<PageKind, u64>,
}

impl Info {
    pub(super) fn of(snapshot: &Snapshot) -> Info {
        let meta = &snapshot.meta;
        let catalog = Catalog::of(snapshot);
        let pages_by_kind = PageKind::ALL.map(|kind| (kind, meta.count(kind))).into();
        let notes = Notes::decode(Catalog::notes(snapshot)).unwrap_or_default();
        Info {
            format_version: meta.version,
            objects: catalog.objects,
            instances: catalog.instances,
            space: catalog.space(),
            crs: Notes::crs_in(Catalog::notes(snapshot)),
            continuous: catalog.has_continuous(),
            masks: catalog.holds_masks(),
            id_type: notes.id_type.data_type(),
            remembered: notes.remembered(),
            input: notes.description,
            indexes: catalog.indexes(),
            pages: meta.pages.into(),
            pages_by_kind,
        }
    }
}
