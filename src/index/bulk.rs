//! Writes all of a new file's indexes from its staged objects.

use super::columns::{ColumnList, ColumnWriter};
use super::ids::Uniqueness;
use super::numbering::Numbering;
use super::{Catalog, Staging, boxtree, rtree, uitree, utree};
use crate::error::Result;
use crate::progress::{OnProgress, Progress, Stage};
use crate::spill::Workspace;
use crate::storage::PageSink;

/// All that a new file is to hold.
pub(crate) struct Contents {
    pub objects: Staging,
    /// The columns of the objects' rows, with no values yet.
    pub columns: ColumnList,
    pub uniqueness: Uniqueness,
}

/// Uses up to three quarters of `memory`, which leaves a quarter to the staged objects.
pub(crate) fn build(
    sink: &mut impl PageSink,
    catalog: &mut Catalog,
    Contents { objects, columns, uniqueness }: Contents,
    memory: usize,
    workspace: &Workspace,
    progress: &mut OnProgress<'_>,
) -> Result<()> {
    let axes = catalog.axes();
    let total = Some(objects.len());
    let mut numbering = Numbering::new(uniqueness, memory / 4, workspace);
    let mut leaves = boxtree::BoxTreePacker::new(rtree::spec(axes), memory / 16, workspace);
    let mut ui_tree =
        catalog.partitions().map(|_| uitree::UiLoader::new(catalog, memory / 4, workspace));
    let mut u_tree =
        catalog.has_utree().then(|| utree::UtreeLoader::new(catalog, memory / 8, workspace));
    let mut columns = ColumnWriter::new(columns);
    let mut leaf = Vec::new();
    objects.finish(|object| {
        let entry = numbering.push(sink, catalog, &object)?;
        columns.push(sink, entry.number, object.row)?;
        if let Some(ui_tree) = &mut ui_tree {
            for group in object.groups() {
                ui_tree.push(entry.number, group.extent.corners(), group.units)?;
            }
        }
        if let Some(u_tree) = &mut u_tree {
            u_tree.push(entry.number, entry.mass, object.regions)?;
        }
        leaf.push(entry);
        if object.ends_leaf {
            leaves.push(&rtree::write_leaf(sink, axes, leaf.iter())?)?;
            leaf.clear();
            progress(Progress { stage: Stage::Writing, done: catalog.objects, total });
        }
        Ok(())
    })?;
    catalog.rtree = leaves.finish(sink)?;
    let lookup = numbering.finish(sink, catalog)?;
    lookup.write_new(sink, catalog)?;
    columns.finish(sink, catalog)?;
    if let Some(ui_tree) = ui_tree {
        ui_tree.finish(sink, catalog)?;
    }
    if let Some(u_tree) = u_tree {
        u_tree.finish(sink, catalog)?;
    }
    Ok(())
}
