//! Turns a batch of rows into fragments: runs of adjacent rows with one id and the same kept cells.

use std::borrow::Cow;

use super::batch::{ColumnBatch, Row, decode, is_blank};
use super::components::{Outcome, RowReader};
use super::gather::RowGroups;
use super::header::Header;
use super::keep::{CellReader, CellSource, ColumnProfile};
use super::mapping::{Mapping, Repeat};
use super::report::Tally;
use crate::error::Result;
use crate::limits::check_id;

/// Keeps a fragment small beside any memory budget.
const MAX_FRAGMENT_VALUES: usize = 4096;

#[derive(Default)]
pub(super) struct Fragments {
    pub groups: RowGroups,
    pub tally: Tally,
    /// One for each stored column.
    pub profiles: Vec<ColumnProfile>,
    /// The kept cells of the row that is being read.
    cells: Vec<u8>,
}

/// `rows_before` counts the rows of all earlier batches, since a row without an id gets its number.
pub(super) fn read(
    batch: &ColumnBatch,
    header: &Header,
    mut reader: RowReader<'_>,
    kept: &[Option<CellSource>],
    rows_before: u64,
) -> Result<Fragments> {
    let mapping = reader.mapping;
    let mut fragments = Fragments::default();
    let mut cell_reader = CellReader::new(kept, batch, header);
    let trims_ids = mapping.id.is_some_and(|column| header.is_padded(column));
    let mut last_id = None;
    let mut is_placeholder = false;
    for (row, number) in batch.rows(header).zip(rows_before + 1..) {
        let row_start = fragments.groups.values.len();
        if !mapping.repeats.is_empty() {
            expect_agreement(&row, mapping)?;
        }
        let outcome = reader.read(&row, &mut fragments.groups.values)?;
        if !fragments.count(outcome) {
            continue;
        }
        if mapping.obscured_marks.iter().any(|&column| marks_as_obscured(row.text(column))) {
            fragments.tally.obscured_rows += 1;
        }
        if mapping.visible.is_some_and(|column| says_no(row.text(column))) {
            fragments.tally.invisible_rows += 1;
        }
        cell_reader.read(&row, &mut fragments.cells)?;
        let Some(column) = mapping.id else {
            fragments.start_group(itoa::Buffer::new().format(number), row_start);
            continue;
        };
        let id = if trims_ids { row.text(column).trim_ascii() } else { row.text(column) };
        if last_id != Some(id) {
            is_placeholder = fragments.start(&row, column, id, row_start)?;
            last_id = Some(id);
        } else if fragments.groups.values_in_last() > MAX_FRAGMENT_VALUES
            || (!kept.is_empty() && fragments.groups.last_cells() != fragments.cells)
        {
            fragments.start_group(&decode(id), row_start);
        }
        fragments.tally.rows_with_placeholder_id += u64::from(is_placeholder);
    }
    fragments.profiles = cell_reader.profiles;
    Ok(fragments)
}

impl Fragments {
    /// Returns whether the row is kept.
    #[inline]
    fn count(&mut self, outcome: Outcome) -> bool {
        match outcome {
            Outcome::Read => {}
            Outcome::ErrorFilledIn => self.tally.errors_filled_in += 1,
            Outcome::NoPosition => {
                self.tally.rows_without_position += 1;
                return false;
            }
            Outcome::NoError => {
                self.tally.rows_without_error += 1;
                return false;
            }
        }
        self.tally.rows += 1;
        true
    }

    #[inline]
    fn start_group(&mut self, id: &str, first_value: usize) {
        self.groups.start(id.as_bytes(), &self.cells, first_value);
    }

    /// Starts a fragment with the id in a cell. Returns whether that id stands for none.
    fn start(&mut self, row: &Row<'_>, column: usize, cell: &[u8], start: usize) -> Result<bool> {
        let id = decode(cell);
        check_id(&id).map_err(|problem| row.error(column, problem))?;
        self.start_group(&id, start);
        self.tally.first_id.get_or_insert_with(|| id.to_string());
        if matches!(id, Cow::Owned(_)) {
            self.tally.ids_in_windows_1252 += 1;
        }
        if names_a_total(cell) {
            self.tally.total_id.get_or_insert_with(|| id.to_string());
        }
        if matches!(cell, [b' ', ..] | [.., b' ']) {
            self.tally.padded_id.get_or_insert_with(|| id.to_string());
        }
        let is_placeholder = is_blank(cell) || cell == b"-1" || cell == b"-1.0";
        if is_placeholder {
            self.tally.placeholder_id.get_or_insert_with(|| id.to_string());
        }
        Ok(is_placeholder)
    }
}

fn marks_as_obscured(cell: &[u8]) -> bool {
    const MARKS: [&str; 6] = ["true", "t", "1", "yes", "obscured", "private"];
    MARKS.iter().any(|mark| cell.trim_ascii().eq_ignore_ascii_case(mark.as_bytes()))
}

fn names_a_total(id: &[u8]) -> bool {
    ["total", "totals", "grand total"].iter().any(|word| id.eq_ignore_ascii_case(word.as_bytes()))
}

fn says_no(cell: &[u8]) -> bool {
    ["false", "f", "0"].iter().any(|mark| cell.trim_ascii().eq_ignore_ascii_case(mark.as_bytes()))
}

fn expect_agreement(row: &Row<'_>, mapping: &Mapping) -> Result<()> {
    for &Repeat { original, column } in &mapping.repeats {
        let agrees = if mapping.id == Some(original) {
            row.text(original) == row.text(column)
        } else {
            row.number(original)? == row.number(column)?
        };
        if !agrees {
            let problem = "the name is used twice, and the two cells differ; rename one, or name \
                           all columns with --columns";
            return Err(row.error(column, problem));
        }
    }
    Ok(())
}
