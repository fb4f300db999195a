//! Filter and verify: decides what bounds allow, and sends the rest to verification.

use super::verify::{Start, Verifier};
use crate::error::Result;
use crate::geometry::Window;
use crate::index::{Catalog, Number};
use crate::query::Threshold;
use crate::storage::{Phase, Reader};

/// Candidates are verified in batches of at most this many, which bounds their memory.
const BATCH: usize = 1 << 16;
/// Verification waits for memory more than it computes, so it prefetches this many objects ahead.
const LOOKAHEAD: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// Only whether each object reaches the threshold.
    Membership,
    /// The exact probability of each object that reaches it.
    Probabilities,
}

/// What is known of an object's probability.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub low: f64,
    pub high: f64,
}

/// What the query needs to know of each object.
#[derive(Clone, Copy)]
pub(super) struct Question {
    pub threshold: Threshold,
    goal: Goal,
}

impl Question {
    /// Whether narrower bounds would change nothing. The low one then stands for the probability.
    #[inline]
    pub fn is_settled_by(self, Bounds { low, high }: Bounds) -> bool {
        low == high
            || !self.threshold.reached_by(high)
            || (self.goal == Goal::Membership && self.threshold.reached_by(low))
    }
}

/// The objects in the answer, with their probabilities if those are the goal.
#[derive(Default)]
pub(super) struct Found {
    pub numbers: Vec<Number>,
    pub probabilities: Vec<f64>,
}

impl Found {
    /// The stable sort is the one that merges runs, and here they are few and long.
    fn by_number(mut self) -> Found {
        if self.probabilities.is_empty() {
            self.numbers.sort();
            return self;
        }
        let mut pairs: Vec<_> = self.numbers.into_iter().zip(self.probabilities).collect();
        pairs.sort_by_key(|&(number, _)| number);
        let (numbers, probabilities) = pairs.into_iter().unzip();
        Found { numbers, probabilities }
    }
}

struct Candidate {
    number: Number,
    start: Start,
}

pub(super) struct Driver<'q, 'a> {
    pub pages: &'q mut Reader<'a>,
    pub catalog: &'q Catalog,
    pub window: &'q Window,
    question: Question,
    candidates: Vec<Candidate>,
    found: Found,
}

impl<'q, 'a> Driver<'q, 'a> {
    pub fn new(
        pages: &'q mut Reader<'a>,
        catalog: &'q Catalog,
        window: &'q Window,
        threshold: Threshold,
        goal: Goal,
    ) -> Self {
        let question = Question { threshold, goal };
        Driver { pages, catalog, window, question, candidates: Vec::new(), found: Found::default() }
    }

    /// Takes an object whose probability is known as well as it needs to be.
    #[inline]
    pub fn settle(&mut self, number: Number, probability: f64) -> bool {
        let reached = self.question.threshold.reached_by(probability);
        if reached {
            self.found.numbers.push(number);
            if self.question.goal == Goal::Probabilities {
                self.found.probabilities.push(probability);
            }
        }
        reached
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

    /// Takes an object's bounds. A filter offers each object once at most.
    #[inline]
    pub fn offer(&mut self, number: Number, bounds: Bounds, start: Start) -> Result<()> {
        if self.question.is_settled_by(bounds) {
            self.settle(number, bounds.low);
            return Ok(());
        }
        self.candidates.push(Candidate { number, start });
        if self.candidates.len() == BATCH {
            self.verify_candidates()?;
            self.pages.meter.enter(Phase::Filter);
        }
        Ok(())
    }

    fn verify_candidates(&mut self) -> Result<()> {
        self.pages.meter.enter(Phase::Verify);
        let mut candidates = std::mem::take(&mut self.candidates);
        // Records lie in the order of their numbers.
        candidates.sort_by_key(|candidate| candidate.number);
        let mut verifier = Verifier::new(self.catalog, self.window);
        for (index, &Candidate { number, start }) in candidates.iter().enumerate() {
            if let Some(next) = candidates.get(index + LOOKAHEAD) {
                verifier.foresee(self.pages, next.number, next.start)?;
            }
            let probability = verifier.verify(self.pages, number, start, self.question)?;
            let reached = self.settle(number, probability);
            self.pages.meter.cost.candidates += 1;
            self.pages.meter.cost.false_positives += u64::from(!reached);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Found> {
        self.verify_candidates()?;
        self.pages.meter.enter(Phase::Output);
        Ok(self.found.by_number())
    }
}
