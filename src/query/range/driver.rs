//! Filter and verify: decides what bounds allow, and sends the rest to verification.

use super::candidate::{Candidate, Start};
use super::found::Found;
use super::question::{Bounds, Goal, Question};
use super::verify::Verifier;
use crate::error::Result;
use crate::geometry::{LaneMask, PreparedRegion, runs_in};
use crate::index::{Catalog, Number};
use crate::query::order::{Order, TIE};
use crate::query::{Reader, Threshold, TopK};
use crate::storage::Phase;

/// Candidates are verified in batches of at most this many, which bounds their memory.
const BATCH: usize = 1 << 16;
/// The system is asked for the pages of this many at once.
const READ_AHEAD: usize = 1024;
/// Instances are prefetched this many candidates ahead.
const LOOKAHEAD: usize = 2;

/// The state of a top-k query (section 4.3 of Zhang et al.).
struct Top {
    k: usize,
    goal: Goal,
    lower_bounds: TopK,
    settled: TopK,
}

pub(super) struct Driver<'q, 'a> {
    pub pages: &'q mut Reader<'a>,
    pub catalog: &'q Catalog,
    pub window: &'q PreparedRegion,
    samples: usize,
    question: Question,
    top: Option<Top>,
    candidates: Vec<Candidate>,
    found: Found,
}

impl<'q, 'a> Driver<'q, 'a> {
    pub fn new(
        pages: &'q mut Reader<'a>,
        catalog: &'q Catalog,
        window: &'q PreparedRegion,
        threshold: Threshold,
        goal: Goal,
        samples: usize,
    ) -> Self {
        let (question, found) = (Question { threshold, goal }, Found::default());
        Driver {
            pages,
            catalog,
            window,
            samples,
            question,
            top: None,
            candidates: Vec::new(),
            found,
        }
    }

    pub fn question(&self) -> Question {
        self.question
    }

    /// Keeps only the objects that may be among the `k` most probable.
    pub fn keep_top(&mut self, k: usize) {
        let goal = std::mem::replace(&mut self.question.goal, Goal::Probabilities);
        let lower_bounds = TopK::new(k, Order::HighestFirst);
        let settled = TopK::new(k, Order::HighestFirst);
        self.top = Some(Top { k, goal, lower_bounds, settled });
    }

    /// What an object needs to be in the answer, if others have these lower bounds.
    pub fn threshold_given(&self, lower_bounds: impl Iterator<Item = f64>) -> Threshold {
        let Some(top) = &self.top else { return self.question.threshold };
        let kth = self.kth_highest(top.k, lower_bounds);
        self.question.threshold.raised_to_tie(kth)
    }

    /// The `k`-th highest value, or 0 if there are fewer. It is too low if the query is cancelled.
    fn kth_highest(&self, k: usize, values: impl Iterator<Item = f64>) -> f64 {
        let cancel = &self.pages.watch.cancel;
        let values = values.take_while(|_| !cancel.is_cancelled());
        TopK::kth_of(k, Order::HighestFirst, values).unwrap_or(0.0)
    }

    /// Takes an object whose probability is known as well as it needs to be.
    #[inline(always)]
    pub fn settle(&mut self, number: Number, probability: f64) {
        self.note_lower_bound(probability);
        self.accept(number, probability);
    }

    #[inline]
    pub fn settle_all(&mut self, numbers: &[Number], probabilities: &[f64]) {
        let threshold = self.question.threshold;
        let all_reach = probabilities.iter().fold(true, |all, &p| all & threshold.reached_by(p));
        if all_reach && self.question.goal == Goal::Membership {
            return self.found.numbers.extend_from_slice(numbers);
        }
        for (&number, &probability) in numbers.iter().zip(probabilities) {
            self.settle(number, probability);
        }
    }

    /// Settles the objects in some lanes.
    #[inline]
    pub fn settle_some(&mut self, numbers: &[Number], probabilities: &[f64], lanes: LaneMask) {
        for run in runs_in(lanes.into()) {
            let run = run.start as usize..run.end as usize;
            self.settle_all(&numbers[run.clone()], &probabilities[run]);
        }
    }

