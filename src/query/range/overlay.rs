//! What a range query of many regions asks.

use super::{RangeMethod, RangeQuery};
use crate::condition::Condition;
use crate::geometry::{Metric, Region};
use crate::query::LabelledRegions;

/// Asks which objects lie in each of many regions. Run it with
/// [`Database::query`](crate::Database::query).
///
/// Its rows are those of a [`RangeQuery`] for each region in turn, behind the column `region`. Threads
/// work a few regions ahead of the rows that have been taken, so memory does not grow with the regions.
///
/// ```
/// use hazedb::arrow_array::cast::AsArray;
/// use hazedb::{Database, Object, OverlayQuery, Region};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let database = Database::build(&path, [Object::from_points("a", [[1.0], [2.0], [7.0]])?])?;
/// let halves = [
///     ("west", Region::rectangle([0.0], [5.0])?),
///     ("east", Region::rectangle([5.0], [9.0])?),
/// ];
/// for batch in database.query(OverlayQuery::new(halves).threshold(0.5))? {
///     assert_eq!(batch?["region"].as_string::<i32>().value(0), "west");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct OverlayQuery {
    pub(crate) regions: LabelledRegions,
    /// What is asked of each region.
    pub(crate) each: RangeQuery,
    pub(crate) output: RangeOutput,
}

/// The three answers that a range query can have.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RangeOutput {
    Probabilities,
    Ids,
    Estimate,
}

impl OverlayQuery {
    /// Asks for every object that may be inside each region. Labels need not differ.
    pub fn new(regions: impl IntoIterator<Item = (impl Into<String>, Region)>) -> OverlayQuery {
        OverlayQuery {
            regions: LabelledRegions::new(regions),
            each: RangeQuery::without_region(),
            output: RangeOutput::Probabilities,
        }
    }

    /// As [`RangeQuery::threshold`].
    pub fn threshold(self, threshold: f64) -> Self {
        OverlayQuery { each: self.each.threshold(threshold), ..self }
    }

    /// Keeps only the `k` most probable objects of each region.
    pub fn top(self, k: usize) -> Self {
        OverlayQuery { each: self.each.top(k), ..self }
    }

    /// As [`RangeQuery::filter`].
    pub fn filter(self, condition: Condition) -> Self {
        OverlayQuery { each: self.each.filter(condition), ..self }
    }

    /// As [`RangeQuery::select`].
    pub fn select<S: Into<String>>(self, columns: impl IntoIterator<Item = S>) -> Self {
        OverlayQuery { each: self.each.select(columns), ..self }
    }

    /// As [`RangeQuery::metric`].
    pub fn metric(self, metric: Metric) -> Self {
        OverlayQuery { each: self.each.metric(metric), ..self }
    }

    /// As [`RangeQuery::samples`].
    pub fn samples(self, samples: usize) -> Self {
        OverlayQuery { each: self.each.samples(samples), ..self }
    }

    /// As [`RangeQuery::method`].
    pub fn method(self, method: RangeMethod) -> Self {
        OverlayQuery { each: self.each.method(method), ..self }
    }

    /// Sets how many threads work: all cores by default, or one while pages are traced.
    pub fn threads(self, threads: usize) -> Self {
        OverlayQuery { each: self.each.threads(threads), ..self }
    }

    /// Answers each region as [`Database::range_ids`](crate::Database::range_ids) does.
    pub fn ids_only(self) -> Self {
        OverlayQuery { output: RangeOutput::Ids, ..self }
    }

    /// Answers each region as [`Database::range_estimate`](crate::Database::range_estimate) does.
    pub fn estimate(self) -> Self {
        OverlayQuery { output: RangeOutput::Estimate, ..self }
    }
}
