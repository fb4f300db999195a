//! Checks a whole file: first each page and tree alone, then the indexes against the records.

mod agreement;
mod claims;

use self::claims::{Claim, Claims};
use super::boxtree::Branch;
use super::{Catalog, boxtree, btree, rtree, uitree, utree};
use crate::error::{Damage, Error, Result};
use crate::geometry::round_up;
use crate::spill::Workspace;
use crate::storage::{Audit, Page, PageKind, Snapshot};

/// Everything that is wrong, in page order.
pub(crate) fn check(
    snapshot: &Snapshot,
    memory: usize,
    workspace: &Workspace,
) -> Result<Vec<Damage>> {
    let (catalog, mut audit) = (Catalog::of(snapshot), Audit::new(snapshot));
    let mut claims = Claims::new(memory, workspace);
    let free_list = audit.free_list();
    let free_pages_known = audit.survive(free_list)?.is_some();
    b_trees(&mut audit, &catalog, &mut claims)?;
    box_trees(&mut audit, &catalog, &mut claims)?;
    audit.leftovers(free_pages_known)?;
    // With part of an index unreadable, every object in that part would be reported again.
    if audit.damage.is_empty() {
        agreement::check(&mut audit, snapshot, &catalog, claims)?;
    }
    audit.damage.sort();
    audit.damage.dedup();
    Ok(audit.damage)
}

fn b_trees(audit: &mut Audit<'_>, catalog: &Catalog, claims: &mut Claims) -> Result<()> {
    btree::walk(audit, PageKind::Artree, catalog.records, |page, leaf| {
        (0..leaf.keys.len()).try_for_each(|index| {
            let (key, bytes) = (leaf.keys[index], leaf.value(index)?.len() as u32);
            claims.push((key >> 32) as u32, page.id(), &Claim::Piece { offset: key as u32, bytes })
        })
    })?;
    btree::walk(audit, PageKind::Ids, catalog.ids, |page, leaf| {
        (0..leaf.keys.len()).try_for_each(|index| {
            let number = leaf.keys[index].try_into().map_err(|_| page.damaged("has a bad key"))?;
            claims.push(number, page.id(), &Claim::Id(leaf.value(index)?.to_vec()))
        })
    })?;
    btree::walk(audit, PageKind::IdLookup, catalog.id_lookup, |page, leaf| {
        (leaf.keys.iter()).try_for_each(|&key| {
            claims.push(key as u32, page.id(), &Claim::Hash((key >> 32) as u32))
        })
    })
}

fn box_trees<'a>(audit: &mut Audit<'a>, catalog: &Catalog, claims: &mut Claims) -> Result<()> {
    let axes = catalog.axes();
    let spec = rtree::spec(axes);
    boxtree::walk(audit, spec, catalog.rtree, |audit, page| {
        let entries = rtree::RtreeLeaf::parse(page, axes)?.entries(audit, catalog)?;
        let branch = spec.branch(page.id(), entries.iter().map(|e| (&e.extent, e.heaviest)));
        entries.into_iter().try_for_each(|e| claims.push(e.number, page.id(), &Claim::Entry(e)))?;
        Ok(branch)
    })?;
    let spec = utree::spec(axes);
    boxtree::walk(audit, spec, catalog.utree, |_, page| {
        let entries = utree::UtreeLeaf::parse(page, axes)?.entries();
        let branch = spec.branch(page.id(), entries.iter().map(|e| (&e.regions, round_up(e.mass))));
        entries
            .into_iter()
            .try_for_each(|e| claims.push(e.number, page.id(), &Claim::Regions(e)))?;
        Ok(branch)
    })?;
    let (spec, mut count) = (uitree::spec(axes), 0);
    let words = |_: &mut Audit<'a>, page: &'a Page| -> Result<Branch> {
        let words = uitree::UiLeaf::parse(page, axes)?.words();
        for word in &words {
            if !word.is_in_order() {
                return Err(page.damaged("has a posting list out of order"));
            }
            for &(number, units) in &word.postings {
                claims.push(number, page.id(), &Claim::Posting(word.extent.clone(), units))?;
            }
        }
        count += words.len() as u64;
        Ok(spec.branch(page.id(), words.iter().map(|word| (&word.extent, word.probability()))))
    };
    boxtree::walk(audit, spec, catalog.uitree, words)?;
    if audit.damage.is_empty() && count != catalog.words {
        audit.survive::<()>(Err(Error::damaged("the meta pages (0 and 1) miscount the words")))?;
    }
    Ok(())
}
