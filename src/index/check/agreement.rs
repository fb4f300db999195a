//! Compares what each index says of an object with the object's record.

use super::entries::{EntrySorter, FoundEntry, IndexEntry};
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::geometry::round_up;
use crate::index::artree::{self, RecordHeader};
use crate::index::records::{Records, WORD_BYTES};
use crate::index::rtree::RtreeEntry;
use crate::index::{Catalog, Number, clusters, ids, uitree, utree};
use crate::object::Object;
use crate::storage::{Audit, Snapshot};

pub(super) fn check(
    audit: &mut Audit<'_>,
    snapshot: &Snapshot,
    catalog: &Catalog,
    sorter: EntrySorter,
    cancel: &CancelFlag,
) -> Result<()> {
    let mut checker = ObjectChecker {
        snapshot,
        catalog,
        records: Records::new(catalog),
        recount: catalog.emptied(),
    };
    sorter.for_each_object(|number, entries| {
        cancel.check()?;
        audit.note_damage(checker.check(number, entries))?;
        Ok(())
    })?;
    if audit.damage.is_empty() && !checker.totals_agree() {
        audit.report(Error::damaged("the meta pages (0 and 1) miscount the objects"))?;
    }
    if !checker.version_holds_objects() {
        audit.report(Error::damaged("the meta pages (0 and 1) state too low a format version"))?;
    }
    Ok(())
}

struct ObjectChecker<'a> {
    snapshot: &'a Snapshot,
    catalog: &'a Catalog,
    records: Records<&'a Snapshot>,
    /// The totals of the objects checked so far.
    recount: Catalog,
}

impl ObjectChecker<'_> {
    fn check(&mut self, number: Number, entries: &[FoundEntry]) -> Result<()> {
        // The records were walked first, so this is the record's page if there is a record.
        let page = entries[0].page;
        let Some((header, object)) = self.read_sound_record(number, entries) else {
            let problem =
                format!("refers to object number {number}, whose record is missing or malformed");
            return Err(Error::bad_page(page, problem));
        };
        self.recount.add_object(object.len(), object.form(), header.mass())?;
        self.recount.add_cuts(object.cuts());
        if let Some(partitions) = self.catalog.partitions() {
            self.recount.groups += object.group_count(partitions) as u64;
        }
        if self.catalog.expect_fit(&object).is_err() {
            let problem =
                format!("holds object number {number}, which is of another kind than the file");
            return Err(Error::bad_page(page, problem));
        }
        compare(self.catalog, number, &header, &object, entries)?;
        match self.catalog.cluster_count() {
            Some(count) => compare_clusters(&object, count, entries),
            None => Ok(()),
        }
    }

    fn read_sound_record(
        &mut self,
        number: Number,
        entries: &[FoundEntry],
    ) -> Option<(RecordHeader, Object)> {
        let (header, record) = self.records.whole(&mut self.snapshot, number).ok()?;
        if number >= self.catalog.next_number || !pieces_fit(entries, record.len()) {
            return None;
        }
        let object = artree::decode(&header, record)?;
        if artree::is_sound(&header, record, &object) { Some((header, object)) } else { None }
    }

    /// The catalog must know what the objects need, and the meta pages must say it.
    fn version_holds_objects(&self) -> bool {
        let known = self.catalog.format_version();
        self.recount.format_version() <= known && known <= self.snapshot.meta.version
    }

    fn totals_agree(&self) -> bool {
        let ObjectChecker { catalog, recount, .. } = self;
        // The flag stays set when the last continuous object is deleted.
        let flag_is_right = catalog.has_continuous() || !recount.has_continuous();
        recount.objects == catalog.objects
            && recount.instances == catalog.instances
            && recount.groups == catalog.groups
            && recount.total_mass() == catalog.total_mass()
            && flag_is_right
            && catalog.cuts().and(recount.cuts()) == catalog.cuts()
    }
}

