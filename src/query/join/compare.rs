//! Two objects, group against group: Figure 5 of Kriegel et al., with weights.

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Boxes, LANES, LaneMask, Metric, PackedPoints, Proximity, Space, lanes_in};
use crate::query::pairs::{Cloud, GroupBatch};

/// One call of the kernel takes about this many differences of coordinates at most. That is some
/// milliseconds of work, after which the cancel flag is checked.
const MAX_DIFFERENCES_PER_CALL: usize = 1 << 26;
/// Widens an upper bound that was found by subtraction, where rounding may have lost a tiny weight.
const SUBTRACTION_SLACK: f64 = 1e-12;

/// What two batches of groups add to a pair's probability.
pub(super) struct Comparison {
    /// The weight of the pairs of groups that are wholly near each other.
    pub near: f64,
    /// The weight of those that are partly near.
    pub undecided: f64,
    /// For each left group, the right ones that are partly near.
    crossing: [LaneMask; LANES],
}

pub(super) fn groups(proximity: &Proximity, left: &GroupBatch, right: &GroupBatch) -> Comparison {
    let mut comparison = Comparison { near: 0.0, undecided: 0.0, crossing: [0; LANES] };
    let right_weight = right.weight_of(right.lanes());
    for lane in 0..left.len() {
        let split = proximity.classify(|axis| left.side(lane, axis), right);
        let near_weight = if split.inside == right.lanes() {
            right_weight
        } else {
            right.weight_of(split.inside)
        };
        comparison.near += left.weights[lane] * near_weight;
        comparison.undecided += left.weights[lane] * right.weight_of(split.crossing);
        comparison.crossing[lane] = split.crossing;
    }
    comparison
}

/// Two objects that are being compared.
pub(super) struct CloudPair<'a> {
    pub left: &'a Cloud,
    pub right: &'a Cloud,
    pub proximity: &'a Proximity,
    pub cancel: &'a CancelFlag,
    /// The query's count of distance computations.
    pub distances: &'a mut u64,
}

/// A batch of each object, with groups that their boxes do not decide.
struct UndecidedBatches {
    left: usize,
    right: usize,
    crossing: [LaneMask; LANES],
}

impl CloudPair<'_> {
    /// A lower and an upper bound of the probability. The paper calls the latter the filter
    /// probability.
    pub fn bounds(self) -> Result<[f64; 2]> {
        *self.distances += (self.left.groups() * self.right.groups()) as u64;
        let mut low = 0.0;
        let mut high = 0.0;
        for left_batch in &self.left.batches {
            for right_batch in &self.right.batches {
                self.cancel.check()?;
                let comparison = groups(self.proximity, left_batch, right_batch);
                low += comparison.near;
                high = high + comparison.near + comparison.undecided;
            }
        }
        Ok([low, high])
    }

    /// The exact probability, or a lower bound of it once `is_settled` says that the bounds are
    /// enough.
    pub fn probability(mut self, is_settled: impl Fn([f64; 2]) -> bool) -> Result<f64> {
        let CloudPair { left, right, .. } = self;
        *self.distances += (left.groups() * right.groups()) as u64;
        let mut near = 0.0;
        let mut undecided = 0.0;
        let mut undecided_batches = Vec::new();
        for (a, left_batch) in left.batches.iter().enumerate() {
            for (b, right_batch) in right.batches.iter().enumerate() {
                self.cancel.check()?;
                let comparison = groups(self.proximity, left_batch, right_batch);
                near += comparison.near;
                undecided += comparison.undecided;
                if comparison.undecided > 0.0 {
                    let crossing = comparison.crossing;
                    undecided_batches.push(UndecidedBatches { left: a, right: b, crossing });
                }
            }
        }
        for batches in &undecided_batches {
            for (lane, &crossing) in batches.crossing.iter().enumerate() {
                if crossing == 0 {
                    continue;
                }
                if is_settled([near, near + undecided + SUBTRACTION_SLACK]) {
                    return Ok(near);
                }
                let left_points = left.points(batches.left * LANES + lane);
                for right_lane in lanes_in(crossing) {
                    let right_points = right.points(batches.right * LANES + right_lane);
                    near += self.near_weight(left_points, right_points)?;
                }
                let left_weight = left.batches[batches.left].weights[lane];
                undecided -= left_weight * right.batches[batches.right].weight_of(crossing);
            }
        }
        Ok(near)
    }

    /// The exact probability for two objects of one group each, without any bounds.
    pub fn probability_by_nested_loops(mut self) -> Result<f64> {
        self.near_weight(self.left.points(0), self.right.points(0))
    }

    /// The weight of the pairs of points that are near each other.
    #[inline]
    fn near_weight(&mut self, left: PackedPoints<'_>, right: PackedPoints<'_>) -> Result<f64> {
        self.cancel.check()?;
        let pairs = left.len * right.len;
        *self.distances += pairs as u64;
        if pairs * self.left.axes <= MAX_DIFFERENCES_PER_CALL {
            return Ok(self.proximity.weight_of_pairs(left, right));
        }
        self.near_weight_in_slices(left, right)
    }

    #[cold]
    fn near_weight_in_slices(
        &self,
        left: PackedPoints<'_>,
        right: PackedPoints<'_>,
    ) -> Result<f64> {
        // Points are packed by eights, each with a row for every axis and a row of weights.
        let axes = self.left.axes;
        let eights = (MAX_DIFFERENCES_PER_CALL / (8 * left.len * axes)).max(1);
        let mut remaining = right.len;
        let mut weight = 0.0;
        for rows in right.rows.chunks(eights * (axes + 1)) {
            self.cancel.check()?;
            let len = remaining.min(8 * eights);
            remaining -= len;
            weight += self.proximity.weight_of_pairs(left, PackedPoints { rows, len });
        }
        Ok(weight)
    }

    /// The expected distance, given that both objects exist.
    pub fn expected_distance(self, space: Space, metric: Metric) -> Result<f64> {
        let CloudPair { left, right, .. } = self;
        let axes = left.axes;
        let mut expectation = 0.0;
        for left_group in 0..left.groups() {
            for right_group in 0..right.groups() {
                let left_points = left.points(left_group);
                let right_points = right.points(right_group);
                for a in 0..left_points.len {
                    self.cancel.check()?;
                    let mut mean = 0.0;
                    for b in 0..right_points.len {
                        let differences = (0..axes).map(|axis| {
                            left_points.get(a, axis, axes) - right_points.get(b, axis, axes)
                        });
                        let distance = space.distance(metric.length(differences));
                        mean += right_points.get(b, axes, axes) / right.mass * distance;
                    }
                    expectation += left_points.get(a, axes, axes) / left.mass * mean;
                }
                *self.distances += (left_points.len * right_points.len) as u64;
            }
        }
        Ok(expectation)
    }
}
