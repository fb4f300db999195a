//! Divide and conquer (section IV-C), with the weight as one more dimension.
//!
//! Sets are halved rather than cut into 2^d quadrants, so that it serves any dimension.

use super::collect::Collector;
use super::points::{EXTRA_COLUMNS, TieBound, WeightedPoint, max_log_weight, nested_loops};
use super::state::MatchState;
use crate::error::Result;
use crate::geometry::{Rect, kd};
use crate::index::Number;
use crate::query::Reader;
use crate::query::pairs::{LEFT, RIGHT};

/// Nodes of up to this many points are compared point by point, which costs less than more bounds.
const MAX_LEAF_POINTS: usize = 16;

/// A node of a kd-tree over a block's points. It is split only once its children are needed.
struct KdNode<'p, 'a> {
    /// Around the points' coordinates and the logarithms of their weights.
    bounds: Rect,
    len: usize,
    /// The range of the numbers of the points' objects.
    min_number: Number,
    max_number: Number,
    /// Empty once the children have them.
    points: &'p mut [WeightedPoint<'a>],
    children: Option<Box<[KdNode<'p, 'a>; 2]>>,
    tie_bound: Option<Box<TieBound>>,
}

impl<'p, 'a> KdNode<'p, 'a> {
    fn new(points: &'p mut [WeightedPoint<'a>], axes: usize) -> Self {
        let span = |column: usize| kd::span(points.iter().map(|point| point.columns[column]));
        let bounds = Rect::from_fn(axes + 1, span);
        let number_column = axes + EXTRA_COLUMNS - 1;
        let [min_number, max_number] = span(number_column).map(|number| Number::new(number as u32));
        KdNode {
            bounds,
            len: points.len(),
            min_number,
            max_number,
            points,
            children: None,
            tie_bound: None,
        }
    }

    /// The axes of the space, without that of the weights.
    fn axes(&self) -> usize {
        self.bounds.axes() - 1
    }

    /// The object that all the points belong to, if there is one.
    fn only_object(&self) -> Option<Number> {
        if self.min_number == self.max_number { Some(self.min_number) } else { None }
    }

    fn children(&mut self, state: &MatchState<'_>) -> &mut [KdNode<'p, 'a>; 2] {
        let children = match self.children.take() {
            Some(children) => children,
            None => self.split(state),
        };
        self.children.insert(children)
    }

    fn split(&mut self, state: &MatchState<'_>) -> Box<[KdNode<'p, 'a>; 2]> {
        let objects = (self.max_number.get() - self.min_number.get()) as usize + 1;
        // Only two single objects can be skipped for being the same, or for having a better pair of
        // points already. But objects that overlap must then meet one by one, which pays only while
        // their pairs are no more than the points.
        let lower_len = if objects > 1 && objects <= self.len / objects {
            self.partition_by_object()
        } else {
            self.partition_by_score(state)
        };
        let (lower, upper) = std::mem::take(&mut self.points).split_at_mut(lower_len);
        Box::new([KdNode::new(lower, self.axes()), KdNode::new(upper, self.axes())])
    }

    /// Puts the points of half the objects first, and returns how many they are.
    fn partition_by_object(&mut self) -> usize {
        let middle = Number::new(self.min_number.get().midpoint(self.max_number.get()));
        let mut lower_len = 0;
        for index in 0..self.len {
            if self.points[index].number() <= middle {
                self.points.swap(lower_len, index);
                lower_len += 1;
            }
        }
        lower_len
    }

    /// Halves the points along the dimension over which the score can vary most.
    fn partition_by_score(&mut self, state: &MatchState<'_>) -> usize {
        let axes = self.axes();
        let variation = |column: usize| {
            let [low, high] = self.bounds.side(column);
            if column < axes { state.penalty([high - low]) } else { high - low }
        };
        let widest = (0..=axes).max_by(|&a, &b| variation(a).total_cmp(&variation(b)));
        let column = widest.unwrap_or(0);
        let lower_len = self.len / 2;
        self.points.select_nth_unstable_by(lower_len, |a, b| {
            a.columns[column].total_cmp(&b.columns[column])
        });
        lower_len
    }

    fn min_penalty(&self, other: &KdNode<'_, '_>, state: &MatchState<'_>) -> f64 {
        state.min_penalty(|axis| self.bounds.side(axis), |axis| other.bounds.side(axis))
    }

    /// An upper bound of the log score of any pair of points from the two nodes.
    fn bound(&self, other: &KdNode<'_, '_>, state: &MatchState<'_>) -> f64 {
        let log_weights = max_log_weight(&self.bounds) + max_log_weight(&other.bounds);
        log_weights - self.min_penalty(other, state)
    }

    fn tie_bound(
        &mut self,
        collector: &Collector<'_, '_>,
        pages: &mut Reader<'_>,
        side: usize,
    ) -> Result<&TieBound> {
        let tie_bound = if let Some(known) = self.tie_bound.take() {
            known
        } else if let Some([lower, upper]) = self.children.as_deref_mut() {
            let lower = lower.tie_bound(collector, pages, side)?;
            let upper = upper.tie_bound(collector, pages, side)?;
            Box::new(lower.union(upper))
        } else {
            Box::new(TieBound::of(collector, pages, side, self.points)?)
        };
        Ok(self.tie_bound.insert(tie_bound))
    }
}

