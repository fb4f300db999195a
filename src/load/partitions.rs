//! Adds the columns that a part's path or its archive gives it to its header and to its rows.

use super::batch::{ColumnBatch, NumberColumn, WantedColumns};
use super::header::Header;
use super::keep::{KeptCell, KeptColumn};
use super::names::Names;
use super::tables::{Decimal, Partition};

/// Each column's place in the header, and its value.
pub(super) struct PartitionColumns<'a> {
    added: Vec<(usize, &'a [u8])>,
    /// Columns of the part's own, whose empty cells get the value.
    defaults: Vec<(usize, &'a [u8])>,
}

impl<'a> PartitionColumns<'a> {
    /// A column that the part has itself goes before one from its path.
    pub fn add_to(header: &mut Header, partitions: &'a [Partition]) -> PartitionColumns<'a> {
        let width = header.names.len();
        let mut added = Vec::new();
        let mut defaults = Vec::new();
        for Partition { name, value, default_of } in partitions {
            if let Some(column) = default_of.filter(|&column| column < width) {
                defaults.push((column, value.as_bytes()));
            } else if Names::new(header).find(name).is_none() {
                added.push((header.names.len(), value.as_bytes()));
                header.names.push(name.clone());
            }
        }
        PartitionColumns { added, defaults }
    }

    /// The wanted columns that are left for the reader.
    pub fn others_in(&self, wanted: &WantedColumns) -> WantedColumns {
        let mut others = wanted.clone();
        let WantedColumns { coordinates, quantities, texts, kept } = &mut others;
        for columns in [coordinates, quantities, texts, kept] {
            columns.retain(|column| self.added.iter().all(|(own, _)| own != column));
        }
        others
    }

    /// Appends the columns to a batch of the part's own, and puts in the defaults.
    pub fn fill(&self, batch: &mut ColumnBatch, wanted: &WantedColumns) {
        let rows = batch.lines.len();
        for &(column, value) in &self.defaults {
            fill_empty_cells(batch, column, value);
        }
        for &(column, value) in &self.added {
            let span = batch.text.len()..batch.text.len() + value.len();
            batch.text.extend_from_slice(value);
            batch.numbers.push(NumberColumn::default());
            batch.texts.push(Vec::new());
            batch.kept.push(KeptColumn::default());
            if wanted.numbers().any(|number| number == column) {
                let cells = std::iter::repeat_n(value, rows);
                batch.numbers[column] = Decimal::Point.read_column(cells);
            }
            if wanted.texts.contains(&column) {
                batch.texts[column] = vec![span.clone(); rows];
            }
            if wanted.kept.contains(&column) {
                batch.kept[column].cells = vec![KeptCell::Untyped(span); rows];
            }
        }
    }
}

fn fill_empty_cells(batch: &mut ColumnBatch, column: usize, value: &[u8]) {
    let span = batch.text.len()..batch.text.len() + value.len();
    batch.text.extend_from_slice(value);
    batch.numbers[column].fill_blanks(&Decimal::Point.read_column(std::iter::once(value)));
    let kept = batch.kept[column].cells.iter_mut().filter_map(|cell| match cell {
        KeptCell::Untyped(own) => Some(own),
        _ => None,
    });
    for cell in batch.texts[column].iter_mut().chain(kept) {
        if batch.text[cell.clone()].trim_ascii().is_empty() {
            cell.clone_from(&span);
        }
    }
}
