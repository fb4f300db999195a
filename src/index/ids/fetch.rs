//! Reads ids from the tree that is keyed by objects' numbers.

use super::IdList;
use crate::error::{Error, Result};
use crate::index::btree::{Cursor, LeafAddress};
use crate::index::{Catalog, Number};
use crate::storage::{PageKind, PageSource, Reader};

/// The ids of these objects, whose numbers must be in rising order.
pub(crate) fn fetch<P: PageSource>(
    pages: &mut P,
    catalog: &Catalog,
    mut numbers: &[Number],
) -> Result<IdList> {
    if !numbers.iter().zip(numbers.iter().skip(1)).fold(true, |rising, (a, b)| rising & (a < b)) {
        return Err(Error::damaged("an object is indexed twice"));
    }
    let (mut text, mut ends) =
        (Vec::with_capacity(8 * numbers.len()), Vec::with_capacity(numbers.len()));
    let mut cursor = Cursor::new(PageKind::Ids, catalog.ids);
    let unknown =
        |number| Error::damaged(format!("object number {number} or one after it has no id"));
    while let Some(&first) = numbers.first() {
        let leaf = cursor.leaf(pages, first.into())?.ok_or_else(|| unknown(first))?;
        let last = leaf.keys[leaf.keys.len() - 1];
        let mut own;
        (own, numbers) =
            numbers.split_at(numbers.partition_point(|&n| u64::from(n) <= last).max(1));
        // Neighbours have consecutive numbers, so ids are copied a run at a time.
        while let Some(&first) = own.first() {
            let run = consecutive(own);
            let entries = leaf.run_of(first.into(), run).ok_or_else(|| unknown(first))?;
            leaf.copy_values(entries, &mut text, &mut ends)?;
            own = &own[run..];
        }
    }
    String::from_utf8(text)
        .ok()
        .filter(|text| text.is_ascii() || ends.iter().all(|&end| text.is_char_boundary(end)))
        .map(|text| IdList { text, ends })
        .ok_or_else(|| Error::damaged("an id is not UTF-8"))
}

/// How many of some strictly rising numbers, at least one, follow the first without a gap.
#[inline]
fn consecutive(numbers: &[Number]) -> usize {
    let unbroken =
        |index: usize| numbers.get(index).is_some_and(|n| (n - numbers[0]) as usize == index);
    let mut last = 0;
    for stride in [16, 1] {
        while unbroken(last + stride) {
            last += stride;
        }
    }
    last + 1
}

/// Asks the system for the pages that [`fetch`] will need.
pub(crate) fn read_ahead<C>(
    pages: &mut Reader<'_, C>,
    catalog: &Catalog,
    mut numbers: &[Number],
) -> Result<()> {
    let (mut cursor, mut leaves) = (Cursor::new(PageKind::Ids, catalog.ids), Vec::new());
    while let Some(&first) = numbers.first()
        && let Some(LeafAddress { page, keys }) = cursor.locate(pages, first.into())?
    {
        leaves.push(page);
        numbers =
            &numbers[numbers.partition_point(|&number| u64::from(number) < keys.end).max(1)..];
    }
    pages.announce(leaves);
    Ok(())
}