pub(super) fn join(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [WeightedPoint<'_>],
    right: &mut [WeightedPoint<'_>],
) -> Result<()> {
    let axes = collector.state.inputs.space.axes();
    let mut left = KdNode::new(left, axes);
    let mut right = KdNode::new(right, axes);
    let bound = left.bound(&right, collector.state);
    join_nodes(collector, pages, &mut left, &mut right, bound)
}

/// Splits the larger node, until the two can be skipped or are small.
fn join_nodes(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut KdNode<'_, '_>,
    right: &mut KdNode<'_, '_>,
    bound: f64,
) -> Result<()> {
    collector.state.inputs.cancel().check()?;
    if can_skip(collector, pages, left, right, bound)? {
        return Ok(());
    }
    if left.len.max(right.len) <= MAX_LEAF_POINTS {
        return nested_loops(collector, pages, left.points, right.points);
    }
    if left.len >= right.len {
        let children = left.children(collector.state);
        for child in best_first(collector, pages, children, LEFT, right)? {
            join_nodes(collector, pages, &mut children[child.index], right, child.bound)?;
        }
    } else {
        let children = right.children(collector.state);
        for child in best_first(collector, pages, children, RIGHT, left)? {
            join_nodes(collector, pages, left, &mut children[child.index], child.bound)?;
        }
    }
    Ok(())
}

/// Whether no pair of points from two nodes can change the answer.
#[inline]
fn can_skip(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut KdNode<'_, '_>,
    right: &mut KdNode<'_, '_>,
    bound: f64,
) -> Result<bool> {
    if bound < collector.state.log_threshold() {
        return Ok(true);
    }
    if let Some(left_object) = left.only_object()
        && let Some(right_object) = right.only_object()
        && collector.is_settled([left_object, right_object], bound)
    {
        return Ok(true);
    }
    if !collector.may_tie(bound) {
        return Ok(false);
    }
    let penalty = left.min_penalty(right, collector.state);
    let left = left.tie_bound(collector, pages, LEFT)?;
    let right = right.tie_bound(collector, pages, RIGHT)?;
    Ok(collector.rules_out([left, right], penalty))
}

/// One of a node's two children, with its bound against a node of the other side.
struct BoundedChild {
    index: usize,
    bound: f64,
}

/// The more promising child goes first, to raise the threshold for the second.
#[inline]
fn best_first(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    [lower, upper]: &mut [KdNode<'_, '_>; 2],
    side: usize,
    other: &KdNode<'_, '_>,
) -> Result<[BoundedChild; 2]> {
    let bound_of_lower = lower.bound(other, collector.state);
    let bound_of_upper = upper.bound(other, collector.state);
    let ids_decide = bound_of_lower == bound_of_upper
        && bound_of_lower >= collector.state.log_threshold()
        && collector.may_tie(bound_of_lower);
    let lower_is_first = if ids_decide {
        let lower = lower.tie_bound(collector, pages, side)?;
        let upper = upper.tie_bound(collector, pages, side)?;
        lower.min_id <= upper.min_id
    } else {
        bound_of_lower >= bound_of_upper
    };
    let lower = BoundedChild { index: 0, bound: bound_of_lower };
    let upper = BoundedChild { index: 1, bound: bound_of_upper };
    if lower_is_first { Ok([lower, upper]) } else { Ok([upper, lower]) }
}
