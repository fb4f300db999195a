//! One thread of a match: keeps the best score of each pair of objects, and raises the threshold.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::kept::KthPair;
use super::state::{MatchState, with_slack};
use crate::error::Result;
use crate::index::Number;
use crate::query::order::Order;
use crate::query::pairs::{PairFilter, TieBreaker};
use crate::query::{Reader, TopK};

/// The threads' collectors get one part in this many of the memory.
const COLLECTOR_PART: usize = 8;
/// What a pair takes in a hash table that has just grown.
const PAIR_BYTES: usize = 64;
/// A thread leaves this many ties, besides k, unsettled until the end.
const FEW_TIES: usize = 64;
/// Finding the k-th best passes over all of a thread's pairs, so it waits until one in this many has
/// changed.
const PAIRS_PER_CHANGE: usize = 4;

/// The score of a pair of objects, on both scales.
#[derive(Clone, Copy)]
struct PairScore {
    /// What is compared with the threshold.
    log_score: f64,
    /// What orders the answer.
    value: f64,
}

pub(super) struct Collector<'c, 'a> {
    pub state: &'c MatchState<'a>,
    pub tie_breaker: TieBreaker<'c>,
    pub filter: PairFilter,
    best: FxHashMap<[Number; 2], PairScore>,
    /// With more pairs than this, `best` is flushed.
    capacity: usize,
    /// How many pairs have come or improved since the threshold was last raised.
    changes: usize,
    /// How many pairs of points have been compared.
    pub distances: u64,
    /// How many pairs of objects have been taken in.
    pub pairs: u64,
}

impl<'c, 'a> Collector<'c, 'a> {
    pub fn new(state: &'c MatchState<'a>) -> Self {
        Collector {
            state,
            tie_breaker: TieBreaker::new(state.inputs, Order::Scores, &state.cutoff),
            filter: state.inputs.filter.clone(),
            best: FxHashMap::default(),
            capacity: state.inputs.memory_per_thread(COLLECTOR_PART) / PAIR_BYTES,
            changes: 0,
            distances: 0,
            pairs: 0,
        }
    }

    /// A self-join meets a pair both ways round, and keeps it under one key.
    fn key(&self, [left, right]: [Number; 2]) -> [Number; 2] {
        if self.state.inputs.is_self_join() && right < left { [right, left] } else { [left, right] }
    }

    /// Whether points of two objects, whose log score is at most `bound`, would change nothing.
    pub fn is_settled(&self, [left, right]: [Number; 2], bound: f64) -> bool {
        if self.state.inputs.is_self_join() && left == right {
            return true;
        }
        match self.best.get(&self.key([left, right])) {
            Some(best) => bound <= best.log_score,
            None => false,
        }
    }

    /// Whether a bound is so near the threshold that ids may rule out what it bounds.
    #[inline]
    pub fn may_tie(&mut self, bound: f64) -> bool {
        // The threshold has the slack in it once, so twice reaches just above the k-th score.
        with_slack(with_slack(bound)) <= self.state.log_threshold()
            && self.tie_breaker.cutoff().is_some()
    }

    /// Takes a pair of points of different objects, whose log score has reached the threshold.
    /// Returns whether it may be in the answer.
    pub fn offer(
        &mut self,
        pages: &mut Reader<'_>,
        numbers: [Number; 2],
        log_score: f64,
        value: f64,
    ) -> Result<bool> {
        self.state.inputs.cancel().check()?;
        let score = if value > 0.0 { value } else { value.exp() };
        if score < self.state.min_score
            || !self.filter.agree(pages, numbers)?
            || self.tie_breaker.rules_out_pair(pages, value, numbers)?
        {
            return Ok(false);
        }
        match self.best.entry(self.key(numbers)) {
            Entry::Occupied(mut entry) => {
                if value <= entry.get().value {
                    return Ok(true);
                }
                entry.insert(PairScore { log_score, value });
            }
            Entry::Vacant(entry) => {
                entry.insert(PairScore { log_score, value });
                self.pairs += 1;
            }
        }
        self.changes += 1;
        let is_full = self.best.len() > self.capacity;
        let mut has_many_ties = false;
        if let Some(k) = self.state.inputs.settings.top
            && self.best.len() >= k
            && self.changes > self.best.len() / PAIRS_PER_CHANGE
        {
            self.raise_threshold(k)?;
            has_many_ties = self.best.len().saturating_sub(k) > k + FEW_TIES;
        }
        if is_full || has_many_ties {
            self.flush()?;
            self.cut_kept_pairs(pages)?;
        }
        Ok(true)
    }

    /// Raises the threshold from this thread's pairs, and drops those that fall below it.
    fn raise_threshold(&mut self, k: usize) -> Result<()> {
        let mut top = TopK::new(k, Order::Scores);
        for score in self.best.values() {
            self.state.inputs.cancel().check()?;
            top.push(score.value, ());
        }
        if let Some(kth_value) = top.kth() {
            self.state.raise_threshold(kth_value);
        }
        let log_threshold = self.state.log_threshold();
        self.best.retain(|_, score| score.log_score >= log_threshold);
        self.changes = 0;
        Ok(())
    }

    /// Moves this thread's pairs to those of all threads.
    fn flush(&mut self) -> Result<()> {
        let mut kept = self.state.kept.lock();
        let log_threshold = self.state.log_threshold();
        for (numbers, score) in self.best.drain() {
            if score.log_score >= log_threshold {
                kept.push(numbers, score.value)?;
            }
        }
        Ok(())
    }

    /// Raises the threshold from the pairs of all threads.
    fn cut_kept_pairs(&self, pages: &mut Reader<'_>) -> Result<()> {
        let state = self.state;
        let Some(k) = state.inputs.settings.top else {
            return Ok(());
        };
        let mut kept = state.kept.lock();
        match kept.cut_if_due(pages, k)? {
            KthPair::Unknown => {}
            KthPair::Value(value) => state.raise_threshold(value),
            KthPair::ValueAndIds(cutoff) => {
                state.raise_threshold(cutoff.value);
                state.cutoff.set(cutoff);
            }
        }
        Ok(())
    }

    pub fn finish(mut self, pages: &mut Reader<'_>) -> Result<()> {
        pages.meter.cost.distance_computations += self.distances;
        self.tie_breaker.count_ties(pages);
        if let Some(k) = self.state.inputs.settings.top {
            self.raise_threshold(k)?;
        }
        self.flush()
    }
}
