//! What a similarity join asks.

use crate::choice::choice;
use crate::geometry::Metric;
use crate::query::pairs::{JoinSettings, PairValue, column_options};

/// More clusters give tighter bounds, which cost more to work out.
const DEFAULT_CLUSTERS: usize = 7;

/// How a join bounds the probability of a pair. Every method gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JoinMethod {
    /// Let hazedb choose.
    #[default]
    Auto,
    /// By the two objects' sketches.
    Sketch,
    /// By k-means clusters of their samples, after Kriegel et al.
    Clusters,
    /// By pairs of words in the UI-Trees, which both files must have.
    Ui,
    /// Not at all: nested loops over every pair of objects.
    Scan,
    /// By the two objects' boxes alone.
    Rtree,
    /// By their constrained regions in the U-Trees, which both files must have.
    Utree,
}

choice!(JoinMethod, "method":
    Auto = "auto",
    Sketch = "sketch",
    Clusters = "clusters",
    Ui = "ui",
    Utree = "utree",
    Rtree = "rtree",
    Scan = "scan",
);

/// What a join has to find out about each pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wanted {
    Probabilities,
    Ids,
    ExpectedDistances,
}

/// Asks which pairs of objects lie within a distance. Run it with [`Database::join`](crate::Database::join).
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let objects = [Object::from_points("a", [[0.0], [10.0]])?, Object::point("b", [1.0])?];
/// let database = Database::build(&path, objects)?;
/// let best = database.join(None, &JoinQuery::new(2.0))?.next().unwrap()?;
/// assert_eq!((&*best.left, &*best.right, best.value), ("a", "b", 0.5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct JoinQuery {
    pub(crate) within: f64,
    pub(super) threshold: f64,
    pub(crate) ids_only: bool,
    pub(crate) expected_distance: bool,
    pub(super) eager: bool,
    pub(super) method: JoinMethod,
    pub(super) clusters: usize,
    pub(crate) settings: JoinSettings,
}

impl JoinQuery {
    /// Asks for every pair that may exist and be at most `within` apart, with that probability.
    pub fn new(within: f64) -> JoinQuery {
        JoinQuery {
            within,
            threshold: 0.0,
            ids_only: false,
            expected_distance: false,
            eager: false,
            method: JoinMethod::Auto,
            clusters: DEFAULT_CLUSTERS,
            settings: JoinSettings::default(),
        }
    }

    /// Keeps the pairs whose probability is positive and at least `threshold`, less 1e-9.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Keeps only the `n` best pairs.
    pub fn top(mut self, n: usize) -> Self {
        self.settings.top = Some(n);
        self
    }

    /// Verifies only what bounds cannot decide. Each value is then a lower bound, and the pairs are
    /// in no particular order. With [`JoinQuery::top`] or expected distances this changes nothing.
    pub fn ids_only(mut self, ids_only: bool) -> Self {
        self.ids_only = ids_only;
        self
    }

    /// Asks instead for the pairs whose expected distance, given that both exist, is within the
    /// distance. Each value is that expectation, and the lowest comes first.
    pub fn expected_distance(mut self, expected_distance: bool) -> Self {
        self.expected_distance = expected_distance;
        self
    }

    /// Refines every pair at once, on all threads. That is faster if all will be taken; otherwise a
    /// pair is refined only when the iterator needs it, unless there are components to integrate.
    pub fn eager(mut self, eager: bool) -> Self {
        self.eager = eager;
        self
    }

    /// Sets how many clusters [`JoinMethod::Clusters`] makes of each object. The default is 7.
    pub fn clusters(mut self, clusters: usize) -> Self {
        self.clusters = clusters;
        self
    }

    /// Sets how distance is measured in flat space.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.settings.metric = metric;
        self
    }

    /// Sets how many points stand in for a continuous object where it is not integrated: under a
    /// metric other than [`Metric::L2`], or in more than three dimensions. The default is 256.
    pub fn samples(mut self, samples: usize) -> Self {
        self.settings.samples = samples;
        self
    }

    column_options!();

    /// Sets the bytes of memory to work in: 256 MiB by default, and at least 1 MiB.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.settings.memory = bytes;
        self
    }

    /// Sets how many threads work. The default, 0, is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
        self
    }

    /// Chooses the method, which changes the cost and never the answer.
    pub fn method(mut self, method: JoinMethod) -> Self {
        self.method = method;
        self
    }

    pub(crate) fn value(&self) -> PairValue {
        if self.ids_only {
            PairValue::Omitted
        } else if self.expected_distance {
            PairValue::ExpectedDistance
        } else {
            PairValue::Probability
        }
    }

    pub(super) fn wanted(&self) -> Wanted {
        if self.expected_distance {
            Wanted::ExpectedDistances
        } else if self.ids_only && self.settings.top.is_none() {
            Wanted::Ids
        } else {
            Wanted::Probabilities
        }
    }
}
