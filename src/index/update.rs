//! Adds an object to every index of a file, or removes it from all.

use super::prepared::Prepared;
use super::records::{self, Records};
use super::{Catalog, Number, ids, rtree, uitree, utree};
use crate::error::{Error, Result};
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

pub(crate) fn remove(edit: &mut Edit, catalog: &mut Catalog, number: Number) -> Result<()> {
    let mut stored = Records::new(catalog);
    let (mass, object) = (stored.header(edit, number)?.mass(), stored.object(edit, number)?);
    let extent = object.bounds().extent();
    records::remove(edit, catalog, number)?;
    ids::set(edit, catalog, number, object.id(), false)?;
    let mut found = rtree::remove(edit, catalog, number, &extent)?;
    if let Some(partitions) = catalog.partitions() {
        found &= uitree::remove(edit, catalog, number, &extent, object.group_count(partitions))?;
    }
    if catalog.has_utree() {
        found &= utree::remove(edit, catalog, number, &extent)?;
    }
    if !found {
        return Err(Error::damaged(format!("an index lacks object number {number}")));
    }
    catalog.dismiss(object.len(), mass);
    Ok(())
}
