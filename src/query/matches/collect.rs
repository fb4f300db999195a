//! Scores, and the best one for each pair of objects.

use std::collections::hash_map::Entry;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::kept::{KeptPairs, Kth};
use crate::error::Result;
use crate::index::Number;
use crate::query::order::Order;
use crate::query::pairs::{JoinInputs, SharedCutoff, TieBreaker};
use crate::query::{Cost, Reader, SharedThreshold, TopK};
use crate::spill::Sorted;
use crate::storage::Phase;

/// A score below this is kept as its logarithm.
const SMALLEST: f64 = 1e-300;
/// The threads' own pairs get one part in this many of the memory.
const COLLECTOR_PART: usize = 8;
/// What a pair takes in a hash table that has just grown.
const PAIR_BYTES: usize = 64;
/// A thread leaves this many ties, besides k, unsettled until the end.
const FEW_TIES: usize = 64;
/// Finding the k-th best passes over all of a thread's pairs, so it waits until one in this many has
/// changed.
const PAIRS_PER_CHANGE: usize = 4;

/// What all threads of a match share.
pub(super) struct Contest<'a> {
    pub sides: &'a JoinInputs,
    pub lambda: f64,
    threshold: f64,
    /// The logarithm of the least score, over lambda, that can be in the answer.
    floor: SharedThreshold,
    cutoff: SharedCutoff,
    kept: Mutex<KeptPairs<'a>>,
    started: Instant,
    rises: Mutex<Vec<(Duration, f64)>>,
}

impl<'a> Contest<'a> {
    pub fn new(sides: &'a JoinInputs, lambda: f64, threshold: f64) -> Contest<'a> {
        Contest {
            sides,
            lambda,
            threshold,
            floor: SharedThreshold::new(lowered(threshold.ln() - lambda.ln()).max(f64::MIN)),
            cutoff: SharedCutoff::default(),
            kept: Mutex::new(KeptPairs::new(sides)),
            started: Instant::now(),
            rises: Mutex::default(),
        }
    }

    /// Logarithms of weights minus lambda times distance must reach this. It is never minus
    /// infinity, so a weight of zero never does.
    #[inline]
    pub fn floor(&self) -> f64 {
        self.floor.get()
    }

    /// Lambda times the distance that these differences along the axes make.
    #[inline]
    pub fn penalty(&self, differences: impl IntoIterator<Item = f64>) -> f64 {
        self.lambda * self.sides.space.distance(self.sides.resources.metric.length(differences))
    }

    /// The least penalty between two boxes.
    #[inline]
    pub fn least_penalty(
        &self,
        a: impl Fn(usize) -> [f64; 2],
        b: impl Fn(usize) -> [f64; 2],
    ) -> f64 {
        self.penalty((0..self.sides.space.axes()).map(|axis| {
            let (a, b) = (a(axis), b(axis));
            (a[0] - b[1]).max(b[0] - a[1]).max(0.0)
        }))
    }

    /// The score of two points as [`Order::Scores`] takes it: its logarithm if it is tiny.
    pub fn value(&self, weights: [f64; 2], penalty: f64) -> f64 {
        let both = weights[0] * weights[1];
        let decay = (-penalty).exp();
        let direct = both * self.lambda * decay;
        if both.min(decay).min(direct) >= SMALLEST {
            return direct;
        }
        self.value_of_log(weights[0].ln() + weights[1].ln() - penalty)
    }

    /// From the scale of the floor to that of values.
    fn value_of_log(&self, log: f64) -> f64 {
        let log_score = log + self.lambda.ln();
        let score = log_score.exp();
        if score >= SMALLEST { score } else { log_score }
    }

    /// Takes the value of the last of k different pairs.
    fn raise_floor(&self, kth: f64) {
        let log_score = if kth > 0.0 { kth.ln() } else { kth };
        if self.floor.raise(lowered(log_score - self.lambda.ln())) {
            self.rises.lock().push((self.started.elapsed(), log_score.exp()));
        }
    }

    /// The best score of each pair, best first.
    pub fn finish(self, cost: &mut Cost) -> Result<Sorted> {
        let least = self.value_of_log(self.floor());
        cost.threshold_rises = self.rises.into_inner();
        cost.threshold_rises.sort_by(|a, b| a.1.total_cmp(&b.1));
        self.sides.alone(cost, |pages| {
            pages.meter.enter(Phase::Output);
            self.kept.into_inner().into_rows(pages, least)
        })
    }
}

/// A little less, to cover rounding and scores that tie to 12 digits.
fn lowered(log: f64) -> f64 {
    log - 1e-10 * (1.0 + log.abs())
}

#[derive(Clone, Copy)]
struct Score {
    /// What is compared with the floor.
    log: f64,
    value: f64,
}

/// One thread's best pairs.
pub(super) struct Collector<'c, 'a> {
    pub contest: &'c Contest<'a>,
    pub tie_breaker: TieBreaker<'c>,
    best: FxHashMap<[Number; 2], Score>,
    capacity: usize,
    /// How many pairs have come or improved since the floor was last raised.
    changes: usize,
    pub distances: u64,
    /// How many pairs of objects have been taken in.
    pub pairs: u64,
}

impl<'c, 'a> Collector<'c, 'a> {
    pub fn new(contest: &'c Contest<'a>) -> Self {
        Collector {
            contest,
            tie_breaker: TieBreaker::new(contest.sides, Order::Scores, &contest.cutoff),
            best: FxHashMap::default(),
            capacity: contest.sides.memory_for_each_thread(COLLECTOR_PART) / PAIR_BYTES,
            changes: 0,
            distances: 0,
            pairs: 0,
        }
    }

