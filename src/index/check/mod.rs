//! Checks a whole file: first each page and tree alone, then the indexes against the records.

mod agreement;
mod columns;
mod entries;

use self::entries::{EntrySorter, IndexEntry};
use super::{Catalog, Number, boxtree, btree, records, rtree, uitree, utree};
use crate::error::{Damage, Error, Result};
use crate::geometry::round_up;
use crate::spill::Workspace;
use crate::storage::{Audit, PageKind, Snapshot};

/// Everything that is wrong, in page order.
pub(crate) fn check(
    snapshot: &Snapshot,
    memory: usize,
    workspace: &Workspace,
) -> Result<Vec<Damage>> {
    let catalog = Catalog::of(snapshot);
    let mut audit = Audit::new(snapshot, &workspace.cancel);
    let mut sorter = EntrySorter::new(memory, workspace);
    let free_list = audit.free_list();
    let free_pages_known = audit.note_damage(free_list)?.is_some();
    walk_records(&mut audit, &catalog, &mut sorter)?;
    walk_ids(&mut audit, &catalog, &mut sorter)?;
    walk_rtree(&mut audit, &catalog, &mut sorter)?;
    walk_utree(&mut audit, &catalog, &mut sorter)?;
    walk_uitree(&mut audit, &catalog, &mut sorter)?;
    walk_clusters(&mut audit, &catalog, &mut sorter)?;
    let columns = columns::check(&mut audit, snapshot, &catalog);
    audit.note_damage(columns)?;
    audit.check_unclaimed(free_pages_known)?;
    // With part of an index unreadable, every object in that part would be reported again.
    if audit.damage.is_empty() {
        agreement::check(&mut audit, snapshot, &catalog, sorter, &workspace.cancel)?;
    }
    audit.damage.sort();
    audit.damage.dedup();
    Ok(audit.damage)
}

fn walk_records(audit: &mut Audit<'_>, catalog: &Catalog, sorter: &mut EntrySorter) -> Result<()> {
    btree::walk(audit, PageKind::Artree, catalog.records, |page, leaf| {
        for (index, &key) in leaf.keys.iter().enumerate() {
            let bytes = leaf.value(index)?.len() as u32;
            let piece = IndexEntry::Piece { offset: records::word_offset_in(key), bytes };
            sorter.push(records::number_in(key), page.id(), &piece)?;
        }
        Ok(())
    })
}

fn walk_clusters(audit: &mut Audit<'_>, catalog: &Catalog, sorter: &mut EntrySorter) -> Result<()> {
    btree::walk(audit, PageKind::Clusters, catalog.clusters, |page, leaf| {
        for (index, &key) in leaf.keys.iter().enumerate() {
            let bytes = leaf.value(index)?.to_vec();
            let piece = IndexEntry::Clusters { offset: records::word_offset_in(key), bytes };
            sorter.push(records::number_in(key), page.id(), &piece)?;
        }
        Ok(())
    })
}

/// The tree from numbers to ids, and then the one from ids to numbers.
fn walk_ids(audit: &mut Audit<'_>, catalog: &Catalog, sorter: &mut EntrySorter) -> Result<()> {
    btree::walk(audit, PageKind::Ids, catalog.ids, |page, leaf| {
        for (index, &key) in leaf.keys.iter().enumerate() {
            let number = Number::try_from(key).map_err(|_| page.damaged("has a bad key"))?;
            sorter.push(number, page.id(), &IndexEntry::Id(leaf.value(index)?.to_vec()))?;
        }
        Ok(())
    })?;
    btree::walk(audit, PageKind::IdLookup, catalog.id_lookup, |page, leaf| {
        for &key in leaf.keys {
            let hash = (key >> Number::BITS) as u32;
            sorter.push(Number::new(key as u32), page.id(), &IndexEntry::Hash(hash))?;
        }
        Ok(())
    })
}

fn walk_rtree(audit: &mut Audit<'_>, catalog: &Catalog, sorter: &mut EntrySorter) -> Result<()> {
    let axes = catalog.axes();
    let spec = rtree::spec(axes);
    boxtree::walk(audit, spec, catalog.rtree, |audit, page| {
        let entries = rtree::RtreeLeaf::parse(page, axes)?.entries(audit, catalog)?;
        let boxes = entries.iter().map(|entry| (&entry.extent, entry.heaviest));
        let branch = spec.branch(page.id(), boxes);
        for entry in entries {
            sorter.push(entry.number, page.id(), &IndexEntry::Rtree(entry))?;
        }
        Ok(branch)
    })
}

fn walk_utree(audit: &mut Audit<'_>, catalog: &Catalog, sorter: &mut EntrySorter) -> Result<()> {
    let axes = catalog.axes();
    let spec = utree::spec(axes);
    boxtree::walk(audit, spec, catalog.utree, |_, page| {
        let entries = utree::UtreeLeaf::parse(page, axes)?.entries();
        let boxes = entries.iter().map(|entry| (&entry.regions, round_up(entry.mass)));
        let branch = spec.branch(page.id(), boxes);
        for entry in entries {
            sorter.push(entry.number, page.id(), &IndexEntry::Utree(entry))?;
        }
        Ok(branch)
    })
}

fn walk_uitree(audit: &mut Audit<'_>, catalog: &Catalog, sorter: &mut EntrySorter) -> Result<()> {
    let axes = catalog.axes();
    let spec = uitree::spec(axes);
    let mut word_count = 0;
    boxtree::walk(audit, spec, catalog.uitree, |_, page| {
        let words = uitree::UiLeaf::parse(page, axes)?.words();
        for word in &words {
            if !word.is_in_order() {
                return Err(page.damaged("has a posting list out of order"));
            }
            for posting in &word.postings {
                let entry =
                    IndexEntry::Posting { extent: word.extent.clone(), units: posting.units };
                sorter.push(posting.number, page.id(), &entry)?;
            }
        }
        word_count += words.len() as u64;
        Ok(spec.branch(page.id(), words.iter().map(|word| (&word.extent, word.probability()))))
    })?;
    if audit.damage.is_empty() && word_count != catalog.words {
        audit.report(Error::damaged("the meta pages (0 and 1) miscount the words"))?;
    }
    Ok(())
}
