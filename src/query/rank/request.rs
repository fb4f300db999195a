//! What a ranking query asks.

use super::answer::RankShape;
use crate::choice::choice;
use crate::condition::Condition;
use crate::index::Catalog;
use crate::limits::DEFAULT_MEMORY;
use crate::object::MAX_EXACT_DIMENSIONS;
use crate::query::near::Origin;

/// What is made of the chances of each rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RankModel {
    /// Each object's chance of each rank up to k. Chances under 1e-12 may be left out.
    #[default]
    Matrix,
    /// The likeliest object at each rank up to k.
    Ukranks,
    /// Every object whose chance of a rank up to k reaches the threshold.
    Ptk,
    /// The k objects with the highest chance of a rank up to k.
    Global,
    /// The k lowest expected ranks. An absent object comes after all that are present.
    ExpectedRank,
    /// The k lowest expected distances, given that the object exists.
    ExpectedDistance,
}

choice!(RankModel, "model":
    Matrix = "matrix",
    Ukranks = "ukranks",
    Ptk = "ptk",
    Global = "global",
    ExpectedRank = "expected-rank",
    ExpectedDistance = "expected-distance",
);

/// How the chances of each rank are computed. Every method gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RankMethod {
    /// Let hazedb choose.
    #[default]
    Auto,
    /// In near-linear time, after Bernecker et al.
    Psr,
    /// Afresh for each instance, in quadratic time, after Yi et al.
    Ylks,
}

choice!(RankMethod, "method": Auto = "auto", Psr = "psr", Ylks = "ylks");

/// Ranks objects by their distance from a point. Run it with
/// [`Database::rank`](crate::Database::rank).
///
/// Balls, boxes and Gaussians are integrated: to 1e-6 in one and two flat dimensions, and to 1e-4 in
/// three and on the sphere. In more dimensions they are [sampled](Origin::samples).
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let objects = [Object::from_points("a", [[1.0], [2.0], [3.0], [9.0]])?, Object::point("b", [5.0])?];
/// let database = Database::build(&path, objects)?;
/// let answer = database.rank(&RankQuery::new([0.0], 2).model(RankModel::Ukranks))?;
/// let rows: Vec<_> = answer.iter().map(|row| (row.rank, row.id, row.value)).collect();
/// assert_eq!(rows, [(Some(1), "a", 0.75), (Some(2), "b", 0.75)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RankQuery {
    pub(crate) origin: Origin,
    pub(crate) k: usize,
    pub(crate) model: RankModel,
    pub(super) threshold: f64,
    pub(super) ranks_instances: bool,
    pub(super) method: RankMethod,
    pub(crate) memory: usize,
    pub(crate) select: Vec<String>,
}

impl RankQuery {
    /// Asks about the first `k` ranks, of which there may be up to 100,000.
    pub fn new(origin: impl Into<Origin>, k: usize) -> RankQuery {
        RankQuery {
            origin: origin.into(),
            k,
            model: RankModel::Matrix,
            threshold: 0.0,
            ranks_instances: false,
            method: RankMethod::Auto,
            memory: DEFAULT_MEMORY,
            select: Vec::new(),
        }
    }

    /// Chooses what the rows say.
    pub fn model(mut self, model: RankModel) -> Self {
        self.model = model;
        self
    }

    /// Keeps only rows whose probability reaches this. The expected values take none.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Ranks instances instead of objects. Those of a continuous object are its
    /// [samples](Origin::samples).
    pub fn instances(mut self, instances: bool) -> Self {
        self.ranks_instances = instances;
        self
    }

    /// Answers as a file of just the objects that pass a condition would.
    pub fn filter(mut self, condition: Condition) -> Self {
        self.origin.condition = Some(condition);
        self
    }

    /// Appends stored columns to the answer's [`Rows`](crate::Rows).
    pub fn select<S: Into<String>>(mut self, columns: impl IntoIterator<Item = S>) -> Self {
        self.select = columns.into_iter().map(S::into).collect();
        self
    }

    /// Sets the bytes of memory to work in: 256 MiB by default, and at least 1 MiB. A query that
    /// needs more fails with [`Error::OverBudget`](crate::Error::OverBudget).
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Chooses the method, which changes the cost and never the answer.
    pub fn method(mut self, method: RankMethod) -> Self {
        self.method = method;
        self
    }

    /// Whether samples stand in for continuous objects.
    pub(super) fn may_sample(&self, catalog: &Catalog) -> bool {
        self.ranks_instances || catalog.space().dimensions() > MAX_EXACT_DIMENSIONS
    }

    pub(crate) fn shape(&self) -> RankShape {
        RankShape { model: self.model, has_instances: self.ranks_instances }
    }
}
