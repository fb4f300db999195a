//! Turns a table's kept cells into a row, and notes which types they fit.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::CellSource;
use crate::columns::{ColumnType, TypeSet, ValueRef, append_as, has_other_mark, row};
use crate::error::{Error, Result};
use crate::index::columns::{ColumnEntry, ColumnList};
use crate::load::batch::{ColumnBatch, Row, decode, is_blank};
use crate::load::header::Header;
use crate::message::{counted, excerpt, message};
use crate::notice::Notice;

/// A cell as a reader yields it. Its text is a span of its batch's.
#[derive(Clone)]
pub(in crate::load) enum KeptCell {
    Null,
    /// A value of any type but text.
    Typed(ValueRef<'static>),
    /// Text that its table says is text.
    Text(Range<usize>),
    /// A string of JSON, which has no other way to write a time.
    TextOrTime(Range<usize>),
    /// Text that may spell a value of any type.
    Untyped(Range<usize>),
}

#[derive(Clone, Default)]
pub(in crate::load) struct KeptColumn {
    pub cells: Vec<KeptCell>,
    /// The type that the table states, which holds even if all cells are null.
    pub stated_type: Option<ColumnType>,
    /// How many times have lost digits below the microsecond.
    pub rounded_times: u64,
}

/// What a column's cells have been.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::load) struct ColumnProfile {
    types: TypeSet,
    /// Whether a value or a table has said anything of the type.
    is_typed: bool,
    /// Cells like `NA`, which are null unless the column is text.
    blank_words: u64,
    in_windows_1252: u64,
    rounded_times: u64,
}

impl Default for ColumnProfile {
    fn default() -> ColumnProfile {
        let types = TypeSet::ANY;
        ColumnProfile {
            types,
            is_typed: false,
            blank_words: 0,
            in_windows_1252: 0,
            rounded_times: 0,
        }
    }
}

impl ColumnProfile {
    #[inline]
    fn narrow(&mut self, types: TypeSet) {
        self.types = self.types.and(types);
        self.is_typed = true;
    }

    pub(super) fn add(&mut self, more: &ColumnProfile) {
        self.types = self.types.and(more.types);
        self.is_typed |= more.is_typed;
        self.blank_words += more.blank_words;
        self.in_windows_1252 += more.in_windows_1252;
        self.rounded_times += more.rounded_times;
    }

    pub(super) fn column_type(&self) -> Option<ColumnType> {
        self.is_typed.then(|| self.types.first())
    }

    pub(super) fn notices(&self, entry: &ColumnEntry, is_inferred: bool) -> Vec<Notice> {
        let name = excerpt(&entry.name);
        let mut notices = Vec::new();
        let blank_words = counted(self.blank_words, "cell");
        if self.blank_words > 0 && entry.column_type.is_none() {
            let message =
                message!("{name:?} has only {blank_words} like NA, which are read as null; ")
                    .then("if they are text, give --keep=COLUMN:text");
            notices.push(Notice::warning("only-blanks", message));
        }
        if self.blank_words > 0 && is_inferred && entry.column_type == Some(ColumnType::Text) {
            let message = message!(
                "{name:?} is text, so it keeps {blank_words} like NA as written; only an empty one is null"
            );
            notices.push(Notice::note("blanks-kept-as-text", message));
        }
        if self.in_windows_1252 > 0 {
            let cells = counted(self.in_windows_1252, "cell");
            let message =
                message!("read {cells} of {name:?} as Windows-1252, for want of valid UTF-8; ")
                    .then("--encoding names another encoding");
            notices.push(Notice::warning("cells-in-windows-1252", message));
        }
        if self.rounded_times > 0 {
            let times = counted(self.rounded_times, "time");
            let message = message!("rounded {times} of {name:?} down to the microsecond");
            notices.push(Notice::warning("times-rounded", message));
        }
        notices
    }
}

/// Reads the kept cells of one batch.
pub(in crate::load) struct CellReader<'a> {
    sources: &'a [Option<CellSource>],
    batch: &'a ColumnBatch,
    is_padded: Vec<bool>,
    /// One for each source.
    pub profiles: Vec<ColumnProfile>,
}

