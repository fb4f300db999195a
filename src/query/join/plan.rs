//! A join's query once it is checked, and how it verifies one pair.

use super::compare::CloudPair;
use super::request::{JoinMethod, JoinQuery, Wanted};
use crate::error::{Error, Result};
use crate::geometry::{Metric, Proximity};
use crate::index::Number;
use crate::object::{ComponentPair, part_of};
use crate::query::order::Order;
use crate::query::pairs::{CloudCache, Grouping, JoinInputs, LEFT, RIGHT};
use crate::query::{Reader, Threshold};

/// k-means and the bounds of a pair both get slower with each cluster.
const MAX_CLUSTERS: usize = 1024;
/// Lets in an expected distance that passes the limit only by the rounding of its sum. Relative.
const DISTANCE_TOLERANCE: f64 = 1e-12;
/// The most by which an integral may differ from the true probability.
const MAX_INTEGRAL_ERROR: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct JoinPlan {
    /// Never [`JoinMethod::Auto`].
    pub method: JoinMethod,
    pub within: f64,
    pub proximity: Proximity,
    pub threshold: Threshold,
    pub wanted: Wanted,
    /// Whether there are continuous objects, and they are integrated instead of sampled.
    pub integrates: bool,
    /// How far a verified value may be from the true probability. Words and constrained regions
    /// bound the latter, and must also bound the former.
    pub verification_error: f64,
    /// Whether verification is left to the iterator.
    pub is_lazy: bool,
    pub grouping: Grouping,
}

impl JoinPlan {
    pub fn new(inputs: &JoinInputs, query: &JoinQuery) -> Result<JoinPlan> {
        check(inputs, query)?;
        let wanted = query.wanted();
        let integrates = inputs.has_continuous()
            && query.settings.metric == Metric::L2
            && ComponentPair::is_integrable(inputs.space);
        // Boxes say little about continuous objects, so nearly all pairs are verified for the best
        // few. Doing that at once takes neighbours together, on all threads.
        let is_eager = query.eager
            || query.method == JoinMethod::Scan
            || integrates
            || (inputs.has_continuous() && query.settings.top.is_some());
        let length = inputs.space.length(query.within);
        let grouping = match query.method {
            JoinMethod::Clusters => Grouping::Clusters(query.clusters),
            JoinMethod::Scan => Grouping::Whole,
            _ => Grouping::Blocks,
        };
        let verification_error = if integrates {
            MAX_INTEGRAL_ERROR
        } else if inputs.has_continuous() {
            // Samples need not fall into the pieces of a component in proportion.
            1.0
        } else {
            0.0
        };
        let method = match query.method {
            JoinMethod::Auto => JoinMethod::Sketch,
            method => method,
        };
        Ok(JoinPlan {
            method,
            within: query.within,
            proximity: Proximity::new(length, query.settings.metric, inputs.space.axes()),
            threshold: Threshold::new(query.threshold)?,
            wanted,
            integrates,
            verification_error,
            is_lazy: wanted == Wanted::Probabilities && !is_eager,
            grouping,
        })
    }

    pub fn order(&self) -> Order {
        match self.wanted {
            Wanted::Probabilities => Order::HighestFirst,
            Wanted::Ids => Order::ById,
            Wanted::ExpectedDistances => Order::LowestFirst,
        }
    }

    /// The best value that a pair can have, if its probability is at most `high`.
    #[inline]
    pub fn best_value(&self, high: f64) -> f64 {
        if self.wanted == Wanted::ExpectedDistances { 0.0 } else { high }
    }

    /// Whether these bounds of a pair's probability tell all that is wanted of it.
    #[inline]
    pub fn is_settled_by(&self, [low, high]: [f64; 2]) -> bool {
        !self.threshold.reached_by(high)
            || (self.wanted == Wanted::Ids && self.threshold.reached_by(low))
    }

    /// A verified value, or `None` if it is not in the answer.
    #[inline]
    pub fn accept(&self, value: f64) -> Option<f64> {
        let is_in_answer = match self.wanted {
            Wanted::ExpectedDistances => value <= self.within * (1.0 + DISTANCE_TOLERANCE),
            Wanted::Probabilities | Wanted::Ids => self.threshold.reached_by(value),
        };
        if is_in_answer { Some(value) } else { None }
    }

    /// A candidate's value by its points or samples, or `None` if it is not in the answer.
    pub fn verify(
        &self,
        inputs: &JoinInputs,
        pages: &mut Reader<'_>,
        clouds: &mut CloudCache,
        numbers: [Number; 2],
    ) -> Result<Option<f64>> {
        let left = clouds.get(inputs, pages, LEFT, numbers[LEFT])?;
        let right = clouds.get(inputs, pages, RIGHT, numbers[RIGHT])?;
        let pair = CloudPair {
            left: &left,
            right: &right,
            proximity: &self.proximity,
            cancel: inputs.cancel(),
            distances: &mut pages.meter.cost.distance_computations,
        };
        let value = match self.wanted {
            Wanted::ExpectedDistances => self.verify_distance(inputs, pair)?,
            Wanted::Probabilities | Wanted::Ids => self.verify_probability(pair)?,
        };
        if value.is_none() {
            pages.meter.cost.false_positives += 1;
        }
        Ok(value)
    }

    fn verify_distance(&self, inputs: &JoinInputs, pair: CloudPair<'_>) -> Result<Option<f64>> {
        let both_exist = pair.left.mass * pair.right.mass;
        if both_exist == 0.0 {
            return Ok(None);
        }
        Ok(self.accept(pair.expected_distance(inputs.space, inputs.settings.metric)?))
    }

    fn verify_probability(&self, pair: CloudPair<'_>) -> Result<Option<f64>> {
        let both_exist = pair.left.mass * pair.right.mass;
        let near_weight = match self.grouping {
            Grouping::Whole => pair.probability_by_nested_loops()?,
            _ => pair.probability(|bounds| self.is_settled_by(bounds))?,
        };
        Ok(self.accept(part_of(near_weight, both_exist)))
    }
}

fn check(inputs: &JoinInputs, query: &JoinQuery) -> Result<()> {
    for catalog in &inputs.catalogs {
        catalog.expect_no_masks()?;
    }
    let JoinQuery { within, clusters, .. } = *query;
    if !(within >= 0.0 && within.is_finite()) {
        let problem = format!("the distance is {within}; it must be finite and not negative");
        return Err(Error::argument(problem));
    }
    if !(1..=MAX_CLUSTERS).contains(&clusters) {
        let problem = format!("an object takes 1 to {MAX_CLUSTERS} clusters, not {clusters}");
        return Err(Error::argument(problem));
    }
    if query.wanted() == Wanted::ExpectedDistances && query.threshold > 0.0 {
        return Err(Error::argument(
            "an expected distance is no probability; leave out --threshold",
        ));
    }
    let has_uitrees = inputs.catalogs.iter().all(|catalog| catalog.partitions().is_some());
    if query.method == JoinMethod::Ui && !has_uitrees {
        return Err(Error::MissingIndex { name: "ui" });
    }
    let has_utrees = inputs.catalogs.iter().all(|catalog| catalog.has_utree());
    if query.method == JoinMethod::Utree && !has_utrees {
        return Err(Error::MissingIndex { name: "utree" });
    }
    Ok(())
}
