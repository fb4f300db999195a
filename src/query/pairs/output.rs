//! The pairs of an answer, as an iterator that refines only as far as it is pulled.
//!
//! This is the multi-step search of section 4.2.2 of Kriegel et al. Pairs arrive in order of an
//! upper bound, and a refined one is given out once no bound still to come can pass it.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use super::sorter::SORT_PART;
use super::{JoinInputs, NamedPair, NumberedPair};
use crate::columns::StoredColumn;
use crate::error::Result;
use crate::index::Number;
use crate::query::order::Order;
use crate::query::{Cost, Reader};
use crate::spill::Sorted;
use crate::storage::Phase;

/// Refined pairs that wait for their turn get one part in this many of the memory.
const REFINED_PART: usize = 8;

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
    /// A probability, and the distance of the centres.
    Counterpart,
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

/// A row whose ids are borrowed from its answer.
pub(crate) struct PairRow<'a> {
    pub left: Cow<'a, str>,
    pub right: Cow<'a, str>,
    pub value: f64,
    /// Zero unless the value is a [`PairValue::Counterpart`].
    pub distance: f64,
    /// The selected values of the left object and then of the right one, as a row.
    pub selected: &'a [u8],
}

/// The pairs of a join or a match: best first, and those equal to 12 digits by id.
///
/// What does not fit the query's memory waits in the system's folder for temporary files. The
/// iterator ends after the first error.
pub struct Pairs {
    pub(crate) value: PairValue,
    inputs: JoinInputs,
    /// The pairs in order of their final values or upper bounds.
    sorted: Sorted,
    /// The first unread pair of `sorted`.
    lookahead: Option<NamedPair>,
    /// The pair last given out. Its memory serves for the next one that is read.
    current: NamedPair,
    refine: Option<Refine>,
    /// Pairs with a final value, which one in `sorted` may still pass. The best is on top.
    refined: BinaryHeap<Reverse<NamedPair>>,
    refined_bytes: usize,
    /// How many more pairs may be given out.
    remaining: usize,
    cost: Cost,
}

impl Pairs {
    pub(in crate::query) fn new(
        value: PairValue,
        inputs: JoinInputs,
        mut sorted: Sorted,
        refine: Option<Refine>,
        mut cost: Cost,
    ) -> Result<Pairs> {
        let lookahead = NamedPair::read(&mut sorted)?;
        let remaining = inputs.settings.top.unwrap_or(usize::MAX);
        inputs.report_temporary_pages(&mut cost);
        Ok(Pairs {
            value,
            inputs,
            sorted,
            lookahead,
            current: NamedPair::default(),
            refine,
            refined: BinaryHeap::new(),
            refined_bytes: 0,
            remaining,
            cost,
        })
    }

    /// The work done so far.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    pub(crate) fn selected_columns(&self) -> [Vec<StoredColumn>; 2] {
        self.inputs.projections.each_ref().map(|projection| projection.columns())
    }

    /// [`Iterator::next`] without copying the ids.
    pub(crate) fn next_row(&mut self) -> Result<Option<PairRow<'_>>> {
        if self.remaining == 0 {
            return Ok(None);
        }
        // The end or an error leaves it at zero.
        let remaining = std::mem::take(&mut self.remaining);
        let outcome = self.next_final();
        self.inputs.report_temporary_pages(&mut self.cost);
        let Some(pair) = outcome? else {
            return Ok(None);
        };
        self.remaining = remaining - 1;
        self.cost.results += 1;
        self.current = pair;
        let [left, right] = self.current.ids();
        let NumberedPair { value, distance, .. } = self.current.numbered();
        // A negative value is the logarithm of a score that is too small to hold.
        Ok(Some(PairRow {
            left,
            right,
            value: if self.inputs.settings.keeps_logarithms { value } else { value.max(0.0) },
            distance: distance.unwrap_or(0.0),
            selected: self.current.selected(),
        }))
    }

    fn next_final(&mut self) -> Result<Option<NamedPair>> {
        loop {
            self.inputs.cancel().check()?;
            if let Some(pair) = self.pop_refined() {
                return Ok(Some(pair));
            }
            let Some(pair) = self.advance()? else {
                return Ok(None);
            };
            if pair.numbered().is_final {
                return Ok(Some(pair));
            }
            if let Some(pair) = self.finalize(pair)? {
                self.refined_bytes += pair.memory();
                self.refined.push(Reverse(pair));
            }
            if self.refined_bytes > self.inputs.memory_part(REFINED_PART) {
                self.refine_the_rest()?;
            }
        }
    }

    /// The best refined pair, if no unread pair can pass it.
    fn pop_refined(&mut self) -> Option<NamedPair> {
        let Reverse(best) = self.refined.peek()?;
        if let Some(lookahead) = &self.lookahead
            && lookahead <= best
        {
            return None;
        }
        let Reverse(best) = self.refined.pop()?;
        self.refined_bytes -= best.memory();
        Some(best)
    }

    /// Returns the lookahead, and reads the next.
    fn advance(&mut self) -> Result<Option<NamedPair>> {
        let next = std::mem::take(&mut self.current).read_over(&mut self.sorted)?;
        Ok(std::mem::replace(&mut self.lookahead, next))
    }

    /// The pair with its final value, unless it is not in the answer.
    fn finalize(&mut self, pair: NamedPair) -> Result<Option<NamedPair>> {
        let NumberedPair { numbers, is_final, .. } = pair.numbered();
        let refine = match &mut self.refine {
            Some(refine) if !is_final => refine,
            _ => return Ok(Some(pair)),
        };
        let value = self.inputs.run_serial(&mut self.cost, |pages| {
            pages.meter.enter(Phase::Verify);
            refine(&self.inputs, pages, numbers)
        })?;
        let Some(value) = value else {
            return Ok(None);
        };
        let refined = NumberedPair::new(numbers, value);
        Ok(Some(pair.with_value(refined, Order::HighestFirst)))
    }

    /// For when too many refined pairs wait: sorts all remaining pairs by their final values.
    fn refine_the_rest(&mut self) -> Result<()> {
        let memory = self.inputs.memory_part(SORT_PART);
        let mut sorter = self.inputs.sorter(memory);
        for Reverse(pair) in std::mem::take(&mut self.refined) {
            self.inputs.cancel().check()?;
            pair.write(&mut sorter)?;
        }
        while let Some(pair) = self.advance()? {
            self.inputs.cancel().check()?;
            if let Some(pair) = self.finalize(pair)? {
                pair.write(&mut sorter)?;
            }
        }
        self.sorted = sorter.finish(memory)?;
        self.refined_bytes = 0;
        self.lookahead = NamedPair::read(&mut self.sorted)?;
        Ok(())
    }
}

impl Iterator for Pairs {
    type Item = Result<Pair>;

    fn next(&mut self) -> Option<Result<Pair>> {
        let row = self.next_row().transpose()?;
        Some(row.map(|row| Pair {
            left: row.left.into_owned(),
            right: row.right.into_owned(),
            value: row.value,
        }))
    }
}

impl fmt::Debug for Pairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pairs").field("cost", &self.cost).finish_non_exhaustive()
    }
}
