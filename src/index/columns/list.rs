//! The list of a file's stored columns, which is a small B+tree from their places to their entries.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::encoding::column_type_of;
use crate::columns::{ColumnType, StoredColumn, append_as, names, row};
use crate::error::{Error, Result};
use crate::index::btree::{self, BtreePacker, Change, Cursor};
use crate::index::{Catalog, Root};
use crate::limits::{MAX_STORED_COLUMNS, MAX_VALUES_BYTES};
use crate::message::excerpt;
use crate::object::Object;
use crate::storage::{Edit, PageKind, PageSink, PageSource};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnEntry {
    pub place: usize,
    pub name: Arc<str>,
    /// `None` while it has had only nulls, so that its first values can give it a type.
    pub column_type: Option<ColumnType>,
    pub(in crate::index) root: Root,
    /// The sum over its segments.
    pub(in crate::index) bytes: u64,
}

/// An entry's bytes before its name.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct EntryHeader {
    root: Root,
    bytes: u64,
    /// Zero for none.
    column_type: u8,
}

impl ColumnEntry {
    /// The type that its nulls have in a table.
    pub fn shown_type(&self) -> ColumnType {
        self.column_type.unwrap_or(ColumnType::Text)
    }

    pub fn summary(&self) -> StoredColumn {
        StoredColumn {
            name: self.name.to_string(),
            column_type: self.shown_type(),
            bytes: self.bytes,
        }
    }

    fn encode(&self) -> Vec<u8> {
        let column_type = self.column_type.map_or(0, |column_type| column_type as u8);
        let header = EntryHeader { root: self.root, bytes: self.bytes, column_type };
        [bytemuck::bytes_of(&header), self.name.as_bytes()].concat()
    }

