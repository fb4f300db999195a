//! Batches of boxes and points, laid out for vector instructions.

use std::ops::Range;

use super::rect::Rect;

pub(crate) const LANES: usize = 32;
pub(crate) type Lanes = [f64; LANES];
/// One bit for each lane.
pub(crate) type LaneMask = u32;

/// Which of a batch of boxes lie inside a region, and which may cross its edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Classification {
    pub inside: LaneMask,
    pub crossing: LaneMask,
}

impl Classification {
    pub fn touching(self) -> LaneMask {
        self.inside | self.crossing
    }
}

/// Up to [`LANES`] boxes.
pub(crate) trait Boxes {
    fn len(&self) -> usize;

    /// The lanes that hold a box.
    #[inline(always)]
    fn lanes(&self) -> LaneMask {
        first_lanes(self.len())
    }

    /// The low and high ends along one axis. Lanes past `len` hold anything.
    fn axis(&self, axis: usize) -> [Lanes; 2];

    /// The same values as [`Boxes::axis`], for one box.
    fn rect(&self, lane: usize) -> Rect;
}

/// Up to [`LANES`] points, one column for each coordinate.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub columns: &'a [f64],
    pub len: usize,
}

impl Points<'_> {
    #[inline(always)]
    pub fn get(&self, lane: usize, axis: usize) -> f64 {
        self.columns[axis * self.len + lane]
    }
}

#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> LaneMask {
    ((1u64 << count) - 1) as LaneMask
}

/// The set lanes, in rising order.
#[inline(always)]
pub(crate) fn lanes_in(mut mask: LaneMask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(lane)
    })
}

/// The runs of set bits, in rising order.
#[inline(always)]
pub(crate) fn runs_in(mut bits: u64) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let first = (bits != 0).then(|| bits.trailing_zeros())?;
        let end = first + (bits >> first).trailing_ones();
        bits &= u64::MAX.unbounded_shl(end);
        Some(first..end)
    })
}

/// The first values of a column. A column that runs on past its batch is the fast case.
#[inline(always)]
pub(crate) fn widen<T: Copy + Default + Into<f64>>(column: &[T]) -> Lanes {
    let mut padded = [T::default(); LANES];
    let values = column.first_chunk::<LANES>().unwrap_or_else(|| {
        padded[..column.len()].copy_from_slice(column);
        &padded
    });
    let mut lanes = [0.0; LANES];
    for lane in 0..LANES {
        lanes[lane] = values[lane].into();
    }
    lanes
}

/// One instruction, unlike `f64::max`, which has to care for NaN.
#[inline(always)]
pub(super) fn max<F: PartialOrd>(a: F, b: F) -> F {
    if a > b { a } else { b }
}
