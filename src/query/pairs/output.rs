//! The pairs of an answer, as an iterator that refines only as far as it is pulled.
//!
//! This is the multi-step search of section 4.2.2 of Kriegel et al. Pairs arrive in order of an
//! upper bound, and a refined one is given out once no bound still to come can pass it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use super::{Found, JoinInputs, Row};
use crate::error::Result;
use crate::index::Number;
use crate::query::order::Order;
use crate::query::{Cost, Reader};
use crate::spill::Sorted;
use crate::storage::Phase;

/// Finds a pair's value, or `None` if it is not in the answer.
pub(in crate::query) type Refine =
    Box<dyn FnMut(&JoinInputs, &mut Reader<'_>, [Number; 2]) -> Result<Option<f64>> + Send>;

/// What the value of a pair is, which decides the columns of an answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PairValue {
    /// Only the ids were asked for.
    Omitted,
    Probability,
    ExpectedDistance,
    Score,
}

/// A row of a join or a match.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// The id of the object in the first file.
    pub left: String,
    /// The id of the object in the second.
    pub right: String,
    /// The probability, expected distance or score, as the query asked.
    pub value: f64,
}

/// The pairs of a join or a match: best first, and those equal to 12 digits by id.
///
/// What does not fit the query's memory waits in the system's folder for temporary files. The
/// iterator ends after the first error.
pub struct Pairs {
    pub(crate) value: PairValue,
    sides: JoinInputs,
    sorted: Sorted,
    /// The next row of `sorted`.
    next: Option<Row>,
    refine: Option<Refine>,
    refined: BinaryHeap<Reverse<Row>>,
    refined_bytes: usize,
    left: usize,
    cost: Cost,
}

impl Pairs {
    pub(in crate::query) fn new(
        value: PairValue,
        sides: JoinInputs,
        mut sorted: Sorted,
        refine: Option<Refine>,
        mut cost: Cost,
    ) -> Result<Pairs> {
        let (next, left) = (Row::read(&mut sorted)?, sides.resources.top.unwrap_or(usize::MAX));
        sides.report_temporary_pages(&mut cost);
        Ok(Pairs {
            value,
            sides,
            sorted,
            next,
            refine,
            refined: BinaryHeap::new(),
            refined_bytes: 0,
            left,
            cost,
        })
    }

    /// The work done so far.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        loop {
            self.sides.cancel().check()?;
            if self
                .refined
                .peek()
                .is_some_and(|best| self.next.as_ref().is_none_or(|next| best.0 < *next))
            {
                return Ok(self
                    .refined
                    .pop()
                    .map(|best| best.0)
                    .inspect(|row| self.refined_bytes -= row.memory()));
            }
            let Some(row) = self.advance()? else { return Ok(None) };
            if row.found().is_final {
                return Ok(Some(row));
            }
            if let Some(row) = self.settled(row)? {
                self.refined_bytes += row.memory();
                self.refined.push(Reverse(row));
            }
            if self.refined_bytes > self.sides.resources.memory / 8 {
                self.refine_the_rest()?;
            }
        }
    }

    fn advance(&mut self) -> Result<Option<Row>> {
        Ok(std::mem::replace(&mut self.next, Row::read(&mut self.sorted)?))
    }

    /// The row with its final value, unless it is not in the answer.
    fn settled(&mut self, row: Row) -> Result<Option<Row>> {
        let Found { numbers, is_final, .. } = row.found();
        let Some(refine) = self.refine.as_mut().filter(|_| !is_final) else { return Ok(Some(row)) };
        let value = self.sides.alone(&mut self.cost, |pages| {
            pages.meter.enter(Phase::Verify);
            refine(&self.sides, pages, numbers)
        })?;
        Ok(value
            .map(|value| row.with(Found { numbers, value, is_final: true }, Order::HighestFirst)))
    }

    /// For when too many refined pairs wait: sorts all that is left by its final value.
    fn refine_the_rest(&mut self) -> Result<()> {
        let memory = self.sides.resources.memory / 4;
        let mut sorter = self.sides.sorter(memory);
        for Reverse(row) in std::mem::take(&mut self.refined) {
            self.sides.cancel().check()?;
            row.write(&mut sorter)?;
        }
        while let Some(row) = self.advance()? {
            self.sides.cancel().check()?;
            self.settled(row)?.map_or(Ok(()), |row| row.write(&mut sorter))?;
        }
        (self.sorted, self.refined_bytes) = (sorter.finish(memory)?, 0);
        self.advance().map(drop)
    }
}

impl Iterator for Pairs {
    type Item = Result<Pair>;

    fn next(&mut self) -> Option<Result<Pair>> {
        let after = std::mem::take(&mut self.left).checked_sub(1)?;
        let row = self.next_row();
        self.sides.report_temporary_pages(&mut self.cost);
        Some(row.transpose()?.map(|row| {
            (self.left, self.cost.results) = (after, self.cost.results + 1);
            let [left, right] = row.ids();
            Pair { left, right, value: row.found().value.max(0.0) }
        }))
    }
}

impl fmt::Debug for Pairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pairs").field("cost", &self.cost).finish_non_exhaustive()
    }
}
