//! Divide and conquer (section IV-C), with the weight as one more dimension.
//!
//! Sets are halved rather than cut into 2^d quadrants, so that it serves any dimension.

use super::blocks::{Point, TieBound, nested_loops};
use super::collect::{Collector, Contest};
use crate::error::Result;
use crate::geometry::{Rect, kd};
use crate::index::Number;
use crate::query::Reader;

/// Parts of up to this many points are compared point by point.
const FEW: usize = 16;

/// Some points, with a box around their coordinates and the logarithms of their weights.
struct Part<'p, 'a> {
    bounds: Rect,
    len: usize,
    /// The least and the greatest number of their objects.
    numbers: [Number; 2],
    /// The points themselves until they are needed in halves.
    points: &'p mut [Point<'a>],
    halves: Option<Box<[Part<'p, 'a>; 2]>>,
    tie_bound: Option<Box<TieBound>>,
}

impl<'p, 'a> Part<'p, 'a> {
    fn new(points: &'p mut [Point<'a>], axes: usize) -> Self {
        let span = |column: usize| kd::span(points.iter().map(|point| point.0[column]));
        Part {
            bounds: Rect::from_fn(axes + 1, span),
            len: points.len(),
            numbers: span(axes + 2).map(|number| number as Number),
            points,
            halves: None,
            tie_bound: None,
        }
    }

    /// The object that all the points belong to, if there is one.
    fn object(&self) -> Option<Number> {
        let [first, last] = self.numbers;
        (first == last).then_some(first)
    }

    fn halves(&mut self, contest: &Contest<'_>) -> &mut [Part<'p, 'a>; 2] {
        let halves = match self.halves.take() {
            Some(halves) => halves,
            None => {
                let [first, last] = self.numbers;
                let objects = (last - first) as usize + 1;
                // Only two single objects can be skipped for being the same, or for having a better
                // pair of points already. But objects that overlap must then meet one by one, which
                // pays only while their pairs are no more than the points.
                let at = if objects > 1 && objects <= self.len / objects {
                    self.split_by_object()
                } else {
                    self.split_by_score(contest)
                };
                let axes = self.bounds.axes() - 1;
                let (low, high) = std::mem::take(&mut self.points).split_at_mut(at);
                Box::new([Part::new(low, axes), Part::new(high, axes)])
            }
        };
        self.halves.insert(halves)
    }

    /// Puts the points of half the objects first, and returns how many they are.
    fn split_by_object(&mut self) -> usize {
        let middle = self.numbers[0].midpoint(self.numbers[1]);
        let mut low = 0;
        for index in 0..self.len {
            if self.points[index].number() <= middle {
                self.points.swap(low, index);
                low += 1;
            }
        }
        low
    }

    /// Halves the points along the dimension over which the score can vary most.
    fn split_by_score(&mut self, contest: &Contest<'_>) -> usize {
        let axes = self.bounds.axes() - 1;
        let effect = |axis: &usize| {
            let [low, high] = self.bounds.side(*axis);
            if *axis < axes { contest.penalty([high - low]) } else { high - low }
        };
        let axis = (0..=axes).max_by(|a, b| effect(a).total_cmp(&effect(b))).unwrap_or(0);
        self.points.select_nth_unstable_by(self.len / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        self.len / 2
    }

    fn least_penalty(&self, other: &Part<'_, '_>, contest: &Contest<'_>) -> f64 {
        contest.least_penalty(|axis| self.bounds.side(axis), |axis| other.bounds.side(axis))
    }

    fn bound(&self, other: &Part<'_, '_>, contest: &Contest<'_>) -> f64 {
        let weight = self.bounds.axes() - 1;
        self.bounds.side(weight)[1] + other.bounds.side(weight)[1]
            - self.least_penalty(other, contest)
    }

    fn tie_bound(
        &mut self,
        collector: &Collector<'_, '_>,
        pages: &mut Reader<'_>,
        side: usize,
    ) -> Result<&TieBound> {
        let tie_bound = match (self.tie_bound.take(), self.halves.as_deref_mut()) {
            (Some(known), _) => known,
            (None, Some([low, high])) => {
                let low = low.tie_bound(collector, pages, side)?;
                Box::new(low.union(high.tie_bound(collector, pages, side)?))
            }
            (None, None) => Box::new(TieBound::of(collector, pages, side, self.points)?),
        };
        Ok(self.tie_bound.insert(tie_bound))
    }
}

pub(super) fn join(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [Point<'_>],
    right: &mut [Point<'_>],
) -> Result<()> {
    let axes = collector.contest.sides.space.axes();
    let mut left = Part::new(left, axes);
    let mut right = Part::new(right, axes);
    let bound = left.bound(&right, collector.contest);
    conquer(collector, pages, &mut left, &mut right, bound)
}

/// Whether no pair of points from two parts can change the answer.
#[inline]
fn can_skip(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut Part<'_, '_>,
    right: &mut Part<'_, '_>,
    bound: f64,
) -> Result<bool> {
    if bound < collector.contest.floor() {
        return Ok(true);
    }
    if let (Some(a), Some(b)) = (left.object(), right.object())
        && collector.is_settled([a, b], bound)
    {
        return Ok(true);
    }
    if !collector.may_tie(bound) {
        return Ok(false);
    }
    let penalty = left.least_penalty(right, collector.contest);
    let left = left.tie_bound(collector, pages, 0)?;
    let right = right.tie_bound(collector, pages, 1)?;
    Ok(collector.rules_out([left, right], penalty))
}

fn conquer(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut Part<'_, '_>,
    right: &mut Part<'_, '_>,
    bound: f64,
) -> Result<()> {
    collector.contest.sides.cancel().check()?;
    if can_skip(collector, pages, left, right, bound)? {
        return Ok(());
    }
    if left.len.max(right.len) <= FEW {
        return nested_loops(collector, pages, left.points, right.points);
    }
    if left.len >= right.len {
        let halves = left.halves(collector.contest);
        for (half, bound) in best_first(collector, pages, halves, 0, right)? {
            conquer(collector, pages, &mut halves[half], right, bound)?;
        }
    } else {
        let halves = right.halves(collector.contest);
        for (half, bound) in best_first(collector, pages, halves, 1, left)? {
            conquer(collector, pages, left, &mut halves[half], bound)?;
        }
    }
    Ok(())
}

/// Each half's index and its bound against `other`. The more promising goes first, to raise the
/// floor for the second.
#[inline]
fn best_first(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    [low, high]: &mut [Part<'_, '_>; 2],
    side: usize,
    other: &Part<'_, '_>,
) -> Result<[(usize, f64); 2]> {
    let low_bound = low.bound(other, collector.contest);
    let high_bound = high.bound(other, collector.contest);
    let low_first = if low_bound == high_bound
        && low_bound >= collector.contest.floor()
        && collector.may_tie(low_bound)
    {
        let low = low.tie_bound(collector, pages, side)?;
        low.least_id <= high.tie_bound(collector, pages, side)?.least_id
    } else {
        low_bound >= high_bound
    };
    let mut order = [(0, low_bound), (1, high_bound)];
    if !low_first {
        order.reverse();
    }
    Ok(order)
}
