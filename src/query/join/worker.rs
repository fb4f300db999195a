//! One thread of a join: decides what a pair's bounds allow, and verifies the rest now or later.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::plan::JoinPlan;
use super::request::Wanted;
use super::state::JoinState;
use crate::error::Result;
use crate::index::Number;
use crate::query::order::Order;
use crate::query::pairs::{Cloud, CloudCache, NumberedPair, TieBreaker};
use crate::query::{Reader, Threshold, TopK};
use crate::storage::Phase;

/// Unverified pairs cannot be cut back to the best k, so a top-k join stores at most this many.
const MAX_DEFERRED: usize = 1 << 18;
/// The threads' best lower bounds get one part in this many of the memory.
const LOWER_BOUNDS_PART: usize = 16;
/// Keeps an upper bound above the verified value, whose terms are added in another order. Relative.
const UPPER_BOUND_SLACK: f64 = 1e-13;

pub(super) struct JoinWorker<'j, 'a> {
    pub join: &'j JoinState<'a>,
    pub tie_breaker: TieBreaker<'j>,
    clouds: CloudCache,
    /// Raises the top-k threshold sooner than the sorter's cuts do, where the memory has room for it.
    lower_bounds: Option<TopK>,
    /// Pairs that have yet to go to the sorter.
    batch: Vec<NumberedPair>,
}

impl<'j, 'a> JoinWorker<'j, 'a> {
    pub fn new(join: &'j JoinState<'a>) -> Self {
        let JoinState { inputs, plan, cutoff, .. } = join;
        let mut lower_bounds = None;
        if let Some(k) = inputs.settings.top
            && plan.wanted == Wanted::Probabilities
            && <TopK>::memory_for(k) <= inputs.memory_per_thread(LOWER_BOUNDS_PART)
        {
            lower_bounds = Some(TopK::new(k, Order::HighestFirst));
        }
        JoinWorker {
            join,
            tie_breaker: TieBreaker::new(inputs, plan.order(), cutoff),
            clouds: CloudCache::per_thread(inputs, plan.grouping),
            lower_bounds,
            batch: Vec::new(),
        }
    }

    #[inline]
    pub fn cloud(
        &mut self,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Cloud>> {
        self.clouds.get(self.join.inputs, pages, side, number)
    }

    /// Whether a pair with at most this probability could be in the answer.
    #[inline]
    pub fn may_qualify(&self, high: f64) -> bool {
        self.threshold().reached_by(high)
    }

    #[inline]
    fn threshold(&self) -> Threshold {
        self.join.plan.threshold.raised_to_tie(self.join.top_threshold.get())
    }

    /// Takes the bounds of a pair's probability. A filter offers each pair once at most.
    pub fn offer(
        &mut self,
        pages: &mut Reader<'_>,
        numbers: [Number; 2],
        [mut low, high]: [f64; 2],
    ) -> Result<()> {
        let plan = &self.join.plan;
        if !self.may_qualify(high) {
            return Ok(());
        }
        let is_final = plan.wanted != Wanted::ExpectedDistances
            && (low == high || plan.is_settled_by([low, high]));
        let value = if is_final { low } else { (high * (1.0 + UPPER_BOUND_SLACK)).min(1.0) };
        if self.tie_breaker.rules_out_pair(pages, plan.best_value(value), numbers)? {
            return Ok(());
        }
        let mut pair = NumberedPair { numbers, value, is_final };
        if !is_final {
            pages.meter.cost.candidates += 1;
            if !self.may_defer() {
                let Some(verified) = self.verify(pages, numbers)? else {
                    return Ok(());
                };
                low = verified;
                pair = NumberedPair { numbers, value: verified, is_final: true };
            }
        }
        if let Some(lower_bounds) = &mut self.lower_bounds {
            lower_bounds.push(low, ());
            self.join.top_threshold.raise(lower_bounds.kth().unwrap_or(0.0));
        }
        self.keep(pages, pair)
    }

    /// Whether one more pair can be left for the iterator to verify.
    fn may_defer(&self) -> bool {
        let JoinState { inputs, plan, deferred, .. } = self.join;
        if !plan.is_lazy {
            return false;
        }
        inputs.settings.top.is_none() || deferred.fetch_add(1, Ordering::Relaxed) < MAX_DEFERRED
    }

    /// A candidate's value, unless the threshold or the cutoff rules it out.
    fn verify(&mut self, pages: &mut Reader<'_>, numbers: [Number; 2]) -> Result<Option<f64>> {
        pages.meter.enter(Phase::Verify);
        let plan = JoinPlan { threshold: self.threshold(), ..self.join.plan };
        let verified = plan.verify(self.join.inputs, pages, &mut self.clouds, numbers)?;
        pages.meter.enter(Phase::Filter);
        if let Some(value) = verified
            && self.tie_breaker.rules_out_pair(pages, value, numbers)?
        {
            return Ok(None);
        }
        Ok(verified)
    }

    fn keep(&mut self, pages: &mut Reader<'_>, pair: NumberedPair) -> Result<()> {
        let join = self.join;
        join.sorter.push(pages, &mut self.batch, pair)?;
        let has_flushed = self.batch.is_empty();
        if has_flushed && let Some(k) = join.inputs.settings.top {
            join.sorter.cut_if_due(k, |cutoff| {
                if join.plan.wanted == Wanted::Probabilities {
                    join.top_threshold.raise(cutoff.value);
                }
                join.cutoff.set(cutoff);
            })?;
        }
        Ok(())
    }

    pub fn finish(mut self, pages: &mut Reader<'_>) -> Result<()> {
        self.tie_breaker.count_ties(pages);
        self.join.sorter.flush(pages, &mut self.batch)
    }
}
