//! What a k-nearest-neighbour query asks.

use super::answer::KnnShape;
use crate::choice::choice;
use crate::condition::Condition;
use crate::error::Result;
use crate::limits::DEFAULT_MEMORY;
use crate::query::check_k;
use crate::query::near::Origin;

/// The number of subsets grows exponentially with k, so a query must give up somewhere.
const DEFAULT_MAX_SUBSETS: u64 = 1_000_000;

/// How the probable sets are found. Every method gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KnnMethod {
    /// Let hazedb choose.
    #[default]
    Auto,
    /// Generate the promising subsets, verify them by bounds, and refine the rest.
    Gvr,
    /// Integrate over every subset of the candidates.
    Basic,
}

choice!(KnnMethod, "method": Auto = "auto", Gvr = "gvr", Basic = "basic");

/// Asks which sets of k objects are probably the k nearest to a point. Run it with
/// [`Database::knn`](crate::Database::knn).
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let wandering = Object::from_points("c", [[1.0], [7.0], [8.0], [9.0]])?;
/// let database = Database::build(&path, [Object::point("a", [2.0])?, Object::point("b", [5.0])?, wandering])?;
/// let answer = database.knn(&KnnQuery::new([0.0], 2, 0.5))?;
/// let best = answer.iter().next().unwrap();
/// assert_eq!((best.ids, best.probability, answer.len()), (vec!["a", "b"], 0.75, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct KnnQuery {
    pub(crate) origin: Origin,
    pub(crate) k: usize,
    pub(super) threshold: f64,
    pub(super) ids_only: bool,
    pub(super) method: KnnMethod,
    pub(crate) memory: usize,
    pub(super) seed_pruning: bool,
    pub(super) max_subsets: u64,
}

impl KnnQuery {
    /// Asks for the sets whose probability is positive and at least `threshold`, less 1e-9.
    pub fn new(origin: impl Into<Origin>, k: usize, threshold: f64) -> KnnQuery {
        KnnQuery {
            origin: origin.into(),
            k,
            threshold,
            ids_only: false,
            method: KnnMethod::Auto,
            memory: DEFAULT_MEMORY,
            seed_pruning: true,
            max_subsets: DEFAULT_MAX_SUBSETS,
        }
    }

    /// Stops work on a set once it is known to reach the threshold. Each probability is then only
    /// a lower bound, and the sets are in no particular order.
    pub fn ids_only(mut self, ids_only: bool) -> Self {
        self.ids_only = ids_only;
        self
    }

    /// Answers as a file of just the objects that pass a condition would.
    pub fn filter(mut self, condition: Condition) -> Self {
        self.origin.condition = Some(condition);
        self
    }

    /// Sets the bytes of memory to work in: 256 MiB by default, and at least 1 MiB. A query that
    /// needs more fails with [`Error::OverBudget`](crate::Error::OverBudget).
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Chooses the method, which changes the cost and never the answer.
    pub fn method(mut self, method: KnnMethod) -> Self {
        self.method = method;
        self
    }

    /// Turns seed pruning off, to measure what it saves.
    pub fn seed_pruning(mut self, seed_pruning: bool) -> Self {
        self.seed_pruning = seed_pruning;
        self
    }

    /// Sets how many subsets may be examined before the query gives up with
    /// [`Error::OverBudget`](crate::Error::OverBudget). The default is a million.
    pub fn max_subsets(mut self, subsets: u64) -> Self {
        self.max_subsets = subsets;
        self
    }

    pub(crate) fn shape(&self) -> Result<KnnShape> {
        Ok(KnnShape { k: check_k(self.k)?, has_probabilities: !self.ids_only })
    }
}
