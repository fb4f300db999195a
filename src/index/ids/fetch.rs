//! Reads ids from the tree that is keyed by objects' numbers.

use std::ops::Range;

use super::IdList;
use crate::error::{Error, Result};
use crate::geometry::vectorised;
use crate::index::btree::{Cursor, LeafAddress};
use crate::index::{Catalog, Number};
use crate::storage::{PageKind, PageReader, PageSource};

/// Room is reserved for ids of this length.
const USUAL_ID_BYTES: usize = 8;
/// A run of consecutive numbers is measured in steps of this many, and then one by one.
const RUN_STRIDE: usize = 16;

/// The ids of these objects, whose numbers must be in rising order.
pub(crate) fn fetch<P: PageSource>(
    pages: &mut P,
    catalog: &Catalog,
    numbers: &[Number],
) -> Result<IdList> {
    // Checking and copying take wider vectors well.
    vectorised(
        pulp::Arch::new(),
        #[inline(always)]
        || copy_ids(pages, catalog, numbers),
    )
}

#[inline(always)]
fn copy_ids<P: PageSource>(
    pages: &mut P,
    catalog: &Catalog,
    mut numbers: &[Number],
) -> Result<IdList> {
    if !Number::all_rise(numbers) {
        return Err(Error::damaged("an object is indexed twice"));
    }
    let mut text = Vec::with_capacity(USUAL_ID_BYTES * numbers.len());
    let mut ends = Vec::with_capacity(numbers.len());
    let mut cursor = Cursor::new(PageKind::Ids, catalog.ids);
    let unknown =
        |number| Error::damaged(format!("object number {number} or one after it has no id"));
    while let Some(&first) = numbers.first() {
        let leaf = cursor.leaf(pages, first.into())?.ok_or_else(|| unknown(first))?;
        let last = leaf.keys[leaf.keys.len() - 1];
        let count = count_below(numbers, last.saturating_add(1));
        let mut in_leaf = &numbers[..count];
        numbers = &numbers[count..];
        // Neighbours have consecutive numbers, so ids are copied a run at a time.
        while let Some(&first) = in_leaf.first() {
            let run = consecutive(in_leaf);
            let entries = leaf.run_of(first.into(), run).ok_or_else(|| unknown(first))?;
            leaf.copy_values(entries, &mut text, &mut ends)?;
            in_leaf = &in_leaf[run..];
        }
    }
    // Without an early exit, the compiler takes many bytes at once.
    let is_ascii = text.iter().fold(0, |all, byte| all | byte).is_ascii();
    match String::from_utf8(text) {
        Ok(text) if is_ascii || ends.iter().all(|&end| text.is_char_boundary(end)) => {
            Ok(IdList { text, ends })
        }
        _ => Err(Error::damaged("an id is not UTF-8")),
    }
}

/// Calls `visit` with each object whose number lies in a range, and with its id.
pub(crate) fn for_each_in(
    pages: &mut impl PageSource,
    catalog: &Catalog,
    Range { start: mut from, end }: Range<u64>,
    mut visit: impl FnMut(Number, &[u8]),
) -> Result<()> {
    let mut cursor = Cursor::new(PageKind::Ids, catalog.ids);
    while let Some((key, id)) = cursor.ceiling(pages, from)?
        && key < end
    {
        visit(Number::new(key as u32), id);
        from = key + 1;
    }
    Ok(())
}

/// How many of some strictly rising numbers are below `end`. It is at least one, which makes
/// progress even in a damaged tree.
#[inline(always)]
fn count_below(numbers: &[Number], end: u64) -> usize {
    let is_below = |number: &Number| u64::from(*number) < end;
    // There are no more than this, and exactly so many if they leave no gap.
    let most = end.saturating_sub(numbers[0].into()).clamp(1, numbers.len() as u64) as usize;
    if is_below(&numbers[most - 1]) {
        most
    } else {
        numbers[..most].partition_point(is_below).max(1)
    }
}

/// How many of some strictly rising numbers, at least one, follow the first without a gap.
#[inline]
fn consecutive(numbers: &[Number]) -> usize {
    let steps_to = |number: &Number| (number.get() - numbers[0].get()) as usize;
    let unbroken = |index: usize| numbers.get(index).is_some_and(|n| steps_to(n) == index);
    if unbroken(numbers.len() - 1) {
        return numbers.len();
    }
    let mut last = 0;
    for stride in [RUN_STRIDE, 1] {
        while unbroken(last + stride) {
            last += stride;
        }
    }
    last + 1
}

/// Asks the system for the pages that [`fetch`] will need.
pub(crate) fn read_ahead<C>(
    pages: &mut PageReader<'_, C>,
    catalog: &Catalog,
    mut numbers: &[Number],
) -> Result<()> {
    let mut cursor = Cursor::new(PageKind::Ids, catalog.ids);
    let mut leaves = Vec::new();
    while let Some(&first) = numbers.first()
        && let Some(LeafAddress { page, keys }) = cursor.locate(pages, first.into())?
    {
        leaves.push(page);
        numbers = &numbers[count_below(numbers, keys.end)..];
    }
    pages.announce(leaves);
    Ok(())
}
