//! Every object's number, in rising order.

use crate::error::{Error, Result};
use crate::index::btree::Cursor;
use crate::index::{Catalog, Number};
use crate::storage::{PageKind, PageSource};

pub(crate) struct Numbers<P: PageSource> {
    cursor: Cursor<P>,
    /// The least key not yet returned.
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
        match Number::try_from(key) {
            Ok(number) => Ok(Some(number)),
            Err(_) => Err(Error::damaged(format!("{key} is not an object number"))),
        }
    }
}
