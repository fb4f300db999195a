//! Gives staged objects their numbers, and writes the trees that are keyed by those.

use super::btree::BtreePacker;
use super::ids::{LookupBuilder, Uniqueness};
use super::rtree::RtreeEntry;
use super::staging::StagedObject;
use super::{Catalog, records};
use crate::error::{Error, Result};
use crate::geometry::Extent;
use crate::spill::Workspace;
use crate::storage::{Edit, PageKind, PageSink};

pub(super) struct Numbering {
    records: BtreePacker,
    /// Stays empty in a file that stores no clusters.
    clusters: BtreePacker,
    ids: BtreePacker,
    lookup: LookupBuilder,
}

impl Numbering {
    /// For a new file.
    pub fn new(uniqueness: Uniqueness, memory: usize, workspace: &Workspace) -> Numbering {
        Numbering {
            records: BtreePacker::new(PageKind::Artree),
            clusters: BtreePacker::new(PageKind::Clusters),
            ids: BtreePacker::new(PageKind::Ids),
            lookup: LookupBuilder::new(uniqueness, memory, workspace),
        }
    }

    /// For objects that follow those of a file, and whose ids are all new.
    pub fn resume(
        edit: &mut Edit,
        catalog: &Catalog,
        memory: usize,
        workspace: &Workspace,
    ) -> Result<Numbering> {
        let records = BtreePacker::resume(edit, PageKind::Artree, catalog.records)?;
        let clusters = BtreePacker::resume(edit, PageKind::Clusters, catalog.clusters)?;
        let ids = BtreePacker::resume(edit, PageKind::Ids, catalog.ids)?;
        let number = catalog.next_number;
        if records.last_key().max(clusters.last_key()) >= Some(records::key(number, 0))
            || ids.last_key() >= Some(number.into())
        {
            return Err(Error::damaged(format!(
                "object number {number} should be unused, and is not"
            )));
        }
        let lookup = LookupBuilder::new(Uniqueness::Known, memory, workspace);
        Ok(Numbering { records, clusters, ids, lookup })
    }

    /// Writes an object's record, clusters and id, and returns what the R-tree is to hold of it.
    #[inline]
    pub fn push(
        &mut self,
        sink: &mut impl PageSink,
        catalog: &mut Catalog,
        object: &StagedObject<'_>,
    ) -> Result<RtreeEntry> {
        let layout = &object.header.layout;
        let mass = object.header.mass();
        let id = object.header.id(object.record);
        let number = catalog.add_object(layout.instances(), layout.form, mass)?;
        catalog.add_cuts(object.header.cuts(object.record));
        records::pack(&mut self.records, sink, number, object.record)?;
        if !object.clusters.is_empty() {
            records::pack(&mut self.clusters, sink, number, object.clusters)?;
        }
        self.ids.push(sink, number.into(), id)?;
        self.lookup.push(number, id)?;
        Ok(RtreeEntry {
            number,
            extent: Extent::from_corners(object.corners),
            mass,
            heaviest: object.heaviest,
            sketch: object.sketch.to_vec(),
        })
    }

    /// Ends the records, the clusters and the ids, and returns what the id lookup is to get.
    pub fn finish(self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<LookupBuilder> {
        catalog.records = self.records.finish(sink)?;
        catalog.clusters = self.clusters.finish(sink)?;
        catalog.ids = self.ids.finish(sink)?;
        Ok(self.lookup)
    }
}