    /// Takes an object's bounds. A filter offers or settles each object once at most.
    #[inline(always)]
    pub fn offer(
        &mut self,
        number: Number,
        bounds: Bounds,
        start: impl FnOnce() -> Start,
    ) -> Result<()> {
        self.note_lower_bound(bounds.low);
        if self.question.is_settled_by(bounds) {
            self.accept(number, bounds.low);
            return Ok(());
        }
        self.candidates.push(Candidate { number, bounds, start: start() });
        if self.candidates.len() == BATCH {
            self.verify_candidates()?;
            self.pages.meter.enter(Phase::Filter);
        }
        Ok(())
    }

    #[inline(always)]
    fn note_lower_bound(&mut self, low: f64) {
        if let Some(top) = &mut self.top {
            top.lower_bounds.push(low, ());
            let kth = top.lower_bounds.kth().unwrap_or(0.0);
            self.question.threshold = self.question.threshold.raised_to_tie(kth);
        }
    }

    #[inline(always)]
    fn accept(&mut self, number: Number, probability: f64) -> bool {
        if !self.question.threshold.reached_by(probability) {
            return false;
        }
        self.found.numbers.push(number);
        if self.question.goal == Goal::Probabilities {
            self.found.probabilities.push(probability);
        }
        if let Some(top) = &mut self.top {
            top.settled.push(probability, ());
            let kth = top.settled.kth().unwrap_or(0.0);
            self.question.threshold = self.question.threshold.raised_to_tie(kth);
        }
        true
    }

    fn verify_candidates(&mut self) -> Result<()> {
        self.pages.meter.enter(Phase::Verify);
        let mut candidates = std::mem::take(&mut self.candidates);
        // Records lie in the order of their numbers.
        candidates.sort_by_key(|candidate| candidate.number);
        if self.top.is_some() {
            // The likeliest go first, to raise the threshold for the rest.
            candidates.retain(|c| self.question.threshold.reached_by(c.bounds.high));
            candidates.sort_by(|a, b| b.bounds.high.total_cmp(&a.bounds.high));
        }
        self.pages.meter.cost.candidates += candidates.len() as u64;
        self.found.candidates.reserve(candidates.len());
        let mut verifier = Verifier::new(self.catalog, self.window, self.samples);
        for group in candidates.chunks(READ_AHEAD) {
            // A top-k query may skip most candidates, so nothing is fetched ahead for it.
            if self.top.is_none() {
                verifier.plan(self.pages, group)?;
            }
            self.window.vectorised(
                #[inline(always)]
                || self.verify_group(&mut verifier, group),
            )?;
        }
        Ok(())
    }

    #[inline(always)]
    fn verify_group(&mut self, verifier: &mut Verifier<'_, 'a>, group: &[Candidate]) -> Result<()> {
        let mut ahead = group.iter();
        for candidate in ahead.by_ref().take(LOOKAHEAD) {
            verifier.prefetch(self.pages, candidate);
        }
        for candidate @ Candidate { number, bounds, .. } in group {
            // The objects of one page can take long to test against a complex region.
            self.pages.watch.cancel.check()?;
            if let Some(later) = ahead.next() {
                verifier.prefetch(self.pages, later);
            }
            let probability = match self.question.is_settled_by(*bounds) {
                true => bounds.low,
                false => verifier.verify(self.pages, candidate, self.question)?,
            };
            let accepted = self.accept(*number, probability);
            self.pages.meter.cost.false_positives += u64::from(!accepted);
            self.found.candidates.push((*number, accepted));
        }
        Ok(())
    }

    /// Accepts, unverified, the candidates that fewer than k others could pass.
    fn validate_leaders(&mut self, k: usize) {
        let highs = self.candidates.iter().map(|candidate| candidate.bounds.high);
        let values = highs.chain(self.found.probabilities.iter().copied());
        let runner_up = self.kth_highest(k.saturating_add(1), values);
        for candidate in std::mem::take(&mut self.candidates) {
            let low = candidate.bounds.low;
            if !(low * (1.0 - TIE) > runner_up && self.accept(candidate.number, low)) {
                self.candidates.push(candidate);
            }
        }
    }

    /// The objects found, by rising number.
    pub fn finish(mut self) -> Result<Found> {
        if let Some(Top { k, goal: Goal::Membership, .. }) = self.top {
            self.validate_leaders(k);
        }
        self.verify_candidates()?;
        self.pages.meter.enter(Phase::Output);
        self.found.in_order(self.question.threshold, &self.pages.watch.cancel)
    }
}
