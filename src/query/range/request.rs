//! What a range query asks.

use crate::geometry::{Metric, Region};

/// How a range query filters. Every method gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum RangeMethod {
    /// Let hazedb choose.
    #[default]
    Auto,
    /// The R-tree, and the sketches of the objects on the region's edge.
    Sketch,
    /// The R-tree alone, so every object on the edge is verified.
    Rtree,
    /// No filter, so every instance is read.
    Scan,
}

impl RangeMethod {
    pub(super) fn resolve(self) -> RangeMethod {
        if self == RangeMethod::Auto { RangeMethod::Sketch } else { self }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            RangeMethod::Auto => "auto",
            RangeMethod::Sketch => "sketch",
            RangeMethod::Rtree => "rtree",
            RangeMethod::Scan => "scan",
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
    pub(super) region: Region,
    pub(super) threshold: f64,
    pub(super) metric: Metric,
    pub(super) method: RangeMethod,
}

impl RangeQuery {
    /// Asks for every object that may be inside.
    pub fn new(region: Region) -> RangeQuery {
        RangeQuery { region, threshold: 0.0, metric: Metric::L2, method: RangeMethod::Auto }
    }

    /// Keeps the objects whose probability is positive and at least `threshold`, less 1e-9.
    /// A threshold of 1 asks for those that are certainly inside.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Sets how a circle's radius, or the distance from a line, is measured.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.metric = metric;
        self
    }

    /// Chooses the filter, which changes the cost and never the answer.
    pub fn method(mut self, method: RangeMethod) -> Self {
        self.method = method;
        self
    }
}
