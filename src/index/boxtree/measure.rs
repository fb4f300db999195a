//! How large boxes are, for choosing among ways to group them.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};

use smallvec::SmallVec;

use crate::geometry::Extent;

/// Area decides. It is zero for points and lines, and underflows in many dimensions, so the margin
/// breaks its ties.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Size {
    area: f64,
    pub margin: f64,
}

impl Size {
    #[inline]
    pub fn compare(&self, other: &Size) -> Ordering {
        self.area.total_cmp(&other.area).then(self.margin.total_cmp(&other.margin))
    }
}

impl Add for Size {
    type Output = Size;

    #[inline]
    fn add(self, other: Size) -> Size {
        Size { area: self.area + other.area, margin: self.margin + other.margin }
    }
}

impl Sub for Size {
    type Output = Size;

    #[inline]
    fn sub(self, other: Size) -> Size {
        Size { area: self.area - other.area, margin: self.margin - other.margin }
    }
}

impl Mul<f64> for Size {
    type Output = Size;

    #[inline]
    fn mul(self, weight: f64) -> Size {
        Size { area: self.area * weight, margin: self.margin * weight }
    }
}

/// Measures areas as shares of a frame, so they cannot overflow. Axes along which the whole frame
/// is flat are left out.
pub(crate) struct BoxMeasure {
    /// One over the frame's width along each axis, or 0 where it is flat.
    inverse_width: SmallVec<[f64; 3]>,
}

impl BoxMeasure {
    pub fn new(frame: &Extent) -> BoxMeasure {
        let inverse_width =
            |[low, high]: [f64; 2]| if high > low { 1.0 / (high - low) } else { 0.0 };
        BoxMeasure { inverse_width: frame.sides().map(inverse_width).collect() }
    }

    /// With the box around some boxes as its frame.
    pub fn around<'e>(first: &Extent, others: impl Iterator<Item = &'e Extent>) -> BoxMeasure {
        let mut frame = first.clone();
        for other in others {
            frame.cover(other.corners());
        }
        BoxMeasure::new(&frame)
    }

    /// `width` is given where an axis's low end and high end lie among a box's corners.
    #[inline]
    fn size_from_widths(&self, width: impl Fn(usize, usize) -> f32) -> Size {
        let mut size = Size { area: 1.0, margin: 0.0 };
        for (low, &inverse_width) in self.inverse_width.iter().enumerate() {
            let width = f64::from(width(low, self.inverse_width.len() + low));
            size.area *= if inverse_width > 0.0 { width * inverse_width } else { 1.0 };
            size.margin += width;
        }
        size
    }

    #[inline]
    pub fn size(&self, extent: &Extent) -> Size {
        let corners = extent.corners();
        self.size_from_widths(|low, high| corners[high] - corners[low])
    }

    /// The size of the box around two boxes.
    #[inline]
    pub fn union(&self, a: &Extent, b: &Extent) -> Size {
        let a = a.corners();
        let b = b.corners();
        self.size_from_widths(|low, high| a[high].max(b[high]) - a[low].min(b[low]))
    }

    /// The area that two boxes share.
    pub fn overlap(&self, a: &Extent, b: &Extent) -> f64 {
        let a = a.corners();
        let b = b.corners();
        self.size_from_widths(|low, high| (a[high].min(b[high]) - a[low].max(b[low])).max(0.0)).area
    }
}
