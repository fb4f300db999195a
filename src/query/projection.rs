//! The stored columns that a query appends to its rows.

use crate::columns::{ByteStrings, StoredColumn, names};
use crate::error::{Error, Result};
use crate::index::columns::{ColumnEntry, ColumnList, RowReader};
use crate::index::{Catalog, Number};
use crate::storage::PageSource;

/// The selected columns of one file.
#[derive(Clone, Default)]
pub(crate) struct Projection {
    entries: Vec<ColumnEntry>,
}

/// The selected values of the objects in an answer.
#[derive(Clone, Debug, Default)]
pub(crate) struct SelectedValues {
    pub columns: Vec<StoredColumn>,
    /// One for each of the answer's ids, unless there is no column.
    pub rows: ByteStrings,
}

impl Projection {
    /// Without names this reads no page.
    pub fn new(
        pages: &mut impl PageSource,
        catalog: &Catalog,
        names: &[String],
    ) -> Result<Projection> {
        if names.is_empty() {
            return Ok(Projection::default());
        }
        let [projection] = Projection::of_lists([&ColumnList::read(pages, catalog)?], names)?;
        Ok(projection)
    }

    /// For each file, those of the columns that it has. Every name must be in one of them.
    pub fn of_lists<const N: usize>(
        lists: [&ColumnList; N],
        names: &[String],
    ) -> Result<[Projection; N]> {
        let mut projections = lists.map(|_| Projection::default());
        for name in names {
            if names::same(name, names::ID) {
                return Err(Error::argument(
                    "ids are in every row already; leave id out of --select",
                ));
            }
            if lists.iter().all(|list| list.find(name).is_none()) {
                return Err(ColumnList::unknown(name, &lists));
            }
            for (list, Projection { entries }) in lists.iter().zip(&mut projections) {
                let entry = list.find(name).filter(|&entry| !entries.contains(entry));
                entries.extend(entry.cloned());
            }
        }
        Ok(projections)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn columns(&self) -> Vec<StoredColumn> {
        self.entries.iter().map(ColumnEntry::summary).collect()
    }

    /// A row for each object. Numbers in rising order read each page once.
    pub fn rows(&self, pages: &mut impl PageSource, numbers: &[Number]) -> Result<ByteStrings> {
        if self.is_empty() {
            return Ok(ByteStrings::default());
        }
        self.reader().rows(pages, numbers)
    }

    pub fn reader(&self) -> RowReader {
        RowReader::new(&self.entries)
    }

    /// The values of objects in any order.
    pub fn fetch(&self, pages: &mut impl PageSource, numbers: &[Number]) -> Result<SelectedValues> {
        let columns = self.columns();
        if self.is_empty() || numbers.is_sorted() {
            return Ok(SelectedValues { columns, rows: self.rows(pages, numbers)? });
        }
        let mut rising = numbers.to_vec();
        rising.sort_unstable();
        let rows_by_number = self.rows(pages, &rising)?;
        let mut rows = ByteStrings::default();
        for number in numbers {
            rows.push(rows_by_number.get(rising.partition_point(|other| other < number)));
        }
        Ok(SelectedValues { columns, rows })
    }
}
