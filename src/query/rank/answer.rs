//! What a ranking query returns.

use super::RankModel;
use crate::query::{AnswerIter, Cost, SelectedValues};

/// What decides the columns of an answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RankShape {
    pub model: RankModel,
    pub has_instances: bool,
}

/// A row of a [`RankAnswer`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranked<'a> {
    /// The object's id.
    pub id: &'a str,
    /// When instances are ranked: which of the object's components or samples, counted from 1.
    pub instance: Option<u32>,
    /// The rank, counted from 1, under [`RankModel::Matrix`] and [`RankModel::Ukranks`].
    pub rank: Option<u32>,
    /// The probability, or the expected rank or distance.
    pub value: f64,
}

/// A [`Ranked`] that owns its id.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RankedRow {
    /// As [`Ranked::id`].
    pub id: String,
    /// As [`Ranked::instance`].
    pub instance: Option<u32>,
    /// As [`Ranked::rank`].
    pub rank: Option<u32>,
    /// As [`Ranked::value`].
    pub value: f64,
}

/// A [`Ranked`] as an answer stores it, without a copy of the id.
#[derive(Clone, Copy, Debug)]
pub(super) struct RankEntry {
    /// An index into the answer's ids.
    pub object: usize,
    pub instance: Option<u32>,
    pub rank: Option<u32>,
    pub value: f64,
}

/// What a model computes: its rows in order, and the ids that they refer to.
pub(super) struct Ranking {
    pub ids: Vec<String>,
    pub rows: Vec<RankEntry>,
}

/// The rows of a ranking: by rank where they have one, then best first, then by id.
#[derive(Clone, Debug)]
pub struct RankAnswer {
    pub(crate) shape: RankShape,
    pub(super) ids: Vec<String>,
    pub(super) rows: Vec<RankEntry>,
    /// For each row.
    pub(crate) selected: SelectedValues,
    pub(super) cost: Cost,
}

impl RankAnswer {
    /// The rows, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Ranked<'_>> + DoubleEndedIterator {
        (0..self.len()).map(|index| self.row(index))
    }

    pub(crate) fn row(&self, index: usize) -> Ranked<'_> {
        let RankEntry { object, instance, rank, value } = self.rows[index];
        Ranked { id: &self.ids[object], instance, rank, value }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The work that the query did.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }
}

impl<'a> IntoIterator for &'a RankAnswer {
    type Item = Ranked<'a>;
    type IntoIter = AnswerIter<'a, RankAnswer, Ranked<'a>>;

    fn into_iter(self) -> Self::IntoIter {
        AnswerIter::new(self, self.len(), RankAnswer::row)
    }
}

/// Each row, with its own id.
impl IntoIterator for RankAnswer {
    type Item = RankedRow;
    type IntoIter = std::vec::IntoIter<RankedRow>;

    fn into_iter(self) -> Self::IntoIter {
        let mut rows = Vec::with_capacity(self.len());
        for Ranked { id, instance, rank, value } in &self {
            rows.push(RankedRow { id: id.to_owned(), instance, rank, value });
        }
        rows.into_iter()
    }
}
