//! Whether boxes and points lie within a distance of each other: the kernels of the joins.
//!
//! As in a range query, boxes and points go through the same operations, so their verdicts agree.

use pulp::Arch;

use super::lanes::{Boxes, Classification, LANES, max};
use super::metric::Metric;
use super::simd::{Isa, Task, dispatch};

/// The `f64` values in the widest vector register.
const CHUNK: usize = 8;
/// As a kernel's `AXES`: their number is known only at run time.
const ANY_AXES: usize = 0;

/// Weighted points in chunks of eight. A chunk has a row for every axis, and then one of weights.
/// Spare lanes repeat a point, with no weight.
#[derive(Clone, Copy)]
pub(crate) struct PackedPoints<'a> {
    pub rows: &'a [[f64; CHUNK]],
    pub len: usize,
}

impl PackedPoints<'_> {
    /// One coordinate of a point, or with `axis` equal to `axes` its weight.
    #[inline(always)]
    pub fn get(&self, point: usize, axis: usize, axes: usize) -> f64 {
        self.rows[point / CHUNK * (axes + 1) + axis][point % CHUNK]
    }
}

/// The test of whether two things are within a given distance.
#[derive(Clone, Copy)]
pub(crate) struct Proximity {
    metric: Metric,
    axes: usize,
    /// See [`Metric::scale_for`].
    scale: f64,
    /// The metric's total at the scaled distance.
    limit: f64,
    arch: Arch,
}

/// A loop that is compiled once for each metric, and once more for L2 in the plane.
trait PairKernel {
    type Output;

    /// `metric` and `axes` are those of `proximity`, as constants where possible.
    fn run(self, isa: impl Isa, proximity: &Proximity, metric: Metric, axes: usize)
    -> Self::Output;
}

/// A kernel with its constants. `METRIC` is an index into [`Metric::ALL`].
struct Specialised<'a, K, const METRIC: usize, const AXES: usize> {
    proximity: &'a Proximity,
    kernel: K,
}

impl<K: PairKernel, const METRIC: usize, const AXES: usize> Task
    for Specialised<'_, K, METRIC, AXES>
{
    type Output = K::Output;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> K::Output {
        let axes = if AXES == ANY_AXES { self.proximity.axes } else { AXES };
        self.kernel.run(isa, self.proximity, Metric::ALL[METRIC], axes)
    }
}

impl Proximity {
    /// `length` is in the indexes' axes.
    pub fn new(length: f64, metric: Metric, axes: usize) -> Proximity {
        let scale = Metric::scale_for(length);
        let limit = metric.total([length * scale]);
        Proximity { metric, axes, scale, limit, arch: Arch::new() }
    }

    /// Which boxes are near all of one box, and which may be near part of it. `side` gives that
    /// box's interval along each axis.
    #[inline]
    pub fn classify(&self, side: impl Fn(usize) -> [f64; 2], boxes: &impl Boxes) -> Classification {
        self.run(ClassifyBoxes { side, boxes })
    }

    /// The sum of the weights' products over the pairs of points that are near each other.
    #[inline]
    pub fn weight_of_pairs(&self, left: PackedPoints<'_>, right: PackedPoints<'_>) -> f64 {
        self.run(WeighPairs { left, right })
    }

    #[inline(always)]
    fn run<K: PairKernel>(&self, kernel: K) -> K::Output {
        match (self.metric, self.axes) {
            (Metric::L2, 2) => self.run_as::<K, { Metric::L2 as usize }, 2>(kernel),
            (Metric::L2, _) => self.run_as::<K, { Metric::L2 as usize }, ANY_AXES>(kernel),
            (Metric::L1, _) => self.run_as::<K, { Metric::L1 as usize }, ANY_AXES>(kernel),
            (Metric::Linf, _) => self.run_as::<K, { Metric::Linf as usize }, ANY_AXES>(kernel),
        }
    }

    #[inline(always)]
    fn run_as<K: PairKernel, const METRIC: usize, const AXES: usize>(
        &self,
        kernel: K,
    ) -> K::Output {
        dispatch(self.arch, Specialised::<K, METRIC, AXES> { proximity: self, kernel })
    }
}

struct ClassifyBoxes<'a, F, B> {
    side: F,
    boxes: &'a B,
}

impl<F: Fn(usize) -> [f64; 2], B: Boxes> PairKernel for ClassifyBoxes<'_, F, B> {
    type Output = Classification;

    #[inline(always)]
    fn run(
        self,
        isa: impl Isa,
        proximity: &Proximity,
        metric: Metric,
        axes: usize,
    ) -> Classification {
        let ClassifyBoxes { side, boxes } = self;
        let Proximity { scale, limit, .. } = *proximity;
        let mut nearest = [0.0; LANES];
        let mut farthest = [0.0; LANES];
        for axis in 0..axes {
            let [from, to] = side(axis);
            let [low, high] = boxes.axis(axis);
            for lane in 0..LANES {
                let least_gap = max(max(low[lane] - to, from - high[lane]), 0.0);
                let greatest_gap = max(high[lane] - from, to - low[lane]);
                nearest[lane] = metric.add(nearest[lane], least_gap * scale);
                farthest[lane] = metric.add(farthest[lane], greatest_gap * scale);
            }
        }
        let inside = isa.at_most(&farthest, limit) & boxes.lanes();
        let crossing = isa.at_most(&nearest, limit) & boxes.lanes() & !inside;
        Classification { inside, crossing }
    }
}

struct WeighPairs<'a> {
    left: PackedPoints<'a>,
    right: PackedPoints<'a>,
}

impl PairKernel for WeighPairs<'_> {
    type Output = f64;

    /// Compares one left point at a time with a whole chunk of right ones.
    #[inline(always)]
    fn run(self, _: impl Isa, proximity: &Proximity, metric: Metric, axes: usize) -> f64 {
        let WeighPairs { left, right } = self;
        let Proximity { scale, limit, .. } = *proximity;
        let mut sums = [0.0; CHUNK];
        for right_rows in right.rows.chunks_exact(axes + 1) {
            // For each right point, the weight of the left points near it.
            let mut near_weight = [0.0; CHUNK];
            for (chunk, left_rows) in left.rows.chunks_exact(axes + 1).enumerate() {
                let remaining = left.len - CHUNK * chunk;
                for (point, &weight) in left_rows[axes].iter().enumerate().take(remaining) {
                    let mut totals = [0.0; CHUNK];
                    for axis in 0..axes {
                        for lane in 0..CHUNK {
                            let gap = (right_rows[axis][lane] - left_rows[axis][point]).abs();
                            totals[lane] = metric.add(totals[lane], gap * scale);
                        }
                    }
                    for lane in 0..CHUNK {
                        // Adding zero, unlike skipping, keeps the loop free of branches.
                        near_weight[lane] += if totals[lane] <= limit { weight } else { 0.0 };
                    }
                }
            }
            for lane in 0..CHUNK {
                sums[lane] += near_weight[lane] * right_rows[axes][lane];
            }
        }
        sums.iter().sum()
    }
}
