//! The plane sweep (sections III and IV-A), on a line or in the plane under L1.
//!
//! For a point a behind the sweep line and a point b on it, the logarithm of the score over lambda
//! is (ln w_a / λ + x_a ± y_a) + (ln w_b / λ − x_b ∓ y_b), with the sign set by which lies higher. So
//! the faces of all pyramids are parallel, and b's partners are the points of a range of y whose
//! key reaches a limit. The limit is worked out afresh for each b, so the threshold can rise freely.

use super::blocks::Point;
use super::collect::Collector;
use super::divide;
use crate::error::Result;
use crate::query::Reader;
use crate::query::pairs::cancellable;

/// The sweep visits every pair of points that reaches the floor, even within one mask, between two
/// masks that have a better pair, or among ties. It leaves a pair of blocks to divide and conquer,
/// which skips those in bulk, after this many such visits for each point.
const WASTED_VISITS_PER_POINT: i64 = 1;

/// The largest key in each range of places: a segment tree.
struct Keys(Vec<f64>);

impl Keys {
    fn new(places: usize) -> Keys {
        Keys(vec![f64::NEG_INFINITY; 2 * places.next_power_of_two()])
    }

    fn set(&mut self, place: usize, key: f64) {
        let mut node = self.0.len() / 2 + place;
        while node > 0 && self.0[node] < key {
            (self.0[node], node) = (key, node / 2);
        }
    }

    /// Visits the places on one side of `cut` whose keys reach a limit, the highest first.
    fn report(
        &self,
        cut: usize,
        below: bool,
        limit: &impl Fn() -> f64,
        visit: &mut impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let mut waiting: smallvec::SmallVec<[_; 64]> =
            smallvec::smallvec![(1, 0, self.0.len() / 2)];
        while let Some((node, first, len)) = waiting.pop() {
            if self.0[node] < limit() || if below { first >= cut } else { first + len <= cut } {
                continue;
            }
            if len == 1 {
                visit(first)?;
                continue;
            }
            let halves = [(2 * node, first, len / 2), (2 * node + 1, first + len / 2, len / 2)];
            waiting.extend(if self.0[2 * node] < self.0[2 * node + 1] {
                halves
            } else {
                [halves[1], halves[0]]
            });
        }
        Ok(())
    }
}

pub(super) fn join(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [Point<'_>],
    right: &mut [Point<'_>],
) -> Result<()> {
    if sweep(collector, pages, left, right)? {
        return Ok(());
    }
    pages.meter.cost.count("fallbacks", 1);
    divide::join(collector, pages, left, right)
}

/// A count that rises with each comparison that finds no new pair of objects, or only a tie. A new
/// pair makes up for two comparisons, since a block that is joined with itself meets it twice.
fn wasted_visits(collector: &Collector<'_, '_>) -> i64 {
    let new_pairs = collector.pairs as i64 - collector.tie_breaker.ties as i64;
    collector.distances as i64 - 2 * new_pairs
}

/// Returns whether it got to the end.
fn sweep(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [Point<'_>],
    right: &mut [Point<'_>],
) -> Result<bool> {
    let contest = collector.contest;
    let most_wasted =
        wasted_visits(collector) + WASTED_VISITS_PER_POINT * (left.len() + right.len()) as i64;
    let y = |point: &Point<'_>| if contest.sides.space.axes() == 2 { point.0[1] } else { 0.0 };
    let cancel = contest.sides.cancel();
    cancellable::sort_by(left, cancel, |a, b| y(a).total_cmp(&y(b)))?;
    cancellable::sort_by(right, cancel, |a, b| y(a).total_cmp(&y(b)))?;
    let sets = [&*left, &*right];
    let mut events: Vec<(f64, u32, bool)> = Vec::with_capacity(left.len() + right.len());
    for (set, points) in sets.into_iter().enumerate() {
        events.extend(points.iter().zip(0..).map(|(point, place)| (point.0[0], place, set == 1)));
    }
    cancellable::sort_by(&mut events, cancel, |a, b| a.0.total_cmp(&b.0))?;
    let heaviest = sets.map(|points| {
        points.iter().map(|point| point.log_weight()).fold(f64::NEG_INFINITY, f64::max)
    });
    // For each set, the keys as seen from above and from below.
    let mut keys = sets.map(|points| [Keys::new(points.len()), Keys::new(points.len())]);
    for (x, place, is_right) in events {
        cancel.check()?;
        if wasted_visits(collector) > most_wasted {
            return Ok(false);
        }
        let (set, other) = (usize::from(is_right), usize::from(!is_right));
        let point = sets[set][place as usize];
        // Inequality 7: too light to pair with anything.
        if point.log_weight() + heaviest[other] < contest.floor() {
            continue;
        }
        let (lift, cut) = (
            point.log_weight() / contest.lambda,
            sets[other].partition_point(|partner| y(partner) <= y(&point)),
        );
        for (face, sign) in [1.0, -1.0].into_iter().enumerate() {
            let limit = || {
                let floor = contest.floor() / contest.lambda;
                // A partner's own terms are no larger than these, so this covers their rounding too.
                let room = 1e-14 * (floor.abs() + lift.abs() + x.abs() + y(&point).abs());
                (floor - lift + x + sign * y(&point) - room).max(f64::MIN)
            };
            keys[other][face].report(cut, face == 0, &limit, &mut |found| {
                let partner = sets[other][found];
                if is_right {
                    collector.compare(pages, partner, point)
                } else {
                    collector.compare(pages, point, partner)
                }
            })?;
            keys[set][face].set(place as usize, lift + x + sign * y(&point));
        }
    }
    Ok(true)
}
