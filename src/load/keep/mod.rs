//! The columns that are kept with each object.
//!
//! A text file's types are known only once all of it has been read. So [`cells`] carries each cell
//! as it was written, and notes the types that it fits. [`conversion`] gives the cells their
//! columns' types when the objects are put together.

mod cells;
mod conversion;
mod profiled;

pub(super) use self::cells::{CellReader, ColumnProfile, KeptCell, KeptColumn};
pub(super) use self::conversion::RowConverter;
pub(super) use self::profiled::ProfiledColumns;
use super::header::Header;
use super::mapping::Mapping;
use super::names::Names;
use crate::columns::{ColumnType, names};
use crate::error::Result;
use crate::index::columns::ColumnList;
use crate::message::{excerpt, message};
use crate::notice::Notice;

/// Stands for every column that is not otherwise used.
const ALL: &str = "all";
/// A notice names no more columns than this.
const MAX_LISTED: usize = 5;

/// Where one table has a stored column's cells.
#[derive(Clone, Copy)]
pub(super) struct CellSource {
    pub column: usize,
    /// The type that they must have, if it is not found from them.
    pub column_type: Option<ColumnType>,
}

/// The stored columns of a whole input.
pub(super) struct KeptColumns {
    list: ColumnList,
    /// How many of them the file had before.
    stored: usize,
    /// One for each column that any table has had.
    profiles: Vec<ColumnProfile>,
    pub notices: Vec<Notice>,
}

impl KeptColumns {
    pub fn new(list: ColumnList) -> KeptColumns {
        KeptColumns { stored: list.entries.len(), list, profiles: Vec::new(), notices: Vec::new() }
    }

    /// Finds a table's columns: those that are asked for, and those that the file stores already.
    /// The result is by the stored columns' places.
    pub fn plan(
        &mut self,
        keep: &[String],
        header: &Header,
        mapping: &Mapping,
    ) -> Result<Vec<Option<CellSource>>> {
        let table = Names::new(header);
        let mut columns = Vec::new();
        for entry in &self.list.entries[..self.stored] {
            columns.push(find_stored(&table, &entry.name, mapping));
        }
        for wanted in keep {
            let (own, column_type) = if wanted.trim().eq_ignore_ascii_case(ALL) {
                (self.all_unused(&table, mapping), None)
            } else {
                let (column, column_type) = find_wanted(&table, wanted)?;
                // Ids are always kept.
                let is_id =
                    mapping.id == Some(column) && names::same(&header.names[column], names::ID);
                (if is_id { Vec::new() } else { vec![column] }, column_type)
            };
            for column in own {
                let place = self.declare(header, column, column_type)?;
                columns.resize(columns.len().max(place + 1), None);
                columns[place] = Some(column);
            }
        }
        self.note_absent(header, &columns);
        let sources = self.list.entries.iter().zip(columns).map(|(entry, column)| {
            Some(CellSource { column: column?, column_type: entry.column_type })
        });
        Ok(sources.collect())
    }

    fn declare(
        &mut self,
        header: &Header,
        column: usize,
        column_type: Option<ColumnType>,
    ) -> Result<usize> {
        let name = names::stored(&header.names[column]);
        if names::same(&header.names[column], names::ID) {
            let message = message!("the column id is stored as {name}, since `id` is the object's");
            self.notice(Notice::note("column-renamed", message));
        }
        let place = self.list.declare(&name, column_type);
        place.map_err(|problem| header.error(header.line, Some(column), problem))
    }

    /// Of several columns with one name, only the first can be stored.
    fn all_unused(&mut self, table: &Names<'_>, mapping: &Mapping) -> Vec<usize> {
        let is_first = |&column: &usize| table.find(&table.header.names[column]) == Some(column);
        let (first, repeated): (Vec<usize>, Vec<usize>) =
            unused(table.header, mapping).partition(is_first);
        if !repeated.is_empty() {
            let repeated = listing(table.header, &repeated);
            let message = message!("left out {repeated}, since an earlier one has the same name");
            self.notice(Notice::warning("repeated-column", message));
        }
        first
    }

