//! One thread of a join: decides what a pair's bounds allow, and verifies the rest now or later.

use std::sync::atomic::Ordering;

use super::Join;
use super::compare::CloudPair;
use super::request::Wanted;
use crate::error::Result;
use crate::geometry::Proximity;
use crate::index::Number;
use crate::object::part_of;
use crate::query::order::Order;
use crate::query::pairs::{Clouds, Found, Grouping, JoinInputs, TieBreaker};
use crate::query::{Reader, Threshold, TopK};
use crate::storage::Phase;

/// Unverified pairs cannot be cut back to the best n, so a top-n join stores at most this many.
const MOST_DEFERRED: usize = 1 << 18;
/// The threads' best lower bounds get one part in this many of the memory.
const LOWER_BOUNDS_PART: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub within: f64,
    pub proximity: Proximity,
    pub threshold: Threshold,
    pub wanted: Wanted,
    /// Whether verification is left to the iterator.
    pub lazy: bool,
    pub grouping: Grouping,
}

impl Plan {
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

    fn is_settled_by(&self, [low, high]: [f64; 2]) -> bool {
        !self.threshold.reached_by(high)
            || (self.wanted == Wanted::Ids && self.threshold.reached_by(low))
    }

    /// A candidate's value, or `None` if it is not in the answer.
    pub fn verify(
        &self,
        sides: &JoinInputs,
        pages: &mut Reader<'_>,
        clouds: &mut Clouds,
        numbers: [Number; 2],
    ) -> Result<Option<f64>> {
        let (left, right) =
            (clouds.get(sides, pages, 0, numbers[0])?, clouds.get(sides, pages, 1, numbers[1])?);
        let both = left.mass * right.mass;
        let pair = CloudPair {
            left: &left,
            right: &right,
            proximity: &self.proximity,
            cancel: sides.cancel(),
            distances: &mut pages.meter.cost.distance_computations,
        };
        let value = if self.wanted == Wanted::ExpectedDistances {
            let distance = (both > 0.0)
                .then(|| pair.expected_distance(sides.space, sides.resources.metric))
                .transpose()?;
            distance.filter(|&distance| distance <= self.within * (1.0 + 1e-12))
        } else {
            let sum = match self.grouping {
                Grouping::Whole => pair.probability_by_nested_loops()?,
                _ => pair.probability(|bounds| self.is_settled_by(bounds))?,
            };
            Some(part_of(sum, both)).filter(|&probability| self.threshold.reached_by(probability))
        };
        pages.meter.cost.false_positives += u64::from(value.is_none());
        Ok(value)
    }
}

pub(super) struct Worker<'j, 'a> {
    pub join: &'j Join<'a>,
    pub clouds: Clouds,
    pub tie_breaker: TieBreaker<'j>,
    /// Raises the floor sooner than the cuts of the rows do, where the memory has room for it.
    lower_bounds: Option<TopK>,
    batch: Vec<Found>,
}

impl<'j, 'a> Worker<'j, 'a> {
    pub fn new(join: &'j Join<'a>) -> Self {
        let clouds = Clouds::new(join.plan.grouping, join.sides.memory_for_each_thread(4));
        let room = join.sides.memory_for_each_thread(LOWER_BOUNDS_PART);
        let lower_bounds = match join.sides.resources.top {
            Some(n)
                if join.plan.wanted == Wanted::Probabilities && <TopK>::memory_for(n) <= room =>
            {
                Some(TopK::new(n, Order::HighestFirst))
            }
            _ => None,
        };
        let tie_breaker = TieBreaker::new(join.sides, join.plan.order(), &join.cutoff);
        Worker { join, clouds, tie_breaker, lower_bounds, batch: Vec::new() }
    }

    /// Whether a pair with at most this probability could be in the answer.
    #[inline]
    pub fn may_qualify(&self, high: f64) -> bool {
        self.threshold().reached_by(high)
    }

    #[inline]
    fn threshold(&self) -> Threshold {
        self.join.plan.threshold.raised_to_tie(self.join.floor.get())
    }

    /// Takes the bounds of a pair's probability. A filter offers each pair once at most.
    pub fn offer(
        &mut self,
        pages: &mut Reader<'_>,
        numbers: [Number; 2],
        [mut low, high]: [f64; 2],
    ) -> Result<()> {
        let Join { sides, plan, .. } = self.join;
        if !self.may_qualify(high) {
            return Ok(());
        }
        let mut is_final = plan.wanted != Wanted::ExpectedDistances
            && (low == high || plan.is_settled_by([low, high]));
        // The room keeps a bound above the value that another order of adding gives.
        let mut value = if is_final { low } else { (high * (1.0 + 1e-13)).min(1.0) };
        if self.tie_breaker.rules_out_pair(pages, plan.best_value(value), numbers)? {
            return Ok(());
        }
        pages.meter.cost.candidates += u64::from(!is_final);
        if !is_final && !self.may_defer() {
            pages.meter.enter(Phase::Verify);
            let threshold = self.threshold();
            let verified =
                Plan { threshold, ..*plan }.verify(sides, pages, &mut self.clouds, numbers)?;
            pages.meter.enter(Phase::Filter);
            let Some(verified) = verified else { return Ok(()) };
            if self.tie_breaker.rules_out_pair(pages, verified, numbers)? {
                return Ok(());
            }
            low = verified;
            value = verified;
            is_final = true;
        }
        if let Some(lower_bounds) = &mut self.lower_bounds {
            lower_bounds.push(low, ());
            self.join.floor.raise(lower_bounds.kth().unwrap_or(0.0));
        }
        self.keep(pages, Found { numbers, value, is_final })
    }

    /// Whether one more pair can be left for the iterator to verify.
    fn may_defer(&self) -> bool {
        let Join { sides, plan, deferred, .. } = self.join;
        plan.lazy
            && (sides.resources.top.is_none()
                || deferred.fetch_add(1, Ordering::Relaxed) < MOST_DEFERRED)
    }

    fn keep(&mut self, pages: &mut Reader<'_>, found: Found) -> Result<()> {
        let join = self.join;
        join.rows.push(pages, &mut self.batch, found)?;
        match join.sides.resources.top {
            Some(n) if self.batch.is_empty() => join.rows.cut_if_due(n, |cutoff| {
                if join.plan.wanted == Wanted::Probabilities {
                    join.floor.raise(cutoff.value);
                }
                join.cutoff.set(cutoff);
            }),
            _ => Ok(()),
        }
    }

    pub fn finish(mut self, pages: &mut Reader<'_>) -> Result<()> {
        self.tie_breaker.report(pages);
        self.join.rows.take(pages, &mut self.batch)
    }
}
