//! The plane sweep (sections III and IV-A), on a line or in the plane under L1.
//!
//! For a point a behind the sweep line and a point b on it, the log score over λ is
//! (ln w_a / λ + x_a ± y_a) + (ln w_b / λ − x_b ∓ y_b), with the sign set by which lies higher. The
//! first bracket is a's *key*. So b's partners are the points in a range of y whose key reaches a
//! limit. The limit is worked out afresh for each b, so the threshold can rise freely.

use smallvec::{SmallVec, smallvec};

use super::collect::Collector;
use super::divide;
use super::points::{WeightedPoint, max_log_weight};
use super::state::MatchState;
use crate::error::Result;
use crate::geometry::{Rect, kd};
use crate::query::Reader;
use crate::query::pairs::{LEFT, RIGHT, cancellable};

/// The sweep visits every pair of points that reaches the threshold, even within one mask, between
/// two masks that have a better pair, or among ties. It leaves a pair of blocks to divide and
/// conquer, which skips those in bulk, after this many such visits for each point.
const WASTED_VISITS_PER_POINT: i64 = 1;
/// Lowers the limit on keys by more than their rounding, relative to the size of its terms.
const KEY_SLACK: f64 = 1e-14;
/// A search of a [`KeyTree`] stacks one subtree for each level, and no tree has more levels.
const MAX_LEVELS: usize = 64;

