//! What a range query asks.

use crate::choice::choice;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::geometry::{Metric, Region};
use crate::index::Catalog;
use crate::query::SharedVerdicts;
use crate::threads::Threads;

/// A range query only counts its samples, so it can afford more than the operators that keep them.
const DEFAULT_SAMPLES: usize = 4096;

/// How a range query filters. Every method gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RangeMethod {
    /// Let hazedb choose.
    #[default]
    Auto,
    /// The R-tree, and the sketches of the objects on the region's edge.
    Sketch,
    /// The UI-Tree, which the file must have been built with.
    Ui,
    /// The U-Tree, which the file must have been built with.
    Utree,
    /// The R-tree alone, so every object on the edge is verified.
    Rtree,
    /// No filter, so every instance is read.
    Scan,
}

choice!(RangeMethod, "method":
    Auto = "auto",
    Sketch = "sketch",
    Ui = "ui",
    Utree = "utree",
    Rtree = "rtree",
    Scan = "scan",
);

impl RangeMethod {
    pub(super) fn resolve(self, catalog: &Catalog) -> Result<RangeMethod> {
        match self {
            RangeMethod::Auto => Ok(RangeMethod::Sketch),
            RangeMethod::Ui if catalog.partitions().is_none() => {
                Err(Error::MissingIndex { name: "ui" })
            }
            RangeMethod::Utree if !catalog.has_utree() => {
                Err(Error::MissingIndex { name: "utree" })
            }
            _ => Ok(self),
        }
    }
}

/// Asks which objects lie in a region. Run it with [`Database::range`](crate::Database::range).
///
/// ```
/// use hazedb::{Metric, RangeQuery, Region};
///
/// let diamond = RangeQuery::new(Region::circle([0.0, 0.0], 5.0)?).metric(Metric::L1);
/// let probably_inside = diamond.threshold(0.5);
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RangeQuery {
    pub(crate) region: Region,
    pub(super) threshold: f64,
    pub(crate) top: Option<usize>,
    pub(super) samples: usize,
    pub(crate) metric: Metric,
    pub(super) method: RangeMethod,
    pub(crate) condition: Option<Condition>,
    /// Only for the regions of one query.
    pub(crate) verdicts: Option<SharedVerdicts>,
    pub(crate) select: Vec<String>,
    pub(crate) threads: Option<usize>,
}

impl RangeQuery {
    /// Asks for every object that may be inside.
    pub fn new(region: Region) -> RangeQuery {
        RangeQuery {
            region,
            threshold: 0.0,
            top: None,
            samples: DEFAULT_SAMPLES,
            metric: Metric::L2,
            method: RangeMethod::Auto,
            condition: None,
            verdicts: None,
            select: Vec::new(),
            threads: None,
        }
    }

    /// Keeps the objects whose probability is positive and at least `threshold`, less 1e-9.
    /// A threshold of 1 asks for those that are certainly inside.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Keeps only the `k` most probable objects. Ties go to the lower id.
    pub fn top(mut self, k: usize) -> Self {
        self.top = Some(k);
        self
    }

    /// Answers as a file of just the objects that pass a condition would.
    pub fn filter(mut self, condition: Condition) -> Self {
        self.condition = Some(condition);
        self
    }

    /// Appends stored columns to the answer's [`Rows`](crate::Rows).
    pub fn select<S: Into<String>>(mut self, columns: impl IntoIterator<Item = S>) -> Self {
        self.select = columns.into_iter().map(S::into).collect();
        self
    }

    /// Sets how a circle's radius, or the distance from a line, is measured.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.metric = metric;
        self
    }

    /// Sets how many points stand in for a continuous component in more than three dimensions,
    /// where it is not integrated. The default is 4,096.
    pub fn samples(mut self, samples: usize) -> Self {
        self.samples = samples;
        self
    }

    /// Chooses the filter, which changes the cost and never the answer.
    pub fn method(mut self, method: RangeMethod) -> Self {
        self.method = method;
        self
    }

    /// Sets how many threads a large answer may take. By default, [`Database::query`] and a
    /// [`Batch`](crate::Batch) give it all cores, and [`Database::range`] one, so that its page
    /// counts repeat. A top-k query, and a method other than `Sketch` or `Rtree`, filter on one.
    ///
    /// [`Database::query`]: crate::Database::query
    /// [`Database::range`]: crate::Database::range
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// The settings of a query whose regions come later.
    pub(crate) fn without_region() -> RangeQuery {
        RangeQuery::new(Region::placeholder())
    }

    /// The same query of another region.
    pub(crate) fn of_region(&self, region: &Region, threads: usize) -> RangeQuery {
        RangeQuery { region: region.clone(), threads: Some(threads), ..self.clone() }
    }

    pub(in crate::query) fn thread_count(&self) -> usize {
        Threads::resolve(self.threads.or(Some(1)))
    }
}
