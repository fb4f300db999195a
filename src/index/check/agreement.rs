//! Holds what each index says of an object against the object's record.

use super::claims::{Claim, Claims};
use crate::error::{Error, Result};
use crate::geometry::round_up;
use crate::index::artree::{self, RecordHeader};
use crate::index::records::Records;
use crate::index::{Catalog, Number, ids, uitree, utree};
use crate::object::Object;
use crate::storage::{Audit, PageId, Snapshot};

pub(super) fn check(
    audit: &mut Audit<'_>,
    mut pages: &Snapshot,
    catalog: &Catalog,
    claims: Claims,
) -> Result<()> {
    let (mut records, mut counted) = (Records::new(catalog), catalog.emptied());
    claims.by_object(|number, claims| {
        // The records were walked first, so any piece leads the claims.
        let (page, what) = (claims[0].0, format!("object number {number}"));
        let object = match records.whole(&mut pages, number) {
            Ok((header, record))
                if number < catalog.next_number && pieces_fit(claims, record.len()) =>
            {
                artree::decode(&header, record)
                    .filter(|object| artree::is_sound(&header, record, object))
                    .map(|object| (header, object))
            }
            _ => None,
        };
        let outcome = object.ok_or_else(|| {
            Error::bad_page(page, format!("refers to {what}, whose record is missing or malformed"))
        });
        let outcome = outcome.and_then(|(header, object)| {
            let groups =
                catalog.partitions().map_or(0, |partitions| object.group_count(partitions));
            counted.add_object(object.len(), object.form(), header.mass())?;
            counted.groups += groups as u64;
            catalog.expect_fit(&object).map_err(|_| {
                Error::bad_page(
                    page,
                    format!("holds {what}, which is of another kind than the file"),
                )
            })?;
            compare(catalog, number, &header, &object, claims)
        });
        audit.survive(outcome).map(drop)
    })?;
    let totals = |catalog: &Catalog| {
        (catalog.objects, catalog.instances, catalog.groups, catalog.total_mass())
    };
    let unflagged = counted.has_continuous() && !catalog.has_continuous();
    if audit.damage.is_empty() && (totals(&counted) != totals(catalog) || unflagged) {
        audit
            .survive::<()>(Err(Error::damaged("the meta pages (0 and 1) miscount the objects")))?;
    }
    Ok(())
}

/// Whether the pieces follow each other, and end where the record does.
fn pieces_fit(claims: &[(PageId, Claim)], words: usize) -> bool {
    let end = claims.iter().try_fold(0, |end, (_, claim)| match *claim {
        Claim::Piece { offset, bytes } => {
            (8 * offset as usize == end).then_some(end + bytes as usize)
        }
        _ => Some(end),
    });
    end == Some(8 * words)
}

fn compare(
    catalog: &Catalog,
    number: Number,
    header: &RecordHeader,
    object: &Object,
    claims: &[(PageId, Claim)],
) -> Result<()> {
    let (id, mass) = (object.id(), header.mass());
    let (mut counts, mut postings) = ([0; 4], Vec::new());
    for (page, claim) in claims {
        let (index, agrees) = match claim {
            Claim::Piece { .. } => continue,
            Claim::Posting(extent, units) => {
                postings.push((*page, extent, *units));
                continue;
            }
            Claim::Id(text) => (0, text == id.as_bytes()),
            Claim::Hash(hash) => (1, *hash == ids::hash(id.as_bytes())),
            Claim::Entry(entry) => (
                2,
                entry.extent == object.bounds().extent()
                    && (entry.mass, entry.heaviest)
                        == (mass, round_up(object.weights().heaviest()))
                    && artree::sketch_is_sound(header, &entry.sketch, &entry.extent.rect(), object),
            ),
            Claim::Regions(entry) => {
                (3, entry.mass == mass && utree::is_sound(&entry.regions, object))
            }
        };
        if !agrees {
            return Err(Error::bad_page(*page, format!("disagrees with the record of {id:?}")));
        }
        counts[index] += 1;
    }
    let words = postings.iter().map(|&(_, extent, units)| (extent, units));
    if catalog.partitions().is_some_and(|partitions| !uitree::is_sound(words, object, partitions)) {
        let page = postings.first().map_or(claims[0].0, |posting| posting.0);
        return Err(Error::bad_page(
            page,
            format!("holds part of {id:?}, whose postings disagree with its record"),
        ));
    }
    if counts != [1, 1, 1, catalog.has_utree().into()] {
        let problem = format!("holds {id:?} (number {number}), which an index lacks or has twice");
        return Err(Error::bad_page(claims[0].0, problem));
    }
    Ok(())
}
