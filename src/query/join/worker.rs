//! One thread of a join: decides what a pair's bounds allow, and verifies the rest now or later.

use super::request::Wanted;
use super::{Join, compare};
use crate::error::Result;
use crate::geometry::Proximity;
use crate::index::Number;
use crate::object::part_of;
use crate::query::pairs::{Clouds, Found, Grouping, Sides};
use crate::query::{Leaders, Reader, Threshold};
use crate::storage::Phase;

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
    fn is_settled_by(&self, [low, high]: [f64; 2]) -> bool {
        !self.threshold.reached_by(high)
            || (self.wanted == Wanted::Ids && self.threshold.reached_by(low))
    }

    /// A candidate's value, or `None` if it is not in the answer.
    pub fn verify(
        &self,
        sides: &Sides,
        pages: &mut Reader<'_>,
        clouds: &mut Clouds,
        numbers: [Number; 2],
    ) -> Result<Option<f64>> {
        let (left, right) =
            (clouds.get(sides, pages, 0, numbers[0])?, clouds.get(sides, pages, 1, numbers[1])?);
        let (both, work) = (left.mass * right.mass, &mut pages.meter.cost.distance_computations);
        let value = if self.wanted == Wanted::ExpectedDistances {
            let distance = (both > 0.0).then(|| {
                compare::expected_distance(sides.space, sides.resources.metric, &left, &right, work)
            });
            distance.filter(|&distance| distance <= self.within * (1.0 + 1e-12))
        } else {
            let sum = match self.grouping {
                Grouping::Whole => compare::all_pairs(&self.proximity, &left, &right, work),
                _ => compare::exact(&self.proximity, &left, &right, work, |bounds| {
                    self.is_settled_by(bounds)
                }),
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
    lower_bounds: Option<Leaders>,
    batch: Vec<Found>,
}

impl<'j, 'a> Worker<'j, 'a> {
    pub fn new(join: &'j Join<'a>) -> Self {
        let clouds = Clouds::new(join.plan.grouping, join.sides.memory_for_each_thread(4));
        let top = join.sides.resources.top.filter(|_| join.plan.wanted == Wanted::Probabilities);
        Worker { join, clouds, lower_bounds: top.map(Leaders::new), batch: Vec::new() }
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
        let Join { sides, plan, rows, floor } = self.join;
        if !self.may_qualify(high) {
            return Ok(());
        }
        let decided = plan.wanted != Wanted::ExpectedDistances
            && (low == high || plan.is_settled_by([low, high]));
        pages.meter.cost.candidates += u64::from(!decided);
        if !decided && !plan.lazy {
            pages.meter.enter(Phase::Verify);
            let threshold = self.threshold();
            let value =
                Plan { threshold, ..*plan }.verify(sides, pages, &mut self.clouds, numbers)?;
            pages.meter.enter(Phase::Filter);
            let Some(value) = value else { return Ok(()) };
            low = value;
        }
        if let Some(leaders) = &mut self.lower_bounds {
            leaders.push(low);
            floor.raise(leaders.kth());
        }
        let is_final = decided || !plan.lazy;
        // The room keeps a bound above the value that another order of adding gives.
        let value = if is_final { low } else { (high * (1.0 + 1e-13)).min(1.0) };
        rows.push(pages, &mut self.batch, Found { numbers, value, is_final })
    }

    pub fn finish(mut self, pages: &mut Reader<'_>) -> Result<()> {
        self.join.rows.take(pages, &mut self.batch)
    }
}
