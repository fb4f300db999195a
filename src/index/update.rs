//! Adds one object to every index of a file, or removes some from all.

use super::artree::Encoded;
use super::boxtree::RemovalQueue;
use super::btree::{self, Change};
use super::ids::{hash, lookup_key};
use super::records::{self, Records};
use super::{Catalog, Number, clusters, rtree, uitree, utree};
use crate::error::Result;
use crate::geometry::round_up;
use crate::object::Object;
use crate::storage::{Edit, PageKind};

/// The object must fit the file, and its id must be new. Its stored values are left to the caller.
pub(crate) fn insert(edit: &mut Edit, catalog: &mut Catalog, object: &Object) -> Result<Number> {
    let mut encoded = Encoded::default();
    let extent = encoded.fill(object);
    let mass = object.existence();
    let number = catalog.add_object(object.len(), object.form(), mass)?;
    catalog.add_cuts(object.cuts());
    records::append(edit, PageKind::Artree, &mut catalog.records, number, &encoded.record)?;
    if let Some(count) = catalog.cluster_count() {
        let entry = clusters::encode(&encoded.record, catalog.space(), count, &edit.cancel)?;
        records::append(edit, PageKind::Clusters, &mut catalog.clusters, number, &entry)?;
    }

    let id = object.id().as_bytes();
    btree::apply(edit, PageKind::Ids, &mut catalog.ids, &[Change::set(number.into(), id)])?;
    let lookup = Change::set(lookup_key(hash(id), number), &[]);
    btree::apply(edit, PageKind::IdLookup, &mut catalog.id_lookup, &[lookup])?;

    let heaviest = round_up(object.weights().heaviest());
    let entry = rtree::RtreeEntry { number, extent, mass, heaviest, sketch: encoded.sketch };
    rtree::insert(edit, catalog, entry)?;
    if let Some(partitions) = catalog.partitions() {
        uitree::insert(edit, catalog, number, uitree::groups(object, partitions))?;
    }
    if catalog.has_utree() {
        let regions = utree::regions(object);
        utree::insert(edit, catalog, utree::UtreeEntry { number, mass, regions })?;
    }
    Ok(number)
}

/// A transaction's removals. The trees of boxes may keep a removed object's entries until
/// [`Removals::finish`], which must come before the commit.
#[derive(Default)]
pub(crate) struct Removals {
    rtree: RemovalQueue,
    uitree: RemovalQueue,
    utree: RemovalQueue,
}

impl Removals {
    /// The numbers must be in strictly rising order.
    pub fn remove(
        &mut self,
        edit: &mut Edit,
        catalog: &mut Catalog,
        numbers: &[Number],
    ) -> Result<()> {
        let mut stored = Records::new(catalog);
        let mut lookup = Vec::new();
        for &number in numbers {
            let mass = stored.header(edit, number)?.mass();
            let object = stored.object(edit, number)?;
            let extent = object.bounds().extent();
            lookup.push(Change::remove(lookup_key(hash(object.id().as_bytes()), number)));
            self.rtree.push(number, &extent);
            if let Some(partitions) = catalog.partitions() {
                let groups = object.group_count(partitions) as u64;
                catalog.groups = catalog.groups.saturating_sub(groups);
                self.uitree.push(number, &extent);
            }
            if catalog.has_utree() {
                self.utree.push(number, &extent);
            }
            catalog.remove_object(object.len(), mass);
        }
        records::remove(edit, PageKind::Artree, &mut catalog.records, numbers)?;
        records::remove(edit, PageKind::Clusters, &mut catalog.clusters, numbers)?;
        let ids: Vec<Change<'_>> =
            numbers.iter().map(|&number| Change::remove(number.into())).collect();
        btree::apply(edit, PageKind::Ids, &mut catalog.ids, &ids)?;
        lookup.sort_unstable_by_key(|change| change.key);
        btree::apply(edit, PageKind::IdLookup, &mut catalog.id_lookup, &lookup)?;

        if self.rtree.is_due() {
            rtree::remove(edit, catalog, &mut self.rtree)?;
        }
        if self.uitree.is_due() {
            uitree::remove(edit, catalog, &mut self.uitree)?;
        }
        if self.utree.is_due() {
            utree::remove(edit, catalog, &mut self.utree)?;
        }
        Ok(())
    }

    pub fn finish(&mut self, edit: &mut Edit, catalog: &mut Catalog) -> Result<()> {
        rtree::remove(edit, catalog, &mut self.rtree)?;
        uitree::remove(edit, catalog, &mut self.uitree)?;
        utree::remove(edit, catalog, &mut self.utree)
    }
}
