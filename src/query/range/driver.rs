//! Filter and verify: decides what bounds allow, and sends the rest to verification.

use super::candidate::{Candidate, VerifyFrom};
use super::filter::boxes::leaves_touching;
use super::result_set::{ResultSet, VerifiedObject};
use super::stop_rule::{Bounds, Goal, StopRule};
use super::verify::Verifier;
use crate::error::Result;
use crate::geometry::PreparedRegion;
use crate::index::boxtree::FoundNode;
use crate::index::{Catalog, Number};
use crate::query::order::{Order, TIE};
use crate::query::{Reader, Selection, Threshold, TopK};
use crate::storage::Phase;

/// Candidates are verified in batches of at most this many, which bounds their memory.
const MAX_CANDIDATES: usize = 1 << 16;
/// The system is asked for the pages of this many at once.
const READ_AHEAD_CANDIDATES: usize = 1024;
/// Instances are prefetched this many candidates ahead.
const PREFETCH_DISTANCE: usize = 4;

/// The state of a top-k query (section 4.3 of Zhang et al.).
struct TopKState {
    k: usize,
    /// What the caller asked for. The stop rule asks for probabilities either way, to rank by.
    goal: Goal,
    /// The k highest lower bounds that the filter gave. The k-th raises the threshold.
    lower_bounds: TopK,
    /// The k highest probabilities that were accepted, likewise.
    settled: TopK,
}

/// Takes objects from a filter, and collects those that are in the answer.
pub(super) struct Driver<'q, 'a> {
    pub pages: &'q mut Reader<'a>,
    pub catalog: &'q Catalog,
    pub region: &'q PreparedRegion,
    /// A filter offers only the objects that pass it.
    pub selection: Selection,
    samples: usize,
    stop_rule: StopRule,
    top: Option<TopKState>,
    candidates: Vec<Candidate>,
    results: ResultSet,
}

impl<'q, 'a> Driver<'q, 'a> {
    pub fn new(
        pages: &'q mut Reader<'a>,
        catalog: &'q Catalog,
        region: &'q PreparedRegion,
        threshold: Threshold,
        goal: Goal,
        samples: usize,
    ) -> Self {
        Driver {
            pages,
            catalog,
            region,
            selection: Selection::default(),
            samples,
            stop_rule: StopRule { threshold, goal },
            top: None,
            candidates: Vec::new(),
            results: ResultSet::default(),
        }
    }

    /// The R-tree's leaves that the region touches.
    pub fn leaves(&mut self) -> Result<Vec<FoundNode>> {
        leaves_touching(self.pages, self.catalog, self.region)
    }

    /// Makes room for so many more results.
    pub fn expect(&mut self, objects: usize) {
        self.results.numbers.reserve(objects);
        if self.stop_rule.goal == Goal::Probabilities {
            self.results.probabilities.reserve(objects);
        }
    }

    pub fn stop_rule(&self) -> StopRule {
        self.stop_rule
    }

    #[inline]
    pub fn passes(&mut self, number: Number) -> Result<bool> {
        self.selection.passes(self.pages, number)
    }

    /// Keeps only the objects that may be among the `k` most probable.
    pub fn keep_top(&mut self, k: usize) {
        let goal = std::mem::replace(&mut self.stop_rule.goal, Goal::Probabilities);
        let lower_bounds = TopK::new(k, Order::HighestFirst);
        let settled = TopK::new(k, Order::HighestFirst);
        self.top = Some(TopKState { k, goal, lower_bounds, settled });
    }

