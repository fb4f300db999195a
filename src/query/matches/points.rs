//! The weighted points that all methods but `schedule` work on, and how two of them are compared.

use super::collect::Collector;
use crate::error::Result;
use crate::geometry::Rect;
use crate::index::Number;
use crate::query::Reader;

/// A point's coordinates are followed by the logarithm of its weight, its weight, and its object's
/// number.
pub(super) const EXTRA_COLUMNS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct WeightedPoint<'a> {
    /// The coordinates, and then the [`EXTRA_COLUMNS`].
    pub columns: &'a [f64],
}

impl WeightedPoint<'_> {
    #[inline]
    pub fn extra_columns(weight: f64, number: Number) -> [f64; EXTRA_COLUMNS] {
        [weight.ln(), weight, number.get().into()]
    }

    #[inline]
    fn axes(self) -> usize {
        self.columns.len() - EXTRA_COLUMNS
    }

    #[inline]
    pub fn log_weight(self) -> f64 {
        self.columns[self.axes()]
    }

    #[inline]
    fn weight(self) -> f64 {
        self.columns[self.axes() + 1]
    }

    #[inline]
    pub fn number(self) -> Number {
        Number::new(self.columns[self.axes() + 2] as u32)
    }
}

/// Takes a box around the coordinates of some points and, on one more axis, their log weights.
#[inline]
pub(super) fn max_log_weight(bounds: &Rect) -> f64 {
    let [_, high] = bounds.side(bounds.axes() - 1);
    high
}

/// Where scores tie, bounds how early in the answer a pair with one of some points can come.
pub(super) struct TieBound {
    max_weight: f64,
    pub min_id: String,
}

impl TieBound {
    pub fn of(
        collector: &Collector<'_, '_>,
        pages: &mut Reader<'_>,
        side: usize,
        points: &[WeightedPoint<'_>],
    ) -> Result<TieBound> {
        let numbers = points.iter().map(|point| point.number()).collect();
        Ok(TieBound {
            max_weight: points.iter().map(|point| point.weight()).fold(0.0, f64::max),
            min_id: collector.tie_breaker.min_id(pages, side, numbers)?,
        })
    }

    pub fn union(&self, other: &TieBound) -> TieBound {
        TieBound {
            max_weight: self.max_weight.max(other.max_weight),
            min_id: std::cmp::min(&self.min_id, &other.min_id).clone(),
        }
    }
}

impl Collector<'_, '_> {
    /// Scores two points, and offers their objects if that reaches the threshold.
    #[inline]
    pub fn compare(
        &mut self,
        pages: &mut Reader<'_>,
        left: WeightedPoint<'_>,
        right: WeightedPoint<'_>,
    ) -> Result<()> {
        let axes = left.axes();
        let penalty =
            self.state.penalty((0..axes).map(|axis| left.columns[axis] - right.columns[axis]));
        self.distances += 1;
        let log_score = left.log_weight() + right.log_weight() - penalty;
        if log_score < self.state.log_threshold() {
            return Ok(());
        }
        let is_same_object = left.number() == right.number() && self.state.inputs.is_self_join();
        if !is_same_object {
            let value = self.state.value([left.weight(), right.weight()], penalty);
            self.offer(pages, [left.number(), right.number()], log_score, value)?;
        }
        Ok(())
    }

    /// Whether all pairs between two sets of points, at this penalty or more, come after the cutoff.
    pub fn rules_out(&mut self, [left, right]: [&TieBound; 2], penalty: f64) -> bool {
        let best_value = self.state.value([left.max_weight, right.max_weight], penalty);
        self.tie_breaker.rules_out_groups(best_value, [&left.min_id, &right.min_id])
    }
}

pub(super) fn nested_loops(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [WeightedPoint<'_>],
    right: &mut [WeightedPoint<'_>],
) -> Result<()> {
    for &left_point in &*left {
        collector.state.inputs.cancel().check()?;
        for &right_point in &*right {
            collector.compare(pages, left_point, right_point)?;
        }
    }
    Ok(())
}
