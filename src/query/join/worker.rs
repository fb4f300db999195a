//! One thread of a join: decides what a pair's bounds allow, and verifies the rest now or later.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::integrate::{Integration, Integrator};
use super::leaf_words::WordCache;
use super::plan::JoinPlan;
use super::request::Wanted;
use super::state::JoinState;
use crate::error::Result;
use crate::index::Number;
use crate::query::order::{Order, TIE};
use crate::query::pairs::{Cloud, CloudCache, NumberedPair, PairFilter, TieBreaker};
use crate::query::{Reader, Threshold, TopK};
use crate::storage::Phase;

/// Unverified pairs cannot be cut back to the best k, so a top-k join stores at most this many.
const MAX_DEFERRED: usize = 1 << 18;
/// A closed form costs little more than reading the clock twice, so a phase takes this many.
const INTEGRALS_AT_ONCE: usize = 128;
/// The threads' best lower bounds get one part in this many of the memory.
const LOWER_BOUNDS_PART: usize = 16;
/// Keeps an upper bound above the verified value, whose terms are added in another order. Relative.
const UPPER_BOUND_SLACK: f64 = 1e-13;

pub(super) struct JoinWorker<'j, 'a> {
    pub join: &'j JoinState<'a>,
    pub tie_breaker: TieBreaker<'j>,
    /// A filter offers only the pairs that it admits.
    pub filter: PairFilter,
    clouds: CloudCache,
    pub words: WordCache,
    pub integrator: Integrator<'a>,
    /// Raises the top-k threshold sooner than the sorter's cuts do, where the memory has room for it.
    lower_bounds: Option<TopK>,
    /// Pairs that have yet to be verified.
    candidates: Vec<[Number; 2]>,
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
            filter: inputs.filter.clone(),
            clouds: CloudCache::per_thread(inputs, plan.grouping),
            words: WordCache::new(inputs),
            integrator: Integrator::new(inputs),
            lower_bounds,
            candidates: Vec::new(),
            batch: Vec::new(),
        }
    }

    /// An object's groups, for the bounds of its pairs. It may lack their points.
    #[inline]
    pub fn cloud(
        &mut self,
        pages: &mut Reader<'a>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Cloud>> {
        self.clouds.get_for_bounds(self.join.inputs, pages, side, number)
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
        pages: &mut Reader<'a>,
        numbers: [Number; 2],
        [low, high]: [f64; 2],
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
        if is_final {
            return self.keep(pages, NumberedPair::new(numbers, value), low);
        }
        pages.meter.cost.candidates += 1;
        let candidate = NumberedPair { is_final, ..NumberedPair::new(numbers, value) };
        if self.may_defer() {
            return self.keep(pages, candidate, low);
        }
        self.candidates.push(numbers);
        if plan.integrates && self.candidates.len() < INTEGRALS_AT_ONCE {
            return Ok(());
        }
        self.verify_candidates(pages)
    }

    /// Whether one more pair can be left for the iterator to verify.
    fn may_defer(&self) -> bool {
        let JoinState { inputs, plan, deferred, .. } = self.join;
        if !plan.is_lazy {
            return false;
        }
        inputs.settings.top.is_none() || deferred.fetch_add(1, Ordering::Relaxed) < MAX_DEFERRED
    }

    /// Keeps those of the waiting candidates that neither the threshold nor the cutoff rules out.
    fn verify_candidates(&mut self, pages: &mut Reader<'a>) -> Result<()> {
        pages.meter.enter(Phase::Verify);
        let mut plan = self.join.plan;
        let mut candidates = std::mem::take(&mut self.candidates);
        for numbers in candidates.drain(..) {
            self.join.inputs.cancel().check()?;
            plan.threshold = self.threshold();
            if plan.wanted == Wanted::ExpectedDistances
                && let Some(cutoff) = self.tie_breaker.cutoff()
            {
                plan.within = plan.within.min(cutoff.value * (1.0 + TIE));
            }
            if let Some(value) = self.verify(&plan, pages, numbers)?
                && !self.tie_breaker.rules_out_pair(pages, value, numbers)?
            {
                self.keep(pages, NumberedPair::new(numbers, value), value)?;
            }
        }
        self.candidates = candidates;
        pages.meter.enter(Phase::Filter);
        Ok(())
    }

    fn verify(
        &mut self,
        plan: &JoinPlan,
        pages: &mut Reader<'a>,
        numbers: [Number; 2],
    ) -> Result<Option<f64>> {
        let mut integration = Integration::OnlyPoints;
        if plan.integrates {
            integration = self.integrator.integrate(plan, pages, numbers)?;
        }
        let verified = match integration {
            Integration::Value(value) => plan.accept(value),
            Integration::Impossible => None,
            Integration::OnlyPoints => {
                return plan.verify(self.join.inputs, pages, &mut self.clouds, numbers);
            }
        };
        if verified.is_none() {
            pages.meter.cost.false_positives += 1;
        }
        Ok(verified)
    }

    /// `low` is a lower bound of the pair's value.
    fn keep(&mut self, pages: &mut Reader<'a>, pair: NumberedPair, low: f64) -> Result<()> {
        let join = self.join;
        if let Some(lower_bounds) = &mut self.lower_bounds {
            lower_bounds.push(low, ());
            join.top_threshold.raise(lower_bounds.kth().unwrap_or(0.0));
        }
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

    pub fn finish(mut self, pages: &mut Reader<'a>) -> Result<()> {
        self.verify_candidates(pages)?;
        self.tie_breaker.count_ties(pages);
        if self.join.plan.integrates {
            pages.meter.cost.count("integrals", self.integrator.integrals);
        }
        self.join.sorter.flush(pages, &mut self.batch)
    }
}
