//! What a k-nearest-neighbour query returns.

use crate::query::{AnswerIter, Cost};

/// What decides the columns of an answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KnnShape {
    pub k: usize,
    pub has_probabilities: bool,
}

/// A row of a [`KnnAnswer`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NearestSet<'a> {
    /// The k ids, in the order of their bytes.
    pub ids: Vec<&'a str>,
    /// The chance that these are the k nearest.
    pub probability: f64,
}

/// A [`NearestSet`] as an answer stores it, without copies of the ids.
#[derive(Clone, Debug)]
pub(super) struct ProbableSet {
    /// Indexes of loaded objects, and so of the answer's ids.
    pub members: Vec<u32>,
    pub probability: f64,
}

/// The probable sets, the most probable first.
#[derive(Clone, Debug)]
pub struct KnnAnswer {
    pub(crate) shape: KnnShape,
    pub(super) ids: Vec<String>,
    pub(super) sets: Vec<ProbableSet>,
    pub(super) cost: Cost,
}

impl KnnAnswer {
    /// The rows, best first.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = NearestSet<'_>> + DoubleEndedIterator {
        (0..self.len()).map(|index| self.row(index))
    }

    pub(crate) fn row(&self, index: usize) -> NearestSet<'_> {
        let ProbableSet { members, probability } = &self.sets[index];
        let ids = members.iter().map(|&member| self.ids[member as usize].as_str()).collect();
        NearestSet { ids, probability: *probability }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.sets.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    /// The work that the query did.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }
}

impl<'a> IntoIterator for &'a KnnAnswer {
    type Item = NearestSet<'a>;
    type IntoIter = AnswerIter<'a, KnnAnswer, NearestSet<'a>>;

    fn into_iter(self) -> Self::IntoIter {
        AnswerIter::new(self, self.len(), KnnAnswer::row)
    }
}

/// Each set's ids with its probability.
impl IntoIterator for KnnAnswer {
    type Item = (Vec<String>, f64);
    type IntoIter = std::vec::IntoIter<(Vec<String>, f64)>;

    fn into_iter(self) -> Self::IntoIter {
        let mut rows = Vec::with_capacity(self.len());
        for set in &self {
            let ids = set.ids.into_iter().map(str::to_owned).collect();
            rows.push((ids, set.probability));
        }
        rows.into_iter()
    }
}
