//! What a range query returns.

use crate::index::ids::IdList;
use crate::query::order::IndexedValue;
use crate::query::{AnswerIter, Cost, SelectedValues};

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
    pub(super) ids: IdList,
    pub(crate) selected: SelectedValues,
    /// Each row's index in `ids`, and its probability.
    pub(super) rows: Vec<IndexedValue>,
    pub(super) cost: Cost,
}

impl RangeAnswer {
    /// The rows, best first.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Hit<'_>> + DoubleEndedIterator {
        (0..self.len()).map(|index| self.row(index))
    }

    #[inline]
    pub(crate) fn row(&self, index: usize) -> Hit<'_> {
        let row = self.rows[index];
        Hit { id: self.ids.get(row.index), probability: row.value }
    }

    /// A row's place among the selected values.
    pub(crate) fn object_of(&self, index: usize) -> usize {
        self.rows[index].index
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

impl<'a> IntoIterator for &'a RangeAnswer {
    type Item = Hit<'a>;
    type IntoIter = AnswerIter<'a, RangeAnswer, Hit<'a>>;

    fn into_iter(self) -> Self::IntoIter {
        AnswerIter::new(self, self.len(), RangeAnswer::row)
    }
}

/// Each id with its probability.
impl IntoIterator for RangeAnswer {
    type Item = (String, f64);
    type IntoIter = std::vec::IntoIter<(String, f64)>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter(self.iter().map(|hit| (hit.id.to_owned(), hit.probability))).into_iter()
    }
}

/// The ids of the objects in a region, in no particular order.
#[derive(Clone, Debug)]
pub struct RangeIds {
    pub(super) ids: IdList,
    pub(crate) selected: SelectedValues,
    pub(super) cost: Cost,
}

impl RangeIds {
    /// The ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        (0..self.len()).map(|index| self.row(index))
    }

    #[inline]
    pub(crate) fn row(&self, index: usize) -> &str {
        self.ids.get(index)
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

impl<'a> IntoIterator for &'a RangeIds {
    type Item = &'a str;
    type IntoIter = AnswerIter<'a, RangeIds, &'a str>;

    fn into_iter(self) -> Self::IntoIter {
        AnswerIter::new(self, self.len(), RangeIds::row)
    }
}

/// Each id.
impl IntoIterator for RangeIds {
    type Item = String;
    type IntoIter = std::vec::IntoIter<String>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter(self.iter().map(str::to_owned)).into_iter()
    }
}

/// About how many objects a query would return.
#[derive(Clone, Debug)]
pub struct RangeEstimate {
    pub(super) objects: u64,
    pub(super) cost: Cost,
}

impl RangeEstimate {
    /// The estimate.
    pub fn objects(&self) -> u64 {
        self.objects
    }

    /// The work that the query did.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }
}