    fn note_absent(&mut self, header: &Header, columns: &[Option<usize>]) {
        let entries = self.list.entries[..self.stored].iter().zip(columns);
        let absent: Vec<&str> =
            entries.filter(|(_, column)| column.is_none()).map(|(entry, _)| &*entry.name).collect();
        if !absent.is_empty() {
            let path = header.path.display();
            let message =
                message!("{path} lacks {}, so its objects are null there", listed(&absent));
            self.notice(Notice::warning("absent-column", message));
        }
    }

    fn notice(&mut self, notice: Notice) {
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    pub fn add_profiles(&mut self, profiles: &[ColumnProfile]) {
        self.profiles.resize(self.list.entries.len(), ColumnProfile::default());
        for (total, more) in self.profiles.iter_mut().zip(profiles) {
            total.add(more);
        }
    }

    /// Once all cells have been read.
    pub fn profiled(&self) -> ProfiledColumns {
        ProfiledColumns::new(&self.list, &self.profiles)
    }
}

/// The note that a table has columns which are neither used nor kept, if it has.
pub(super) fn left_out(
    header: &Header,
    mapping: &Mapping,
    sources: &[Option<CellSource>],
) -> Option<Notice> {
    let is_kept = |column: usize| sources.iter().flatten().any(|source| source.column == column);
    let columns: Vec<usize> = unused(header, mapping).filter(|&column| !is_kept(column)).collect();
    if columns.is_empty() {
        return None;
    }
    let message = message!("left out {}; ", listing(header, &columns));
    Some(Notice::note(
        "columns-left-out",
        message.then("--keep stores columns for conditions and answers"),
    ))
}

/// The named columns that go into no object, and are no geometry.
fn unused<'a>(header: &'a Header, mapping: &Mapping) -> impl Iterator<Item = usize> + 'a {
    let mut used: Vec<usize> = mapping.used().collect();
    if let Some(geometry) = &header.geometry {
        used.extend(geometry.columns.into_iter().chain(geometry.source));
    }
    let has_name = |column: &usize| !names::normalized(&header.names[*column]).is_empty();
    (0..header.names.len()).filter(has_name).filter(move |column| !used.contains(column))
}

/// A table's column for one that the file stores. In an export, that may have a prefix.
fn find_stored(table: &Names<'_>, name: &str, mapping: &Mapping) -> Option<usize> {
    let found = table.find(&names::exported(name)).or_else(|| table.find(name));
    let unused_id = || table.find(names::ID).filter(|&column| mapping.id != Some(column));
    found.or_else(|| unused_id().filter(|_| names::same(name, &names::prefixed(names::ID))))
}

/// Takes `name` or `name:type`. A name may have colons of its own.
fn find_wanted(table: &Names<'_>, wanted: &str) -> Result<(usize, Option<ColumnType>)> {
    let find = |name: &str| table.find(&names::exported(name.trim())).or_else(|| table.find(name));
    if let Some(column) = find(wanted) {
        return Ok((column, None));
    }
    let Some((name, type_name)) = wanted.rsplit_once(':') else {
        return Ok((table.require(wanted)?, None));
    };
    match (find(name), type_name.parse::<ColumnType>()) {
        (Some(column), column_type) => Ok((column, Some(column_type?))),
        (None, Ok(column_type)) => Ok((table.require(name)?, Some(column_type))),
        (None, Err(_)) => Ok((table.require(wanted)?, None)),
    }
}

fn listing(header: &Header, columns: &[usize]) -> String {
    listed(&Vec::from_iter(columns.iter().map(|&column| header.names[column].trim())))
}

fn listed(names: &[&str]) -> String {
    let quoted = names.iter().take(MAX_LISTED).map(|name| format!("{:?}", excerpt(name)));
    let quoted = Vec::from_iter(quoted).join(", ");
    match names.len() {
        1 => format!("the column {quoted}"),
        ..=MAX_LISTED => format!("the columns {quoted}"),
        all => format!("the columns {quoted} and {} more", all - MAX_LISTED),
    }
}
