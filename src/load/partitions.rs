//! Adds the columns that a part's path gives it to its header and to its rows.

use super::batch::{ColumnBatch, NumberColumn, WantedColumns};
use super::header::Header;
use super::keep::{KeptCell, KeptColumn};
use super::names::Names;
use super::tables::{Decimal, Partition};

/// Each added column's place in the header, and its value.
pub(super) struct PartitionColumns<'a>(Vec<(usize, &'a [u8])>);

impl<'a> PartitionColumns<'a> {
    /// A column that the part has itself goes before one from its path.
    pub fn add_to(header: &mut Header, partitions: &'a [Partition]) -> PartitionColumns<'a> {
        let mut columns = Vec::new();
        for Partition { name, value } in partitions {
            if Names::new(header).find(name).is_none() {
                columns.push((header.names.len(), value.as_bytes()));
                header.names.push(name.clone());
            }
        }
        PartitionColumns(columns)
    }

    /// The wanted columns that are left for the reader.
    pub fn others_in(&self, wanted: &WantedColumns) -> WantedColumns {
        let mut others = wanted.clone();
        let WantedColumns { coordinates, quantities, texts, kept } = &mut others;
        for columns in [coordinates, quantities, texts, kept] {
            columns.retain(|column| self.0.iter().all(|(own, _)| own != column));
        }
        others
    }

    /// Appends the columns to a batch of the part's own.
    pub fn fill(&self, batch: &mut ColumnBatch, wanted: &WantedColumns) {
        let rows = batch.lines.len();
        for &(column, value) in &self.0 {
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
