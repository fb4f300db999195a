//! Ids, from an object's number and to it.
//!
//! One B+tree maps numbers to ids. The other holds only keys: an id's hash followed by its number.

use std::path::Path;

use super::btree::{self, Cursor, LeafAddress, Packer};
use super::{Catalog, Number};
use crate::error::{Error, Result};
use crate::spill::{Fields, Sorter};
use crate::storage::{Edit, PageKind, PageSink, PageSource, Reader};

pub(super) fn hash(id: &[u8]) -> u32 {
    crc32fast::hash(id)
}

fn lookup_key(hash: u32, number: Number) -> u64 {
    u64::from(hash) << 32 | u64::from(number)
}

/// Many ids in one allocation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct IdList {
    text: String,
    ends: Vec<usize>,
}

impl IdList {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }
}

impl<'a> FromIterator<&'a str> for IdList {
    fn from_iter<I: IntoIterator<Item = &'a str>>(ids: I) -> IdList {
        let mut list = IdList::default();
        for id in ids {
            list.text.push_str(id);
            list.ends.push(list.text.len());
        }
        list
    }
}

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

/// The number of the object with this id.
pub(crate) fn find(
    pages: &mut impl PageSource,
    catalog: &Catalog,
    id: &str,
) -> Result<Option<Number>> {
    let (hash, mut cursor) =
        (hash(id.as_bytes()), Cursor::new(PageKind::IdLookup, catalog.id_lookup));
    let mut from = lookup_key(hash, 0);
    while let Some((key, _)) = cursor.ceiling(pages, from)?
        && key >> 32 == u64::from(hash)
    {
        if fetch(pages, catalog, &[key as Number])?.get(0) == id {
            return Ok(Some(key as Number));
        }
        from = key + 1;
    }
    Ok(None)
}

/// Enters an object in both trees, or takes it out.
pub(super) fn set(
    edit: &mut Edit,
    catalog: &mut Catalog,
    number: Number,
    id: &str,
    present: bool,
) -> Result<()> {
    let (id, key) = (id.as_bytes(), lookup_key(hash(id.as_bytes()), number));
    btree::set(edit, PageKind::Ids, &mut catalog.ids, number.into(), present.then_some(id))?;
    btree::set(edit, PageKind::IdLookup, &mut catalog.id_lookup, key, present.then_some(&[]))
}

/// Every object's number, in rising order.
pub(crate) struct Numbers<P: PageSource> {
    cursor: Cursor<P>,
    from: u64,
}

impl<P: PageSource> Numbers<P> {
    pub fn new(catalog: &Catalog) -> Self {
        Numbers::from(catalog, 0)
    }

    pub fn from(catalog: &Catalog, from: u64) -> Self {
        Numbers { cursor: Cursor::new(PageKind::Ids, catalog.ids), from }
    }

    pub fn next(&mut self, pages: &mut P) -> Result<Option<Number>> {
        let Some((key, _)) = self.cursor.ceiling(pages, self.from)? else { return Ok(None) };
        self.from = key + 1;
        let number = key.try_into();
        number.map(Some).map_err(|_| Error::damaged(format!("{key} is not an object number")))
    }
}

/// Builds both trees from objects in rising order of number.
pub(super) struct IdPacker {
    by_number: Packer,
    by_hash: Sorter,
    memory: usize,
    key: Vec<u8>,
}

impl IdPacker {
    pub fn new(memory: usize, folder: &Path) -> IdPacker {
        let (by_number, by_hash) =
            (Packer::new(PageKind::Ids), Sorter::new(memory, folder).on_all_cores());
        IdPacker { by_number, by_hash, memory, key: Vec::new() }
    }

    pub fn push(&mut self, sink: &mut impl PageSink, number: Number, id: &[u8]) -> Result<()> {
        self.by_number.push(sink, number.into(), id)?;
        self.key.clear();
        self.key.extend(hash(id).to_be_bytes().iter().chain(id));
        self.by_hash.push(&self.key, &number.to_le_bytes())
    }

    pub fn finish(self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        catalog.ids = self.by_number.finish(sink)?;
        let mut sorted = self.by_hash.finish(self.memory)?;
        let mut lookup = Packer::new(PageKind::IdLookup);
        let (mut previous, mut same_hash) = (Vec::new(), Vec::<u64>::new());
        loop {
            let entry = sorted.next()?;
            if entry.is_none_or(|(key, _)| !previous.starts_with(&key[..4])) {
                same_hash.sort_unstable();
                same_hash.drain(..).try_for_each(|key| lookup.push(sink, key, &[]))?;
            }
            let Some((key, number)) = entry else { break };
            if key == previous {
                return Err(Error::DuplicateId { id: String::from_utf8_lossy(&key[4..]).into() });
            }
            same_hash
                .push(lookup_key(u32::from_be_bytes(Fields(key).take()), Fields(number).take()));
            key.clone_into(&mut previous);
        }
        catalog.id_lookup = lookup.finish(sink)?;
        Ok(())
    }
}
