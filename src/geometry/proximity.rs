//! Whether boxes and points lie within a distance of each other: the kernels of the joins.
//!
//! As in a range query, boxes and points go through the same operations, so their verdicts agree.

use pulp::Arch;

use super::lanes::{Boxes, Classification, LANES, LaneMask, max};
use super::metric::Metric;
use super::simd::{Isa, Task, dispatch};

/// Weighted points, eight at a time: for each eight a row for every axis, and then one of weights.
/// Spare lanes repeat a point, with no weight.
#[derive(Clone, Copy)]
pub(crate) struct PackedPoints<'a> {
    pub rows: &'a [[f64; 8]],
    pub len: usize,
}

impl PackedPoints<'_> {
    /// One coordinate of a point, or with `axis` equal to `axes` its weight.
    #[inline(always)]
    pub fn get(&self, point: usize, axis: usize, axes: usize) -> f64 {
        self.rows[point / 8 * (axes + 1) + axis][point % 8]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Proximity {
    metric: Metric,
    axes: usize,
    scale: f64,
    limit: f64,
    arch: Arch,
}

/// Runs `$task` with the metric, and the axes if they are two, as constants.
macro_rules! specialised {
    ($own:ident, $task:ident($($argument:expr),*)) => {
        match ($own.metric, $own.axes) {
            (Metric::L2, 2) => dispatch($own.arch, $task::<_, 0, 2>($own, $($argument),*)),
            (Metric::L2, _) => dispatch($own.arch, $task::<_, 0, 0>($own, $($argument),*)),
            (Metric::L1, _) => dispatch($own.arch, $task::<_, 1, 0>($own, $($argument),*)),
            (Metric::Linf, _) => dispatch($own.arch, $task::<_, 2, 0>($own, $($argument),*)),
        }
    };
}

impl Proximity {
    /// `length` is in the indexes' axes.
    pub fn new(length: f64, metric: Metric, axes: usize) -> Proximity {
        let scale = Metric::scale_for(length);
        Proximity { metric, axes, scale, limit: metric.total([length * scale]), arch: Arch::new() }
    }

    /// Which boxes are near all of one box, and which may be near part of it.
    #[inline]
    pub fn classify(&self, side: impl Fn(usize) -> [f64; 2], boxes: &impl Boxes) -> Classification {
        specialised!(self, Classify((side, boxes)))
    }

    /// The sum of the weights' products over the pairs of points that are near each other.
    #[inline]
    pub fn weight_of_pairs(&self, left: PackedPoints<'_>, right: PackedPoints<'_>) -> f64 {
        specialised!(self, Pairs([left, right]))
    }
}

struct Classify<'a, T, const METRIC: usize, const AXES: usize>(&'a Proximity, T);

impl<F: Fn(usize) -> [f64; 2], B: Boxes, const METRIC: usize, const AXES: usize> Task
    for Classify<'_, (F, &B), METRIC, AXES>
{
    type Output = Classification;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Classification {
        let (&Proximity { axes, scale, limit, .. }, (side, boxes), metric) =
            (self.0, self.1, Metric::ALL[METRIC]);
        let (mut nearest, mut farthest) = ([0.0; LANES], [0.0; LANES]);
        for axis in 0..if AXES > 0 { AXES } else { axes } {
            let ([from, to], [low, high]) = (side(axis), boxes.axis(axis));
            for lane in 0..LANES {
                nearest[lane] = metric
                    .add(nearest[lane], max(max(low[lane] - to, from - high[lane]), 0.0) * scale);
                farthest[lane] =
                    metric.add(farthest[lane], max(high[lane] - from, to - low[lane]) * scale);
            }
        }
        let inside: LaneMask = isa.at_most(&farthest, limit) & boxes.lanes();
        Classification { inside, crossing: isa.at_most(&nearest, limit) & boxes.lanes() & !inside }
    }
}

struct Pairs<'a, T, const METRIC: usize, const AXES: usize>(&'a Proximity, T);

impl<const METRIC: usize, const AXES: usize> Task
    for Pairs<'_, [PackedPoints<'_>; 2], METRIC, AXES>
{
    type Output = f64;

    #[inline(always)]
    fn run(self, _: impl Isa) -> f64 {
        let (&Proximity { axes, scale, limit, .. }, [left, right], metric) =
            (self.0, self.1, Metric::ALL[METRIC]);
        let (axes, mut sums) = (if AXES > 0 { AXES } else { axes }, [0.0; 8]);
        for rows in right.rows.chunks_exact(axes + 1) {
            let mut near = [0.0; 8];
            for (chunk, own) in left.rows.chunks_exact(axes + 1).enumerate() {
                for (point, &weight) in own[axes].iter().enumerate().take(left.len - 8 * chunk) {
                    let mut totals = [0.0; 8];
                    for axis in 0..axes {
                        for lane in 0..8 {
                            totals[lane] = metric.add(
                                totals[lane],
                                (rows[axis][lane] - own[axis][point]).abs() * scale,
                            );
                        }
                    }
                    for lane in 0..8 {
                        near[lane] += if totals[lane] <= limit { weight } else { 0.0 };
                    }
                }
            }
            for lane in 0..8 {
                sums[lane] += near[lane] * rows[axes][lane];
            }
        }
        sums.iter().sum()
    }
}
