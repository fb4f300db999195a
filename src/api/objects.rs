//! Reading a file's objects back.

use std::collections::VecDeque;

use super::Info;
use crate::condition::Condition;
use crate::error::Result;
use crate::index::Catalog;
use crate::index::columns::{ColumnList, RowReader};
use crate::index::ids::Numbers;
use crate::index::records::Records;
use crate::object::Object;
use crate::query::{Reader, Selection};
use crate::storage::View;
use crate::table::ObjectColumns;

/// Objects are decoded this many bytes ahead, so that small ones share a descent of the trees.
const READ_AHEAD_BYTES: usize = 64 << 10;

/// Only objects with continuous components have to be read to know their columns.
pub(super) fn columns(
    info: &Info,
    stored: ColumnList,
    objects: impl Iterator<Item = Result<Object>>,
) -> Result<ObjectColumns> {
    let mut columns = ObjectColumns::new(info.space).with_stored(stored);
    if info.continuous {
        for object in objects {
            columns.make_room_for(&object?);
        }
    }
    Ok(columns)
}

/// The iterator of [`Database::objects`](crate::Database::objects). It ends after the first error.
pub struct Objects {
    view: [View; 1],
    /// The least number not yet read, or `None` at the end.
    from: Option<u64>,
    ready: VecDeque<Result<Object>>,
    selection: Selection,
    /// `None` until the first object is asked for.
    values: Option<RowReader>,
}

impl Objects {
    pub(super) fn new(view: View) -> Self {
        let selection = Selection::default();
        Objects { view: [view], from: Some(0), ready: VecDeque::new(), selection, values: None }
    }

    /// Reads no stored column.
    pub(crate) fn without_values(self) -> Self {
        Objects { values: Some(RowReader::default()), ..self }
    }

    pub(super) fn passing(mut self, condition: &Condition) -> Result<Self> {
        let catalog = Catalog::of(&self.view[0].snapshot);
        let select = |pages: &mut Reader<'_>| Selection::new(pages, &catalog, Some(condition));
        self.selection = Reader::new(&self.view).attempt(select)?;
        Ok(self)
    }

    fn read_ahead(&mut self, from: u64) -> Result<()> {
        let catalog = &Catalog::of(&self.view[0].snapshot);
        Reader::new(&self.view).attempt(|pages| {
            let values = match &mut self.values {
                Some(values) => values,
                none => none.insert(RowReader::of_all(&ColumnList::read(pages, catalog)?)),
            };
            let mut numbers = Numbers::from(catalog, from);
            let mut records = Records::new(catalog);
            let mut bytes = 0;
            while let Some(number) = self.selection.next(pages, &mut numbers)? {
                if bytes >= READ_AHEAD_BYTES {
                    self.from = Some(number.into());
                    break;
                }
                let mut object = records.object(pages, number)?;
                values.fill(pages, number, &mut object)?;
                bytes += object.memory();
                self.ready.push_back(Ok(object));
            }
            Ok(())
        })
    }
}

impl Iterator for Objects {
    type Item = Result<Object>;

    fn next(&mut self) -> Option<Result<Object>> {
        if self.ready.is_empty()
            && let Some(from) = self.from.take()
            && let Err(error) = self.read_ahead(from)
        {
            self.ready.push_back(Err(error));
        }
        self.ready.pop_front()
    }
}