impl<'a> CellReader<'a> {
    pub fn new(sources: &'a [Option<CellSource>], batch: &'a ColumnBatch, header: &Header) -> Self {
        let mut profiles = vec![ColumnProfile::default(); sources.len()];
        let mut is_padded = vec![false; sources.len()];
        for (place, source) in sources.iter().enumerate() {
            let Some(CellSource { column, .. }) = *source else { continue };
            is_padded[place] = header.is_padded(column);
            profiles[place].rounded_times = batch.kept[column].rounded_times;
            if let Some(stated) = batch.kept[column].stated_type {
                profiles[place].narrow(TypeSet::widening(stated));
            }
        }
        CellReader { sources, batch, is_padded, profiles }
    }

    /// Replaces `cells` by those of a row.
    #[inline]
    pub fn read(&mut self, row: &Row<'_>, cells: &mut Vec<u8>) -> Result<()> {
        cells.clear();
        for (place, source) in self.sources.iter().enumerate() {
            let Some(source) = *source else {
                row::append(None, cells);
                continue;
            };
            self.append_cell(row, place, source, cells)?;
            ColumnList::check_row(cells).map_err(|problem| row.error(source.column, problem))?;
        }
        Ok(())
    }

    #[inline]
    fn append_cell(
        &mut self,
        row: &Row<'_>,
        place: usize,
        source: CellSource,
        cells: &mut Vec<u8>,
    ) -> Result<()> {
        let profile = &mut self.profiles[place];
        let cell = row.kept(source.column);
        let span = match cell {
            KeptCell::Null => {
                row::append(None, cells);
                return Ok(());
            }
            KeptCell::Typed(value) => {
                profile.narrow(TypeSet::of_value(*value));
                let column_type = source.column_type.unwrap_or(value.column_type());
                return append_typed(row, source.column, *value, column_type, cells);
            }
            KeptCell::Text(span) | KeptCell::TextOrTime(span) | KeptCell::Untyped(span) => span,
        };
        let bytes = &self.batch.text[span.clone()];
        let trimmed = bytes.trim_ascii();
        let is_blank = is_blank(trimmed);
        match cell {
            KeptCell::Untyped(_) if is_blank => {
                profile.blank_words += u64::from(!trimmed.is_empty())
            }
            _ if trimmed.is_empty() => {}
            // Once a column is text, no later cell can change that.
            _ if profile.types == TypeSet::TEXT => {}
            KeptCell::Untyped(_) => {
                profile.narrow(TypeSet::of_text(trimmed, self.batch.decimal_marks))
            }
            KeptCell::TextOrTime(_) => {
                let as_time = TypeSet::widening(ColumnType::Time);
                profile.narrow(TypeSet::of_text(trimmed, &[]).and(as_time));
            }
            _ => profile.narrow(TypeSet::TEXT),
        }
        let bytes = if self.is_padded[place] { trimmed } else { bytes };
        let decoded;
        let mut text = ValueRef::Text(bytes);
        if !bytes.is_ascii() {
            decoded = decode(bytes);
            profile.in_windows_1252 += u64::from(matches!(decoded, Cow::Owned(_)));
            text = ValueRef::Text(decoded.as_bytes());
        }
        match source.column_type {
            None | Some(ColumnType::Text) => {
                row::append(Some(text).filter(|text| !text.is_empty()), cells)
            }
            Some(_) if is_blank => row::append(None, cells),
            // A comma that is no decimal mark groups thousands, and so does such a point.
            Some(column_type @ (ColumnType::Int | ColumnType::Float))
                if has_other_mark(trimmed, self.batch.decimal_marks) =>
            {
                return Err(unfit(row, source.column, text, column_type));
            }
            Some(column_type) => append_typed(row, source.column, text, column_type, cells)?,
        }
        Ok(())
    }
}

#[inline]
fn append_typed(
    row: &Row<'_>,
    column: usize,
    value: ValueRef<'_>,
    column_type: ColumnType,
    cells: &mut Vec<u8>,
) -> Result<()> {
    if append_as(value, column_type, cells) {
        Ok(())
    } else {
        Err(unfit(row, column, value, column_type))
    }
}

#[cold]
fn unfit(row: &Row<'_>, column: usize, value: ValueRef<'_>, column_type: ColumnType) -> Error {
    let problem =
        message!("{:?} does not fit a column of {column_type}; ", excerpt(&value.to_string()));
    row.error(
        column,
        problem.then("correct it, or build with another type, like --keep=COLUMN:text"),
    )
}
