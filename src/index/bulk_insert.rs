//! Adds staged objects to every index of a file, writing each page about once.
//!
//! The objects come in spatial order, so their records and ids are appended as in a build, and each
//! batch of them goes to a part of the R-tree that few other batches touch.

use super::columns::ColumnEdits;
use super::numbering::Numbering;
use super::{Catalog, Staging, rtree, uitree, utree};
use crate::error::Result;
use crate::geometry::Extent;
use crate::progress::{OnProgress, Progress, Stage};
use crate::spill::Workspace;
use crate::storage::Edit;

/// The objects' ids must be new. Uses up to half of `memory`.
pub(crate) fn insert_all(
    edit: &mut Edit,
    catalog: &mut Catalog,
    columns: &mut ColumnEdits,
    objects: Staging,
    memory: usize,
    workspace: &Workspace,
    progress: &mut OnProgress<'_>,
) -> Result<()> {
    let total = objects.len();
    if total == 0 {
        return Ok(());
    }
    let mut numbering = Numbering::resume(edit, catalog, memory / 4, workspace)?;
    let mut batch = PendingEntries::default();
    // Entries are held twice while they are dealt out to the nodes, in vectors that may be half empty.
    let batch_bytes = MAX_BATCH_BYTES.min(memory / 16);
    let mut done = 0;
    objects.finish(|object| {
        let entry = numbering.push(edit, catalog, &object)?;
        columns.push(edit, entry.number, object.row)?;
        uitree::insert(edit, catalog, entry.number, object.groups().collect())?;
        if catalog.has_utree() {
            let regions = Extent::from_corners(object.regions);
            batch.utree.push(utree::UtreeEntry { number: entry.number, mass: entry.mass, regions });
        }
        batch.rtree.push(entry);
        batch.bytes += size_of::<rtree::RtreeEntry>()
            + size_of_val(object.corners)
            + size_of_val(object.sketch)
            + size_of_val(object.regions);
        done += 1;
        if object.ends_leaf {
            if batch.bytes >= batch_bytes {
                std::mem::take(&mut batch).insert(edit, catalog)?;
            }
            progress(Progress { stage: Stage::Writing, done, total: Some(total) });
        }
        Ok(())
    })?;
    batch.insert(edit, catalog)?;
    let lookup = numbering.finish(edit, catalog)?;
    lookup.add_to(edit, catalog)
}

/// A larger batch would save few writes, and let the progress stand still for longer.
const MAX_BATCH_BYTES: usize = 4 << 20;

/// Entries that wait for the trees of boxes.
#[derive(Default)]
struct PendingEntries {
    rtree: Vec<rtree::RtreeEntry>,
    utree: Vec<utree::UtreeEntry>,
    bytes: usize,
}

impl PendingEntries {
    fn insert(self, edit: &mut Edit, catalog: &mut Catalog) -> Result<()> {
        rtree::insert_many(edit, catalog, self.rtree)?;
        utree::insert_many(edit, catalog, self.utree)
    }
}
