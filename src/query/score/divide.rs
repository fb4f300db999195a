//! Divide and conquer (section IV-C), with the weight as one more dimension.
//!
//! Sets are halved rather than cut into 2^d quadrants, so that it serves any dimension.

use super::blocks::{Point, nested_loops};
use super::collect::{Collector, Contest};
use crate::error::Result;
use crate::geometry::{Rect, kd};

const FEW: usize = 16;

/// Some points, with a box around their coordinates and the logarithms of their weights.
struct Part<'p, 'a> {
    bounds: Rect,
    len: usize,
    /// The points themselves until they are needed in halves.
    points: &'p mut [Point<'a>],
    halves: Option<Box<[Part<'p, 'a>; 2]>>,
}

impl<'p, 'a> Part<'p, 'a> {
    fn new(points: &'p mut [Point<'a>], axes: usize) -> Self {
        let bounds =
            Rect::from_fn(axes + 1, |axis| kd::span(points.iter().map(|point| point.0[axis])));
        Part { bounds, len: points.len(), points, halves: None }
    }

    /// Splits along the dimension over which the score can vary most.
    fn halves(&mut self, contest: &Contest<'_>) -> &mut [Part<'p, 'a>; 2] {
        self.halves.get_or_insert_with(|| {
            let (axes, points) = (self.bounds.axes() - 1, std::mem::take(&mut self.points));
            let effect = |axis: &usize| {
                let [low, high] = self.bounds.side(*axis);
                if *axis < axes { contest.penalty([high - low]) } else { high - low }
            };
            let axis = (0..=axes).max_by(|a, b| effect(a).total_cmp(&effect(b))).unwrap_or(0);
            points.select_nth_unstable_by(self.len / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (low, high) = points.split_at_mut(self.len / 2);
            Box::new([Part::new(low, axes), Part::new(high, axes)])
        })
    }

    fn bound(&self, other: &Part<'_, '_>, contest: &Contest<'_>) -> f64 {
        let weight = self.bounds.axes() - 1;
        self.bounds.side(weight)[1] + other.bounds.side(weight)[1]
            - contest.least_penalty(|axis| self.bounds.side(axis), |axis| other.bounds.side(axis))
    }
}

pub(super) fn join(
    collector: &mut Collector<'_, '_>,
    left: &mut [Point<'_>],
    right: &mut [Point<'_>],
) -> Result<()> {
    let axes = collector.contest.sides.space.axes();
    conquer(collector, &mut Part::new(left, axes), &mut Part::new(right, axes))
}

fn conquer(
    collector: &mut Collector<'_, '_>,
    left: &mut Part<'_, '_>,
    right: &mut Part<'_, '_>,
) -> Result<()> {
    let contest = collector.contest;
    if left.len.max(right.len) <= FEW {
        return nested_loops(collector, left.points, right.points);
    }
    let split_left = left.len >= right.len;
    let bounds = match split_left {
        true => left.halves(contest).each_ref().map(|half| half.bound(right, contest)),
        false => right.halves(contest).each_ref().map(|half| half.bound(left, contest)),
    };
    // The more promising half goes first, to raise the floor for the other.
    for half in if bounds[0] >= bounds[1] { [0, 1] } else { [1, 0] } {
        match split_left {
            _ if bounds[half] < contest.floor() => {}
            true => conquer(collector, &mut left.halves(contest)[half], right)?,
            false => conquer(collector, left, &mut right.halves(contest)[half])?,
        }
    }
    Ok(())
}
