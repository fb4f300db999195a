//! Adds an object to every index of a file, or removes it from all.

use super::boxtree::RemovalQueue;
use super::prepared::Prepared;
use super::records::{self, Records};
use super::{Catalog, Number, ids, rtree, uitree, utree};
use crate::error::Result;
use crate::object::Object;
use crate::storage::Edit;

/// The object must fit the file, and its id must be new.
pub(crate) fn insert(edit: &mut Edit, catalog: &mut Catalog, object: &Object) -> Result<()> {
    let Prepared { mut entry, record, groups, regions } = Prepared::new(object, catalog);
    let (number, mass) = (catalog.admit(object.len(), object.form(), entry.mass)?, entry.mass);
    entry.number = number;
    records::append(edit, catalog, number, &record)?;
    ids::set(edit, catalog, number, object.id(), true)?;
    rtree::insert(edit, catalog, entry)?;
    uitree::insert(edit, catalog, number, groups)?;
    regions.map_or(Ok(()), |regions| {
        utree::insert(edit, catalog, utree::Entry { number, mass, regions })
    })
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
    pub fn remove(&mut self, edit: &mut Edit, catalog: &mut Catalog, number: Number) -> Result<()> {
        let mut stored = Records::new(catalog);
        let mass = stored.header(edit, number)?.mass();
        let object = stored.object(edit, number)?;
        let extent = object.bounds().extent();
        records::remove(edit, catalog, number)?;
        ids::set(edit, catalog, number, object.id(), false)?;

        self.rtree.push(number, &extent);
        if self.rtree.is_due() {
            rtree::remove(edit, catalog, &mut self.rtree)?;
        }
        if let Some(partitions) = catalog.partitions() {
            catalog.groups = catalog.groups.saturating_sub(object.group_count(partitions) as u64);
            self.uitree.push(number, &extent);
            if self.uitree.is_due() {
                uitree::remove(edit, catalog, &mut self.uitree)?;
            }
        }
        if catalog.has_utree() {
            self.utree.push(number, &extent);
            if self.utree.is_due() {
                utree::remove(edit, catalog, &mut self.utree)?;
            }
        }
        catalog.dismiss(object.len(), mass);
        Ok(())
    }

    pub fn finish(&mut self, edit: &mut Edit, catalog: &mut Catalog) -> Result<()> {
        rtree::remove(edit, catalog, &mut self.rtree)?;
        uitree::remove(edit, catalog, &mut self.uitree)?;
        utree::remove(edit, catalog, &mut self.utree)
    }
}