pub(super) fn join(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [WeightedPoint<'_>],
    right: &mut [WeightedPoint<'_>],
) -> Result<()> {
    let allowance = WASTED_VISITS_PER_POINT * (left.len() + right.len()) as i64;
    let left = within_reach(collector.state, left, right);
    let right = within_reach(collector.state, right, left);
    let has_finished = sweep(collector, pages, left, right, allowance)?;
    if has_finished {
        return Ok(());
    }
    pages.meter.cost.count("fallbacks", 1);
    divide::join(collector, pages, left, right)
}

/// The points that may reach the threshold with one of the others. The rest need not be sorted.
///
/// This is inequality 7, with the others' greatest weight and the distance to their box.
fn within_reach<'s, 'p>(
    state: &MatchState<'_>,
    points: &'s mut [WeightedPoint<'p>],
    others: &[WeightedPoint<'_>],
) -> &'s mut [WeightedPoint<'p>] {
    if others.is_empty() {
        return &mut [];
    }
    let bounds = Rect::from_fn(state.inputs.space.axes() + 1, |column| {
        kd::span(others.iter().map(|other| other.columns[column]))
    });
    let log_threshold = state.log_threshold();
    let mut kept = 0;
    for index in 0..points.len() {
        let point = points[index];
        let penalty = state.min_penalty(|axis| [point.columns[axis]; 2], |axis| bounds.side(axis));
        if point.log_weight() + max_log_weight(&bounds) - penalty >= log_threshold {
            points.swap(kept, index);
            kept += 1;
        }
    }
    &mut points[..kept]
}

/// A count that rises with each comparison that finds no new pair of objects, or only a tie. A new
/// pair makes up for two comparisons, since a block that is joined with itself meets it twice.
fn wasted_visits(collector: &Collector<'_, '_>) -> i64 {
    let new_pairs = collector.pairs as i64 - collector.tie_breaker.ties as i64;
    collector.distances as i64 - 2 * new_pairs
}

/// The sweep line reaches a point.
#[derive(Clone, Copy)]
struct Event {
    x: f64,
    /// The point's place in its block, by y.
    index: u32,
    is_right: bool,
}

/// Returns whether it got to the end within an allowance of wasted visits.
fn sweep(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [WeightedPoint<'_>],
    right: &mut [WeightedPoint<'_>],
    allowance: i64,
) -> Result<bool> {
    let state = collector.state;
    let cancel = state.inputs.cancel();
    let max_wasted = wasted_visits(collector) + allowance;
    let is_plane = state.inputs.space.axes() == 2;
    let y_of = |point: &WeightedPoint<'_>| if is_plane { point.columns[1] } else { 0.0 };
    cancellable::sort_by(left, cancel, |a, b| y_of(a).total_cmp(&y_of(b)))?;
    cancellable::sort_by(right, cancel, |a, b| y_of(a).total_cmp(&y_of(b)))?;
    let mut events = events(left, right);
    cancellable::sort_by(&mut events, cancel, |a, b| a.x.total_cmp(&b.x))?;

    let blocks = [&*left, &*right];
    let max_log_weights = blocks.map(max_log_weight_of);
    let mut passed = blocks.map(|points| FACES.map(|_| KeyTree::new(points.len())));
    for Event { x, index, is_right } in events {
        cancel.check()?;
        if wasted_visits(collector) > max_wasted {
            return Ok(false);
        }
        let [side, other_side] = if is_right { [RIGHT, LEFT] } else { [LEFT, RIGHT] };
        let point = blocks[side][index as usize];
        // The threshold may have risen, and left it too light to pair with anything.
        if point.log_weight() + max_log_weights[other_side] < state.log_threshold() {
            continue;
        }
        let y = y_of(&point);
        let height = point.log_weight() / state.lambda;
        let partners = blocks[other_side];
        let first_above = partners.partition_point(|partner| y_of(partner) <= y);
        for (tree, face) in FACES.into_iter().enumerate() {
            let limit = || {
                let threshold = state.log_threshold() / state.lambda;
                // A partner's terms are no larger than these, so this covers their rounding too.
                let slack = KEY_SLACK * (threshold.abs() + height.abs() + x.abs() + y.abs());
                (threshold - height + x + face.sign() * y - slack).max(f64::MIN)
            };
            passed[other_side][tree].search(face, first_above, limit, |partner| {
                if is_right {
                    collector.compare(pages, partners[partner], point)
                } else {
                    collector.compare(pages, point, partners[partner])
                }
            })?;
            passed[side][tree].insert(index as usize, height + x + face.sign() * y);
        }
    }
    Ok(true)
}

fn events(left: &[WeightedPoint<'_>], right: &[WeightedPoint<'_>]) -> Vec<Event> {
    let mut events = Vec::with_capacity(left.len() + right.len());
    for (index, point) in (0..).zip(left) {
        events.push(Event { x: point.columns[0], index, is_right: false });
    }
    for (index, point) in (0..).zip(right) {
        events.push(Event { x: point.columns[0], index, is_right: true });
    }
    events
}

fn max_log_weight_of(points: &[WeightedPoint<'_>]) -> f64 {
    points.iter().map(|point| point.log_weight()).fold(f64::NEG_INFINITY, f64::max)
}

/// The paper draws a point's log scores as a pyramid over the plane. Two of its faces look towards
/// the sweep line, and the point has a key for each.
#[derive(Clone, Copy)]
enum Face {
    /// Meets the later points that lie as high or higher.
    Upper,
    /// Meets those that lie lower.
    Lower,
}

const FACES: [Face; 2] = [Face::Upper, Face::Lower];

impl Face {
    /// The sign of y in the key.
    #[inline]
    fn sign(self) -> f64 {
        match self {
            Face::Upper => 1.0,
            Face::Lower => -1.0,
        }
    }
}

/// The keys of the points that the sweep line has passed: a segment tree over a block in order of y.
struct KeyTree {
    /// The largest key below each node. The root is node 1, node n has the children 2n and 2n + 1,
    /// and the second half holds the leaves.
    max_keys: Vec<f64>,
}

/// A node of a [`KeyTree`], with the range of points below it.
#[derive(Clone, Copy)]
struct Subtree {
    node: usize,
    first: usize,
    len: usize,
}

impl KeyTree {
    fn new(points: usize) -> KeyTree {
        KeyTree { max_keys: vec![f64::NEG_INFINITY; 2 * points.next_power_of_two()] }
    }

    fn leaves(&self) -> usize {
        self.max_keys.len() / 2
    }

    fn insert(&mut self, index: usize, key: f64) {
        let mut node = self.leaves() + index;
        while node > 0 && self.max_keys[node] < key {
            self.max_keys[node] = key;
            node /= 2;
        }
    }

    /// Visits the points whose keys reach a limit, higher keys first. For upper faces those are the
    /// points before `first_above`, and for lower faces the rest.
    fn search(
        &self,
        face: Face,
        first_above: usize,
        limit: impl Fn() -> f64,
        mut visit: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let root = Subtree { node: 1, first: 0, len: self.leaves() };
        let mut stack: SmallVec<[Subtree; MAX_LEVELS]> = smallvec![root];
        while let Some(Subtree { node, first, len }) = stack.pop() {
            let is_out_of_range = match face {
                Face::Upper => first >= first_above,
                Face::Lower => first + len <= first_above,
            };
            if self.max_keys[node] < limit() || is_out_of_range {
                continue;
            }
            if len == 1 {
                visit(first)?;
                continue;
            }
            let lower = Subtree { node: 2 * node, first, len: len / 2 };
            let upper = Subtree { node: 2 * node + 1, first: first + len / 2, len: len / 2 };
            if self.max_keys[lower.node] < self.max_keys[upper.node] {
                stack.extend([lower, upper]);
            } else {
                stack.extend([upper, lower]);
            }
        }
        Ok(())
    }
}
