//! What a range query needs to know of each object, and when bounds tell it.

use crate::query::Threshold;

/// How much a query needs to know of the objects.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// Only whether each object is in the answer.
    Membership,
    /// The exact probability of each object in it.
    Probabilities,
}

/// What is known of an object's probability.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub low: f64,
    pub high: f64,
}

/// Says when an object's bounds are narrow enough to stop working on it.
#[derive(Clone, Copy)]
pub(super) struct StopRule {
    pub threshold: Threshold,
    pub goal: Goal,
}

impl StopRule {
    /// Whether the object cannot be in the answer.
    #[inline]
    pub fn rules_out(self, bounds: Bounds) -> bool {
        !self.threshold.reached_by(bounds.high)
    }

    /// Whether narrower bounds would change nothing. The low one then stands for the probability.
    #[inline]
    pub fn is_settled_by(self, bounds: Bounds) -> bool {
        bounds.low == bounds.high
            || self.rules_out(bounds)
            || (self.goal == Goal::Membership && self.threshold.reached_by(bounds.low))
    }
}