    fn key(&self, [a, b]: [Number; 2]) -> [Number; 2] {
        if self.contest.sides.is_self_join() && b < a { [b, a] } else { [a, b] }
    }

    /// Whether points of two objects, whose logarithm is at most `bound`, would change nothing.
    pub fn is_settled(&self, numbers: [Number; 2], bound: f64) -> bool {
        if self.contest.sides.is_self_join() && numbers[0] == numbers[1] {
            return true;
        }
        self.best.get(&self.key(numbers)).is_some_and(|best| bound <= best.log)
    }

    /// Whether a bound is so near the floor that ids may rule out what it bounds.
    #[inline]
    pub fn may_tie(&mut self, bound: f64) -> bool {
        lowered(lowered(bound)) <= self.contest.floor() && self.tie_breaker.cutoff().is_some()
    }

    /// Takes a pair of points of different objects, with its logarithm, which has reached the floor.
    /// Returns whether it may be in the answer.
    pub fn offer(
        &mut self,
        pages: &mut Reader<'_>,
        numbers: [Number; 2],
        log: f64,
        value: f64,
    ) -> Result<bool> {
        self.contest.sides.cancel().check()?;
        let score = if value > 0.0 { value } else { value.exp() };
        if score < self.contest.threshold
            || self.tie_breaker.rules_out_pair(pages, value, numbers)?
        {
            return Ok(false);
        }
        match self.best.entry(self.key(numbers)) {
            Entry::Occupied(best) if value <= best.get().value => return Ok(true),
            Entry::Occupied(mut best) => *best.get_mut() = Score { log, value },
            Entry::Vacant(place) => {
                place.insert(Score { log, value });
                self.pairs += 1;
            }
        }
        self.changes += 1;
        let mut is_full = self.best.len() > self.capacity;
        if let Some(k) = self.contest.sides.resources.top
            && self.best.len() >= k
            && self.changes > self.best.len() / PAIRS_PER_CHANGE
        {
            self.raise_floor(k)?;
            is_full |= self.best.len().saturating_sub(k) > k + FEW_TIES;
        }
        if is_full {
            self.hand_over()?;
            self.cut(pages)?;
        }
        Ok(true)
    }

    fn raise_floor(&mut self, k: usize) -> Result<()> {
        let mut top = TopK::new(k, Order::Scores);
        for score in self.best.values() {
            self.contest.sides.cancel().check()?;
            top.push(score.value, ());
        }
        if let Some(kth) = top.kth() {
            self.contest.raise_floor(kth);
        }
        let floor = self.contest.floor();
        self.best.retain(|_, score| score.log >= floor);
        self.changes = 0;
        Ok(())
    }

    fn hand_over(&mut self) -> Result<()> {
        let mut kept = self.contest.kept.lock();
        let floor = self.contest.floor();
        for (numbers, score) in self.best.drain() {
            if score.log >= floor {
                kept.push(numbers, score.value)?;
            }
        }
        Ok(())
    }

    /// Raises the floor from the pairs of all threads.
    fn cut(&self, pages: &mut Reader<'_>) -> Result<()> {
        let contest = self.contest;
        let Some(k) = contest.sides.resources.top else { return Ok(()) };
        let mut kept = contest.kept.lock();
        match kept.cut_if_due(pages, k)? {
            Kth::Unknown => {}
            Kth::Value(value) => contest.raise_floor(value),
            Kth::Pair(cutoff) => {
                contest.raise_floor(cutoff.value);
                contest.cutoff.set(cutoff);
            }
        }
        Ok(())
    }

    pub fn finish(mut self, pages: &mut Reader<'_>) -> Result<()> {
        pages.meter.cost.distance_computations += self.distances;
        self.tie_breaker.report(pages);
        if let Some(k) = self.contest.sides.resources.top {
            self.raise_floor(k)?;
        }
        self.hand_over()
    }
}