    /// What an object needs to be in the answer, if others have these lower bounds.
    pub fn threshold_given(&self, lower_bounds: impl Iterator<Item = f64>) -> Threshold {
        let Some(top) = &self.top else { return self.stop_rule.threshold };
        let kth = self.kth_highest(top.k, lower_bounds);
        self.stop_rule.threshold.raised_to_tie(kth)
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

    /// [`Driver::settle`] for many objects.
    pub fn settle_all(&mut self, numbers: &[Number], probabilities: &[f64]) {
        for (&number, &probability) in numbers.iter().zip(probabilities) {
            self.settle(number, probability);
        }
    }

    /// Whether objects with these probabilities would all be in the answer, whatever else is.
    #[inline(always)]
    pub fn takes_as_they_are(&self, probabilities: &[f64]) -> bool {
        self.top.is_none() && self.stop_rule.threshold.reached_by_all(probabilities)
    }

    /// Adds objects that [`Driver::takes_as_they_are`].
    #[inline(always)]
    pub fn take_all(&mut self, numbers: &[Number], probabilities: &[f64]) {
        self.results.numbers.extend_from_slice(numbers);
        if self.stop_rule.goal == Goal::Probabilities {
            self.results.probabilities.extend_from_slice(probabilities);
        }
    }

    /// Takes an object's bounds. A filter offers or settles each object once at most.
    #[inline(always)]
    pub fn offer(
        &mut self,
        number: Number,
        bounds: Bounds,
        start: impl FnOnce() -> VerifyFrom,
    ) -> Result<()> {
        self.note_lower_bound(bounds.low);
        if self.stop_rule.is_settled_by(bounds) {
            self.accept(number, bounds.low);
            return Ok(());
        }
        self.candidates.push(Candidate { number, bounds, start: start() });
        if self.candidates.len() == MAX_CANDIDATES {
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
            self.stop_rule.threshold = self.stop_rule.threshold.raised_to_tie(kth);
        }
    }

    /// Adds an object to the results if it reaches the threshold, and returns whether it did.
    #[inline(always)]
    fn accept(&mut self, number: Number, probability: f64) -> bool {
        if !self.stop_rule.threshold.reached_by(probability) {
            return false;
        }
        self.results.numbers.push(number);
        if self.stop_rule.goal == Goal::Probabilities {
            self.results.probabilities.push(probability);
        }
        if let Some(top) = &mut self.top {
            top.settled.push(probability, ());
            let kth = top.settled.kth().unwrap_or(0.0);
            self.stop_rule.threshold = self.stop_rule.threshold.raised_to_tie(kth);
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
            candidates
                .retain(|candidate| self.stop_rule.threshold.reached_by(candidate.bounds.high));
            candidates.sort_by(|a, b| b.bounds.high.total_cmp(&a.bounds.high));
        }
        self.pages.meter.cost.candidates += candidates.len() as u64;
        self.results.verified.reserve(candidates.len());
        let mut verifier = Verifier::new(self.catalog, self.region, self.samples);
        for mut waiting in candidates.chunks_mut(READ_AHEAD_CANDIDATES) {
            while !waiting.is_empty() {
                // A top-k query may skip most candidates, so nothing is fetched ahead for it.
                if self.top.is_none() {
                    verifier.plan(self.pages, waiting, self.stop_rule.goal)?;
                }
                let unfinished = self.region.vectorised(
                    #[inline(always)]
                    || self.verify_round(&mut verifier, waiting),
                )?;
                waiting = &mut waiting[..unfinished];
            }
        }
        Ok(())
    }

    /// Moves the candidates that need another round to the front, and returns how many they are.
    #[inline(always)]
    fn verify_round(
        &mut self,
        verifier: &mut Verifier<'_, 'a>,
        candidates: &mut [Candidate],
    ) -> Result<usize> {
        for candidate in candidates.iter().take(PREFETCH_DISTANCE) {
            verifier.prefetch(self.pages, candidate);
        }
        let mut unfinished = 0;
        for index in 0..candidates.len() {
            // The objects of one page can take long to test against a complex region.
            self.pages.watch.cancel.check()?;
            if let Some(later) = candidates.get(index + PREFETCH_DISTANCE) {
                verifier.prefetch(self.pages, later);
            }
            let candidate = &mut candidates[index];
            let verdict = if self.stop_rule.is_settled_by(candidate.bounds) {
                Some(candidate.bounds.low)
            } else {
                verifier.verify(self.pages, candidate, self.stop_rule)?
            };
            let Some(probability) = verdict else {
                candidates[unfinished] = *candidate;
                unfinished += 1;
                continue;
            };
            let number = candidate.number;
            let was_accepted = self.accept(number, probability);
            // No branch, since the processor could not predict it.
            self.pages.meter.cost.false_positives += u64::from(!was_accepted);
            self.results.verified.push(VerifiedObject { number, was_accepted });
        }
        Ok(unfinished)
    }

    /// Accepts without verification each candidate that is certainly in the top k, because its
    /// lower bound beats all but k of the upper bounds.
    fn accept_certain_top(&mut self, k: usize) {
        let highs = self.candidates.iter().map(|candidate| candidate.bounds.high);
        let values = highs.chain(self.results.probabilities.iter().copied());
        let runner_up = self.kth_highest(k.saturating_add(1), values);
        for candidate in std::mem::take(&mut self.candidates) {
            let low = candidate.bounds.low;
            let is_certain = low * (1.0 - TIE) > runner_up;
            let was_accepted = is_certain && self.accept(candidate.number, low);
            if !was_accepted {
                self.candidates.push(candidate);
            }
        }
    }

    /// The objects found, by rising number.
    pub fn finish(mut self) -> Result<ResultSet> {
        if let Some(TopKState { k, goal: Goal::Membership, .. }) = self.top {
            self.accept_certain_top(k);
        }
        self.verify_candidates()?;
        self.pages.meter.enter(Phase::Output);
        self.region.vectorised(
            #[inline(always)]
            || self.results.into_sorted(self.stop_rule.threshold, &self.pages.watch.cancel),
        )
    }
}
