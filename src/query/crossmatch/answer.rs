//! The rows of a cross-match.

use crate::error::Result;
use crate::query::Cost;
use crate::query::pairs::Pairs;

/// A row of a cross-match.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counterpart {
    /// The id of the object in the first file.
    pub left: String,
    /// The id of the object in the second.
    pub right: String,
    /// The chance that `right` is the same thing as `left`.
    pub probability: f64,
    /// The distance between their centres. The centre of a mixture is its mean position.
    pub distance: f64,
}

/// The rows of a cross-match: the likeliest first, and those equal to 12 digits by id.
///
/// What does not fit the query's memory waits in the system's folder for temporary files. The
/// iterator ends after the first error.
#[derive(Debug)]
pub struct Counterparts {
    pub(crate) pairs: Pairs,
}

impl Counterparts {
    /// The work done so far.
    pub fn cost(&self) -> &Cost {
        self.pairs.cost()
    }
}

impl Iterator for Counterparts {
    type Item = Result<Counterpart>;

    fn next(&mut self) -> Option<Result<Counterpart>> {
        let row = self.pairs.next_row().transpose()?;
        Some(row.map(|row| Counterpart {
            left: row.left.into_owned(),
            right: row.right.into_owned(),
            probability: row.value,
            distance: row.distance,
        }))
    }
}
