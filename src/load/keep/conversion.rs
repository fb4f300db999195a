//! Gives an object's cells the types of their columns.

use std::sync::Arc;

use crate::columns::{ColumnType, ValueRef, append_as, row};
use crate::error::{Error, Result};
use crate::index::columns::{ColumnEntry, ColumnList};
use crate::load::batch::is_blank;
use crate::message::{excerpt, message};

#[derive(Clone)]
pub(in crate::load) struct RowConverter {
    columns: Arc<[ColumnEntry]>,
}

impl RowConverter {
    pub fn new(list: &ColumnList) -> RowConverter {
        RowConverter { columns: list.entries.as_slice().into() }
    }

    /// Replaces `values` by the cells' values.
    #[inline]
    pub fn convert(&self, id: &str, cells: &[u8], values: &mut Vec<u8>) -> Result<()> {
        values.clear();
        for (entry, cell) in self.columns.iter().zip(row::values(cells)) {
            match (cell, entry.column_type) {
                (Some(ValueRef::Text(text)), Some(column_type))
                    if column_type != ColumnType::Text && is_blank(text.trim_ascii()) =>
                {
                    row::append(None, values);
                }
                (Some(cell), Some(column_type)) => {
                    if !append_as(cell, column_type, values) {
                        let problem =
                            format!("its cell in {:?} is no {column_type}", excerpt(&entry.name));
                        return Err(Error::object(id, problem));
                    }
                }
                _ => row::append(None, values),
            }
        }
        Ok(())
    }

    /// The values of two rows of one object. A null says nothing, so it disagrees with no value.
    pub fn merge(&self, id: &str, cells: [&[u8]; 2]) -> Result<Vec<u8>> {
        let mut rows = [Vec::new(), Vec::new()];
        for (cells, values) in cells.into_iter().zip(&mut rows) {
            self.convert(id, cells, values)?;
        }
        let [mut first, mut second] = rows.each_ref().map(Vec::as_slice);
        let mut merged = Vec::new();
        for entry in self.columns.iter() {
            let values = [row::take(&mut first), row::take(&mut second)];
            if let [Some(a), Some(b)] = values
                && !a.equals(b)
            {
                let [a, b] = [a, b].map(|value| excerpt(&value.to_string()));
                let name = excerpt(&entry.name);
                let problem = message!("its rows disagree in the column {name:?}: {a:?} and {b:?}; ")
                    .then("a stored column belongs to the whole object, so correct them, or leave it out of --keep");
                return Err(Error::object(id, problem));
            }
            row::append(values[0].or(values[1]), &mut merged);
        }
        ColumnList::check_row(&merged).map_err(|problem| Error::object(id, problem))?;
        Ok(merged)
    }
}
