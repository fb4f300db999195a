//! Closed boxes with sides along the axes.

use smallvec::SmallVec;

/// Where a box lies with respect to a region. `Crossing` is always a safe answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Inside,
    Crossing,
    Outside,
}

/// A box, kept as its low corner followed by its high one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rect<T = f64> {
    corners: SmallVec<[T; 6]>,
}

/// A box as index pages keep it: in f32, rounded outward.
pub(crate) type Extent = Rect<f32>;

impl<T: Copy + PartialOrd + Into<f64>> Rect<T> {
    pub fn from_corners(corners: &[T]) -> Self {
        Rect { corners: SmallVec::from_slice(corners) }
    }

    /// `side` gives the low and the high end along each axis.
    #[inline]
    pub fn from_fn(axes: usize, mut side: impl FnMut(usize) -> [T; 2]) -> Self
    where
        T: Default,
    {
        let mut corners = SmallVec::from_elem(T::default(), 2 * axes);
        let (lows, highs) = corners.split_at_mut(axes);
        for (axis, (low, high)) in lows.iter_mut().zip(highs).enumerate() {
            [*low, *high] = side(axis);
        }
        Rect { corners }
    }

    #[inline]
    pub fn axes(&self) -> usize {
        self.corners.len() / 2
    }

    #[inline]
    pub fn corners(&self) -> &[T] {
        &self.corners
    }

    #[inline]
    pub fn low(&self) -> &[T] {
        &self.corners[..self.axes()]
    }

    #[inline]
    pub fn high(&self) -> &[T] {
        &self.corners[self.axes()..]
    }

    /// The interval `[low, high]` along one axis.
    #[inline]
    pub fn side(&self, axis: usize) -> [f64; 2] {
        [self.low()[axis].into(), self.high()[axis].into()]
    }

    #[inline]
    pub fn sides(&self) -> impl Iterator<Item = [f64; 2]> + Clone + '_ {
        self.low().iter().zip(self.high()).map(|(&low, &high)| [low.into(), high.into()])
    }

    /// Grows to cover the box with these corners.
    #[inline]
    pub fn cover(&mut self, corners: &[T]) {
        let axes = self.axes();
        for (index, (end, &other)) in self.corners.iter_mut().zip(corners).enumerate() {
            let is_low_end = index < axes;
            let is_beyond = if is_low_end { other < *end } else { other > *end };
            if is_beyond {
                *end = other;
            }
        }
    }

    pub fn contains(&self, other: &Self) -> bool {
        let mut pairs = self.sides().zip(other.sides());
        pairs.all(|([low, high], [other_low, other_high])| low <= other_low && other_high <= high)
    }

    pub fn intersects(&self, other: &Self) -> bool {
        let mut pairs = self.sides().zip(other.sides());
        pairs.all(|([low, high], [other_low, other_high])| low <= other_high && other_low <= high)
    }
}

impl Rect {
    /// The smallest f32 box around this one.
    pub fn extent(&self) -> Extent {
        Extent::from_fn(self.axes(), |axis| {
            let [low, high] = self.side(axis);
            [round_down(low), round_up(high)]
        })
    }
}

impl Extent {
    pub fn rect(&self) -> Rect {
        Rect { corners: self.corners.iter().map(|&value| value.into()).collect() }
    }
}

/// The greatest f32 that is at most `value`.
pub(crate) fn round_down(value: f64) -> f32 {
    let nearest = value as f32;
    // Half of all values round up, so a branch would often be mispredicted.
    std::hint::select_unpredictable(f64::from(nearest) > value, nearest.next_down(), nearest)
}

/// The least f32 that is at least `value`.
pub(crate) fn round_up(value: f64) -> f32 {
    -round_down(-value)
}
