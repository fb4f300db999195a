//! Batches of boxes and points, laid out for vector instructions.

use std::ops::Range;

use super::rect::Rect;

/// The size of a batch. Each box or point in it has a lane, which is its index.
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
    /// The lanes that are not known to be outside.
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

/// The mask of lanes `0..count`.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> LaneMask {
    ((1u64 << count) - 1) as LaneMask
}

/// The set lanes, in rising order.
#[inline(always)]
pub(crate) fn lanes_in(mut mask: LaneMask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        if mask == 0 {
            return None;
        }
        let lane = mask.trailing_zeros() as usize;
        // Clears the lowest set bit.
        mask &= mask - 1;
        Some(lane)
    })
}

/// The runs of set bits, in rising order.
#[inline(always)]
pub(crate) fn runs_in(mut bits: u64) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        if bits == 0 {
            return None;
        }
        let first = bits.trailing_zeros();
        let end = first + (bits >> first).trailing_ones();
        bits &= u64::MAX.unbounded_shl(end);
        Some(first..end)
    })
}

/// The first [`LANES`] values of a column, as `f64`. A shorter column is padded, which is slower,
/// so callers pass the rest of the page along with the column.
#[inline(always)]
pub(crate) fn widen<T: Copy + Default + Into<f64>>(column: &[T]) -> Lanes {
    let mut padded = [T::default(); LANES];
    let values = match column.first_chunk::<LANES>() {
        Some(values) => values,
        None => {
            padded[..column.len()].copy_from_slice(column);
            &padded
        }
    };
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

#[inline(always)]
pub(super) fn min<F: PartialOrd>(a: F, b: F) -> F {
    if a < b { a } else { b }
}
