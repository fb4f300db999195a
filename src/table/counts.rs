//! Counts as rows.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::answers::{counts, numbers};
use super::rows::{RowSource, Rows};
use super::values::ValueArrays;
use super::{Schemas, batch, batch_rows};
use crate::error::Result;
use crate::query::Cost;
use crate::query::count::Counts;

impl From<Counts> for Rows {
    fn from(counts: Counts) -> Rows {
        Rows::new(Schemas::counts(counts.grid.as_ref(), &counts.by), counts)
    }
}

impl RowSource for Counts {
    fn next_batch(&mut self, schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        let mut cells = Vec::new();
        let mut groups = ValueArrays::new(&self.by);
        let mut tallies = Vec::new();
        while tallies.len() < batch_rows(schema)
            && !groups.is_full()
            && let Some(row) = self.next_row()?
        {
            cells.push(row.cell);
            groups.push_row(row.values);
            tallies.push(row.tally);
        }
        if tallies.is_empty() {
            return Ok(None);
        }
        let mut columns = Vec::new();
        if let Some(grid) = &self.grid {
            for axis in 0..grid.space.dimensions() {
                columns.push(numbers(cells.iter().map(|cell| grid.edge(cell[axis]))));
            }
        }
        columns.extend(groups.finish());
        columns.extend([
            numbers(tallies.iter().map(|tally| tally.expected)),
            numbers(tallies.iter().map(|tally| tally.variance.sqrt())),
            numbers(tallies.iter().map(|tally| tally.at_least_one)),
            counts(tallies.iter().map(|tally| tally.certain as i64)),
            counts(tallies.iter().map(|tally| tally.possible as i64)),
        ]);
        Ok(Some(batch(schema, columns)))
    }

    fn cost(&self) -> &Cost {
        &self.cost
    }
}
