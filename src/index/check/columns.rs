//! Checks the stored columns: their trees, their segments, and that each value has an object.

use crate::columns::{ValueRef, names, time};
use crate::error::{Error, Result};
use crate::index::columns::{ColumnEntry, ColumnList, Segment, SegmentJoiner};
use crate::index::ids::Numbers;
use crate::index::{Catalog, btree};
use crate::storage::{Audit, PageKind, Snapshot};

/// The tree of ids must have been walked.
pub(super) fn check(
    audit: &mut Audit<'_>,
    mut snapshot: &Snapshot,
    catalog: &Catalog,
) -> Result<()> {
    let faults_before = audit.damage.len();
    btree::walk(audit, PageKind::ColumnList, catalog.column_list, |_, _| Ok(()))?;
    if audit.damage.len() > faults_before {
        return Ok(());
    }
    let Some(list) = audit.note_damage(ColumnList::read(&mut snapshot, catalog))? else {
        return Ok(());
    };
    for entry in &list.entries {
        let earlier = &list.entries[..entry.place];
        if earlier.iter().any(|other| names::same(&other.name, &entry.name)) {
            audit.report(Error::damaged(format!("two columns are named {:?}", entry.name)))?;
        }
        check_column(audit, snapshot, catalog, entry)?;
    }
    Ok(())
}

fn check_column(
    audit: &mut Audit<'_>,
    snapshot: &Snapshot,
    catalog: &Catalog,
    entry: &ColumnEntry,
) -> Result<()> {
    let mut leaves = Vec::new();
    btree::walk(audit, PageKind::Column, entry.root, |page, leaf| {
        leaves.push((page, leaf));
        Ok(())
    })?;
    // After other damage, every later piece or object could be reported again.
    if !audit.damage.is_empty() {
        return Ok(());
    }
    let mut joiner = SegmentJoiner::default();
    let mut segment = Segment::new(entry.shown_type());
    let mut end_of_previous = 0;
    let mut bytes = 0;
    for (page, leaf) in leaves {
        audit.cancel.check()?;
        let fault =
            || page.damaged(format!("holds malformed values of the column {:?}", entry.name));
        for (index, &key) in leaf.keys.iter().enumerate() {
            let is_expected = joiner.expects(entry.place, key);
            match joiner.add(key, leaf.value(index)?, &mut segment) {
                Ok(false) if is_expected => continue,
                Ok(true) if is_expected && segment.numbers().start >= end_of_previous => {}
                _ => return audit.report(fault()),
            }
            let is_of_type = Some(segment.column_type()) == entry.column_type;
            if !is_of_type || !values_are_sound(&segment, snapshot, catalog)? {
                return audit.report(fault());
            }
            end_of_previous = segment.numbers().end;
            bytes += joiner.segment_bytes();
        }
    }
    if joiner.is_within_segment() || bytes != entry.bytes {
        let problem = format!("the column {:?} has another size than its entry states", entry.name);
        audit.report(Error::damaged(problem))?;
    }
    Ok(())
}

/// Whether each value could have been stored, and belongs to an object.
fn values_are_sound(segment: &Segment, mut snapshot: &Snapshot, catalog: &Catalog) -> Result<bool> {
    let is_possible = |value: ValueRef<'_>| match value {
        _ if value.is_empty() => false,
        ValueRef::Text(text) => str::from_utf8(text).is_ok(),
        ValueRef::Time(instant) => time::RANGE.contains(&instant),
        _ => true,
    };
    let mut all_are_possible = true;
    let mut with_values = Vec::new();
    segment.test_each(is_possible, |number, is_possible| {
        all_are_possible &= is_possible;
        with_values.push(number);
    });
    let mut objects = Numbers::from(catalog, segment.numbers().start);
    for number in with_values {
        loop {
            match objects.next(&mut snapshot)?.map(u64::from) {
                Some(object) if object < number => {}
                Some(object) if object == number => break,
                _ => return Ok(false),
            }
        }
    }
    Ok(all_are_possible)
}