    pub(super) fn decode(place: usize, bytes: &[u8]) -> Option<ColumnEntry> {
        let (header, name) = bytes.split_at_checked(size_of::<EntryHeader>())?;
        let EntryHeader { root, bytes, column_type } = bytemuck::pod_read_unaligned(header);
        let column_type = if column_type == 0 { None } else { Some(column_type_of(column_type)?) };
        let name = str::from_utf8(name).ok()?;
        let is_sound = place < MAX_STORED_COLUMNS
            && root.is_valid(bytes > 0)
            && (bytes == 0 || column_type.is_some())
            && names::check(name).is_ok();
        is_sound.then(|| ColumnEntry { place, name: name.into(), column_type, root, bytes })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ColumnList {
    pub entries: Vec<ColumnEntry>,
    /// By their exact names, which objects mostly use.
    places: FxHashMap<Arc<str>, usize>,
}

impl ColumnList {
    pub fn read(pages: &mut impl PageSource, catalog: &Catalog) -> Result<ColumnList> {
        let mut list = ColumnList::default();
        let mut cursor = Cursor::new(PageKind::ColumnList, catalog.column_list);
        while let Some((key, bytes)) = cursor.ceiling(pages, list.entries.len() as u64)? {
            let place = list.entries.len();
            match ColumnEntry::decode(place, bytes) {
                Some(entry) if key == place as u64 => list.push(entry),
                _ => return Err(Error::damaged("the list of stored columns is malformed")),
            }
        }
        Ok(list)
    }

    pub(super) fn push(&mut self, entry: ColumnEntry) {
        self.places.insert(Arc::clone(&entry.name), entry.place);
        self.entries.push(entry);
    }

    /// The same columns with no values.
    pub fn emptied(mut self) -> ColumnList {
        for entry in &mut self.entries {
            entry.root = Root::default();
            entry.bytes = 0;
        }
        self
    }

    pub fn summaries(&self) -> Vec<StoredColumn> {
        self.entries.iter().map(ColumnEntry::summary).collect()
    }

    pub fn find(&self, name: &str) -> Option<&ColumnEntry> {
        match self.places.get(name) {
            Some(&place) => Some(&self.entries[place]),
            None => self.entries.iter().find(|entry| names::same(&entry.name, name)),
        }
    }

    pub fn require(&self, name: &str) -> Result<&ColumnEntry> {
        self.find(name).ok_or_else(|| ColumnList::unknown(name, &[self]))
    }

    /// The error for a name that is in none of these lists.
    pub fn unknown(name: &str, lists: &[&ColumnList]) -> Error {
        let mut known: Vec<String> = Vec::new();
        for entry in lists.iter().flat_map(|list| &list.entries) {
            if !known.iter().any(|other| **other == *entry.name) {
                known.push(entry.name.to_string());
            }
        }
        Error::UnknownColumn { name: name.to_owned(), known }
    }

    /// Returns the place of a column, which is added if it is new. A type that it has is kept.
    pub fn declare(
        &mut self,
        name: &str,
        column_type: Option<ColumnType>,
    ) -> Result<usize, String> {
        let Some(known) = self.find(name) else {
            self.check_room(name, 0)?;
            let place = self.entries.len();
            let root = Root::default();
            self.push(ColumnEntry { place, name: name.into(), column_type, root, bytes: 0 });
            return Ok(place);
        };
        let place = known.place;
        match (known.column_type, column_type) {
            (Some(own), Some(other)) if own != other => Err(format!(
                "the column {:?} is stored as {own}; to make it {other}, build the file again",
                excerpt(name)
            )),
            (own, other) => {
                self.entries[place].column_type = own.or(other);
                Ok(place)
            }
        }
    }

    fn check_room(&self, name: &str, other_new_columns: usize) -> Result<(), String> {
        if self.entries.len() + other_new_columns >= MAX_STORED_COLUMNS {
            return Err(format!("a file stores at most {MAX_STORED_COLUMNS} columns; keep fewer"));
        }
        names::check(name)
    }

    /// Appends an object's values as a row, and adds the columns that it brings. If the object is
    /// refused, the list stays as it was.
    pub fn append_row_of(&mut self, object: &Object, row: &mut Vec<u8>) -> Result<()> {
        let refused = |problem: String| Error::object(object.id(), problem);
        if object.values().len() == 0 {
            return Ok(());
        }
        let mut by_place = vec![None; self.entries.len()];
        for (name, value) in object.values() {
            if let Some(entry) = self.find(name) {
                by_place[entry.place] = Some((name, value.as_ref()));
            } else {
                self.check_room(name, by_place.len() - self.entries.len()).map_err(refused)?;
                by_place.push(Some((name, value.as_ref())));
            }
        }
        let start = row.len();
        let mut untyped = Vec::new();
        for (place, named) in by_place.into_iter().enumerate() {
            let Some((name, value)) = named else {
                row::append(None, row);
                continue;
            };
            let stored_type = self.entries.get(place).and_then(|entry| entry.column_type);
            let column_type = stored_type.unwrap_or(value.column_type());
            if !append_as(value, column_type, row) {
                let value = excerpt(&value.to_string());
                let name = excerpt(name);
                return Err(refused(format!(
                    "{value:?} does not fit the {column_type} column {name:?}"
                )));
            }
            if stored_type.is_none() {
                untyped.push((name, column_type));
            }
        }
        ColumnList::check_row(&row[start..]).map_err(refused)?;
        for (name, column_type) in untyped {
            self.declare(name, Some(column_type)).map_err(refused)?;
        }
        Ok(())
    }

    /// What is wrong with the size of an object's values, if anything.
    #[inline]
    pub fn check_row(row: &[u8]) -> Result<(), String> {
        if row.len() <= MAX_VALUES_BYTES {
            return Ok(());
        }
        Err("its stored values take more than the limit of 16 MiB; keep fewer columns".to_owned())
    }

    /// Writes the list of a new file.
    pub(super) fn write_new(&self, sink: &mut impl PageSink, catalog: &mut Catalog) -> Result<()> {
        let mut packer = BtreePacker::new(PageKind::ColumnList);
        for entry in &self.entries {
            packer.push(sink, entry.place as u64, &entry.encode())?;
        }
        catalog.column_list = packer.finish(sink)?;
        Ok(())
    }

    /// Writes the entries that differ from those of the list that the file has.
    pub(super) fn write_over(
        &self,
        stored: &ColumnList,
        edit: &mut Edit,
        catalog: &mut Catalog,
    ) -> Result<()> {
        let changed =
            self.entries.iter().filter(|&entry| stored.entries.get(entry.place) != Some(entry));
        let encoded: Vec<_> = changed.map(|entry| (entry.place as u64, entry.encode())).collect();
        let changes: Vec<_> = encoded.iter().map(|(key, bytes)| Change::set(*key, bytes)).collect();
        btree::apply(edit, PageKind::ColumnList, &mut catalog.column_list, &changes)
    }
}
