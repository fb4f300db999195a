//! What a range query returns.

use std::cmp::Reverse;

use crate::index::ids::IdList;
use crate::query::order::twelve_digits;
use crate::spill::prefix;
use crate::storage::{Cost, Meter};

/// An object in an answer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit<'a> {
    /// The object's id.
    pub id: &'a str,
    /// The chance that it lies in the region.
    pub probability: f64,
}

/// The objects in a region, the most probable first. Probabilities that are equal to 12 digits
/// are ordered by id.
#[derive(Clone, Debug)]
pub struct RangeAnswer {
    ids: IdList,
    /// Each row's place in `ids`, and its probability.
    rows: Vec<(usize, f64)>,
    cost: Cost,
}

impl RangeAnswer {
    pub(super) fn new(
        ids: IdList,
        probabilities: impl Iterator<Item = f64>,
        meter: &mut Meter,
    ) -> RangeAnswer {
        let mut keyed: Vec<_> = (probabilities.enumerate())
            .map(|row @ (index, p)| {
                ((Reverse(twelve_digits(p)), prefix(ids.get(index).as_bytes())), row)
            })
            .collect();
        keyed.sort_unstable_by(|(a, first), (b, second)| {
            a.cmp(b).then_with(|| ids.get(first.0).cmp(ids.get(second.0)))
        });
        let rows: Vec<_> = keyed.into_iter().map(|(_, row)| row).collect();
        RangeAnswer { cost: meter.finish(rows.len()), ids, rows }
    }

    /// The rows, best first.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Hit<'_>> + DoubleEndedIterator {
        self.rows.iter().map(|&(index, probability)| Hit { id: self.ids.get(index), probability })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether no object qualifies.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The work that the query did.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }
}

/// The ids of the objects in a region, in no particular order.
#[derive(Clone, Debug)]
pub struct RangeIds {
    ids: IdList,
    cost: Cost,
}

impl RangeIds {
    pub(super) fn new(ids: IdList, meter: &mut Meter) -> RangeIds {
        RangeIds { cost: meter.finish(ids.len()), ids }
    }

    /// The ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        (0..self.len()).map(|index| self.ids.get(index))
    }

    /// The number of ids.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether no object qualifies.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The work that the query did.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }
}
