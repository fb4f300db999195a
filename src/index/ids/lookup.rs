//! The tree from ids to numbers. It holds only keys: an id's hash, followed by its object's number.

use super::fetch;
use crate::error::{Error, Result};
use crate::index::btree::{self, BtreePacker, Change, Cursor};
use crate::index::{Catalog, Number};
use crate::spill::{Fields, Sorter, Workspace};
use crate::storage::{Edit, PageKind, PageSink, PageSource};

const HASH_BYTES: usize = size_of::<u32>();
/// So many new keys go into a tree in one descent.
const KEYS_AT_ONCE: usize = 16 << 10;
/// Sorting more keys than this in one go would delay a cancellation.
const MAX_FEW_KEYS_BYTES: usize = 16 << 20;

pub(crate) fn hash(id: &[u8]) -> u32 {
    crc32fast::hash(id)
}

pub(in crate::index) fn lookup_key(hash: u32, number: Number) -> u64 {
    u64::from(hash) << Number::BITS | u64::from(number)
}

/// Finds objects by id, in a tree that does not change meanwhile. Ids in the order of their hashes
/// share its pages.
pub(crate) struct Finder<'a, P: PageSource> {
    catalog: &'a Catalog,
    cursor: Cursor<P>,
}

impl<'a, P: PageSource> Finder<'a, P> {
    pub fn new(catalog: &'a Catalog) -> Self {
        Finder { catalog, cursor: Cursor::new(PageKind::IdLookup, catalog.id_lookup) }
    }

    /// The number of the object with this id.
    pub fn find(&mut self, pages: &mut P, id: &str) -> Result<Option<Number>> {
        let hash = hash(id.as_bytes());
        let mut from = lookup_key(hash, Number::FIRST);
        while let Some((key, _)) = self.cursor.ceiling(pages, from)?
            && key >> Number::BITS == u64::from(hash)
        {
            let number = Number::new(key as u32);
            if fetch(pages, self.catalog, &[number])?.get(0) == id {
                return Ok(Some(number));
            }
            from = key + 1;
        }
        Ok(None)
    }
}

/// Whether the ids of some new objects are known to differ.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Uniqueness {
    Known,
    ToBeChecked,
}

/// Sorts the keys of new objects.
pub(in crate::index) struct LookupBuilder {
    uniqueness: Uniqueness,
    /// The tree's keys, while the ids need no check and the keys are few enough to sort as numbers.
    few_keys: Option<Vec<u64>>,
    /// Its keys are a hash and then an id, which brings equal ids together. Where that is not needed,
    /// they are the tree's own keys, which are shorter.
    sorter: Sorter,
    memory: usize,
    workspace: Workspace,
    key: Vec<u8>,
}

impl LookupBuilder {
    pub fn new(uniqueness: Uniqueness, memory: usize, workspace: &Workspace) -> LookupBuilder {
        LookupBuilder {
            uniqueness,
            few_keys: (uniqueness == Uniqueness::Known).then(Vec::new),
            sorter: Sorter::new(memory, workspace),
            memory,
            workspace: workspace.clone(),
            key: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, number: Number, id: &[u8]) -> Result<()> {
        let hash = hash(id);
        if self.uniqueness == Uniqueness::ToBeChecked {
            self.key.clear();
            self.key.extend_from_slice(&hash.to_be_bytes());
            self.key.extend_from_slice(id);
            return self.sorter.push(&self.key, &number.get().to_le_bytes());
        }
        let key = lookup_key(hash, number);
        // They may have to move to the sorter, so they take only a part of its memory.
        let most_bytes = MAX_FEW_KEYS_BYTES.min(self.memory / 4);
        if let Some(keys) = &mut self.few_keys
            && size_of_val(&**keys) < most_bytes
        {
            keys.push(key);
            return Ok(());
        }
        for key in self.few_keys.take().into_iter().flatten().chain([key]) {
            self.sorter.push(&key.to_be_bytes(), &[])?;
        }
        Ok(())
    }

    /// Writes the tree of a new file.
    pub fn write_new(self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        let mut packer = BtreePacker::new(PageKind::IdLookup);
        self.for_each_key(|key| packer.push(sink, key, &[]))?;
        catalog.id_lookup = packer.finish(sink)?;
        Ok(())
    }

    /// Adds the keys to a file's tree.
    pub fn add_to(self, edit: &mut Edit, catalog: &mut Catalog) -> Result<()> {
        let mut changes = Vec::new();
        self.for_each_key(|key| {
            changes.push(Change::set(key, &[]));
            if changes.len() == KEYS_AT_ONCE {
                btree::apply(edit, PageKind::IdLookup, &mut catalog.id_lookup, &changes)?;
                changes.clear();
            }
            Ok(())
        })?;
        btree::apply(edit, PageKind::IdLookup, &mut catalog.id_lookup, &changes)
    }

    /// Gives the tree's keys in rising order.
    fn for_each_key(self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        if let Some(mut keys) = self.few_keys {
            keys.sort_unstable();
            self.workspace.cancel.check()?;
            return keys.into_iter().try_for_each(visit);
        }
        let mut sorted = self.sorter.finish(self.memory)?;
        if self.uniqueness == Uniqueness::Known {
            while let Some((key, _)) = sorted.next()? {
                self.workspace.cancel.check()?;
                visit(u64::from_be_bytes(Fields(key).take()))?;
            }
            return Ok(());
        }
        let mut previous = Vec::new();
        // Objects whose ids have the same hash come in the order of those, and not of their numbers.
        let mut same_hash = Vec::new();
        loop {
            self.workspace.cancel.check()?;
            let entry = sorted.next()?;
            if entry.is_none_or(|(key, _)| !previous.starts_with(&key[..HASH_BYTES])) {
                same_hash.sort_unstable();
                same_hash.drain(..).try_for_each(&mut visit)?;
            }
            let Some((key, number)) = entry else { return Ok(()) };
            if key == previous {
                let id = String::from_utf8_lossy(&key[HASH_BYTES..]).into_owned();
                return Err(Error::DuplicateId { id });
            }
            let hash = u32::from_be_bytes(Fields(key).take());
            same_hash.push(lookup_key(hash, Fields(number).take()));
            key.clone_into(&mut previous);
        }
    }
}
