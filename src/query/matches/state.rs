//! What all threads of a match share: how scores are worked out, and the threshold on them.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::kept::KeptPairs;
use crate::error::Result;
use crate::query::pairs::{JoinInputs, SharedCutoff};
use crate::query::{Cost, SharedThreshold};
use crate::spill::Sorted;
use crate::storage::Phase;

/// A score below this could underflow, so it is kept as its logarithm.
const MIN_DIRECT_SCORE: f64 = 1e-300;
/// Covers the rounding of a log score, and scores that tie to 12 digits.
const LOG_SLACK: f64 = 1e-10;

pub(super) struct MatchState<'a> {
    pub inputs: &'a JoinInputs,
    pub lambda: f64,
    /// The lowest score that the query asks for.
    pub min_score: f64,
    pub cutoff: SharedCutoff,
    pub kept: Mutex<KeptPairs<'a>>,
    log_threshold: SharedThreshold,
    started: Instant,
    /// For [`Cost::threshold_rises`].
    threshold_rises: Mutex<Vec<(Duration, f64)>>,
}

impl<'a> MatchState<'a> {
    pub fn new(inputs: &'a JoinInputs, lambda: f64, min_score: f64) -> MatchState<'a> {
        let log_threshold = with_slack(min_score.ln() - lambda.ln()).max(f64::MIN);
        MatchState {
            inputs,
            lambda,
            min_score,
            cutoff: SharedCutoff::default(),
            kept: Mutex::new(KeptPairs::new(inputs)),
            log_threshold: SharedThreshold::new(log_threshold),
            started: Instant::now(),
            threshold_rises: Mutex::default(),
        }
    }

    /// The log score that a pair must reach to be in the answer. It is never minus infinity, so a
    /// weight of zero never reaches it.
    #[inline]
    pub fn log_threshold(&self) -> f64 {
        self.log_threshold.get()
    }

    /// Lambda times the distance that these differences along the axes make.
    #[inline]
    pub fn penalty(&self, differences: impl IntoIterator<Item = f64>) -> f64 {
        let length = self.inputs.settings.metric.length(differences);
        self.lambda * self.inputs.space.distance(length)
    }

    /// The penalty of the nearest points of two boxes, each given by its interval on an axis.
    #[inline]
    pub fn min_penalty(
        &self,
        left: impl Fn(usize) -> [f64; 2],
        right: impl Fn(usize) -> [f64; 2],
    ) -> f64 {
        let gap = |axis| {
            let [left_low, left_high] = left(axis);
            let [right_low, right_high] = right(axis);
            (left_low - right_high).max(right_low - left_high).max(0.0)
        };
        self.penalty((0..self.inputs.space.axes()).map(gap))
    }

    /// The value of two points, as `Order::Scores` takes it: their score, or if that is tiny its
    /// logarithm.
    pub fn value(&self, [left_weight, right_weight]: [f64; 2], penalty: f64) -> f64 {
        let weight = left_weight * right_weight;
        let decay = (-penalty).exp();
        let score = weight * self.lambda * decay;
        if weight.min(decay).min(score) >= MIN_DIRECT_SCORE {
            return score;
        }
        self.value_of_log_score(left_weight.ln() + right_weight.ln() - penalty)
    }

    fn value_of_log_score(&self, log_score: f64) -> f64 {
        let logarithm = log_score + self.lambda.ln();
        let score = logarithm.exp();
        if score >= MIN_DIRECT_SCORE { score } else { logarithm }
    }

    /// Takes the value of the last of k different pairs.
    pub fn raise_threshold(&self, kth_value: f64) {
        let logarithm = if kth_value > 0.0 { kth_value.ln() } else { kth_value };
        let has_risen = self.log_threshold.raise(with_slack(logarithm - self.lambda.ln()));
        if has_risen {
            self.threshold_rises.lock().push((self.started.elapsed(), logarithm.exp()));
        }
    }

    /// The best score of each pair, best first.
    pub fn finish(self, cost: &mut Cost) -> Result<Sorted> {
        let min_value = self.value_of_log_score(self.log_threshold());
        cost.threshold_rises = self.threshold_rises.into_inner();
        // Threads may have recorded their rises out of turn.
        cost.threshold_rises.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        self.inputs.run_serial(cost, |pages| {
            pages.meter.enter(Phase::Output);
            self.kept.into_inner().into_sorted(pages, min_value)
        })
    }
}

/// A log score, lowered by [`LOG_SLACK`] both absolutely and relatively.
#[inline]
pub(super) fn with_slack(log_score: f64) -> f64 {
    log_score - LOG_SLACK * (1.0 + log_score.abs())
}