/// Whether the pieces follow each other, and end where the record does.
fn pieces_fit(entries: &[FoundEntry], record_words: usize) -> bool {
    let mut end = 0;
    for found in entries {
        if let IndexEntry::Piece { offset, bytes } = found.entry {
            if WORD_BYTES * offset as usize != end {
                return false;
            }
            end += bytes as usize;
        }
    }
    end == WORD_BYTES * record_words
}

/// How many entries an object has in each index that should have just one.
#[derive(Default, PartialEq)]
struct EntryCounts {
    ids: usize,
    id_lookup: usize,
    rtree: usize,
    utree: usize,
}

fn compare(
    catalog: &Catalog,
    number: Number,
    header: &RecordHeader,
    object: &Object,
    entries: &[FoundEntry],
) -> Result<()> {
    let id = object.id();
    let mut counts = EntryCounts::default();
    let mut postings = Vec::new();
    let mut first_posting_page = None;
    for found in entries {
        let agrees = match &found.entry {
            IndexEntry::Piece { .. } | IndexEntry::Clusters { .. } => continue,
            IndexEntry::Posting { extent, units } => {
                first_posting_page.get_or_insert(found.page);
                postings.push((extent, *units));
                continue;
            }
            IndexEntry::Id(text) => {
                counts.ids += 1;
                text == id.as_bytes()
            }
            IndexEntry::Hash(hash) => {
                counts.id_lookup += 1;
                *hash == ids::hash(id.as_bytes())
            }
            IndexEntry::Rtree(entry) => {
                counts.rtree += 1;
                rtree_entry_agrees(entry, header, object)
            }
            IndexEntry::Utree(entry) => {
                counts.utree += 1;
                entry.mass == header.mass() && utree::is_sound(&entry.regions, object)
            }
        };
        if !agrees {
            return Err(Error::bad_page(
                found.page,
                format!("disagrees with the record of {id:?}"),
            ));
        }
    }
    let record_page = entries[0].page;
    if let Some(partitions) = catalog.partitions()
        && !uitree::is_sound(postings.into_iter(), object, partitions)
    {
        let problem = format!("holds part of {id:?}, whose postings disagree with its record");
        return Err(Error::bad_page(first_posting_page.unwrap_or(record_page), problem));
    }
    let utree = if catalog.has_utree() { 1 } else { 0 };
    let expected = EntryCounts { ids: 1, id_lookup: 1, rtree: 1, utree };
    if counts != expected {
        let problem = format!("holds {id:?} (number {number}), which an index lacks or has twice");
        return Err(Error::bad_page(record_page, problem));
    }
    Ok(())
}

fn compare_clusters(object: &Object, count: usize, entries: &[FoundEntry]) -> Result<()> {
    let mut first_page = None;
    let mut words: Vec<u64> = Vec::new();
    let mut pieces_fit = true;
    for found in entries {
        if let IndexEntry::Clusters { offset, bytes } = &found.entry {
            first_page.get_or_insert(found.page);
            pieces_fit &= *offset as usize == words.len()
                && !bytes.is_empty()
                && bytes.len().is_multiple_of(WORD_BYTES);
            words.extend(bytemuck::pod_collect_to_vec::<u8, u64>(bytes));
        }
    }
    if pieces_fit && clusters::is_sound(&words, object, count) {
        return Ok(());
    }
    let problem =
        format!("holds part of {:?}, whose clusters disagree with its record", object.id());
    Err(Error::bad_page(first_page.unwrap_or(entries[0].page), problem))
}

fn rtree_entry_agrees(entry: &RtreeEntry, header: &RecordHeader, object: &Object) -> bool {
    entry.extent == object.bounds().extent()
        && entry.mass == header.mass()
        && entry.heaviest == round_up(object.weights().heaviest())
        && artree::sketch_is_sound(header, &entry.sketch, &entry.extent.rect(), object)
}
