//! Tells R's row names, for which the header has no cell, from a delimiter at the end of each row.

use std::collections::HashSet;

use super::cells::Cells;
use super::lines::Lines;
use super::numbers::is_number;
use super::splitter::Splitter;
use crate::error::Result;
use crate::load::batch::is_blank;
use crate::load::header::Header;
use crate::load::tables::Request;
use crate::notice::Notice;

/// What the column is called once it has been added.
pub(super) const ROW_NAMES: &str = "row.names";
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum RowNames {
    #[default]
    Absent,
    Present,
    /// The rows make sense either way, and are read without.
    InDoubt,
}

/// Whether the rows that come next start with a name.
pub(super) fn detect(
    lines: &mut Lines,
    header: &Header,
    request: &Request<'_>,
) -> Result<RowNames> {
    let delimiter = header.delimiter.unwrap_or(b',');
    let width = header.names.len() + 1;
    let Some(first) = lines.peek(0)? else { return Ok(RowNames::Absent) };
    let is_quoted = first.starts_with(b"\"");
    // Without quotes, a comma too many is more likely a decimal one or a slip.
    let may_be_names = is_quoted || delimiter == b'\t';
    if !may_be_names || memchr::memchr_iter(delimiter, first).count() + 1 < width {
        return Ok(RowNames::Absent);
    }
    let count = (SAMPLE_BYTES / first.len().max(1)).clamp(1, SAMPLE_LINES);
    let mut splitter = Splitter::new(lines.sample(0, count)?, delimiter, request.dialect.quoting);
    let mut cells = Cells::default();
    // The sample may end within a row.
    while let Ok(Some(_)) = splitter.row(&mut cells, Some(width)) {
        cells.lines.push(0);
        if cells.ends.len() != cells.lines.len() * width {
            return Ok(RowNames::Absent);
        }
    }
    let column =
        |column: usize| cells.column(column, width).map(|span| cells.text[span].trim_ascii());
    let names: HashSet<&[u8]> = column(0).collect();
    let are_numbers =
        names.iter().all(|name| !name.is_empty() && name.iter().all(u8::is_ascii_digit));
    if names.is_empty() || names.len() < cells.lines.len() || !(is_quoted || are_numbers) {
        return Ok(RowNames::Absent);
    }
    let Ok(mapping) = (request.mapping)(header) else { return Ok(RowNames::Absent) };
    let holds_numbers =
        |used: usize| column(used + 1).all(|cell| is_number(cell) || is_blank(cell));
    if !mapping.wanted_columns().numbers().all(holds_numbers) {
        return Ok(RowNames::Absent);
    }
    let last_is_filled = column(width - 1).any(|cell| !cell.is_empty());
    let last_may_be_blank = mapping.ignores(width - 2);
    if last_is_filled || (is_quoted && are_numbers && last_may_be_blank) {
        return Ok(RowNames::Present);
    }
    let has_values = |&axis: &usize| column(axis + 1).any(is_number);
    let is_in_doubt = are_numbers && last_may_be_blank && mapping.position.iter().all(has_values);
    Ok(if is_in_doubt { RowNames::InDoubt } else { RowNames::Absent })
}

impl RowNames {
    pub fn notice(self) -> Option<Notice> {
        let message = match self {
            RowNames::Absent => return None,
            RowNames::Present => {
                "the rows have one cell more than the header, so their first is taken for R's row \
                 name; if it is not, name all columns with --columns"
            }
            RowNames::InDoubt => {
                "the rows have one cell more than the header, and their empty last one is left \
                 out; if instead their first is R's row name, name all columns with --columns"
            }
        };
        Some(Notice::warning("row-names", message))
    }
}
