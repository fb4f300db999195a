//! The boxes of a page: for each axis, all low ends and then all high ends.

use crate::error::Result;
use crate::geometry::{Boxes, Extent, LANES, Lanes, Rect, widen};
use crate::storage::Page;

#[derive(Clone, Copy)]
pub(crate) struct BoxColumns<'a> {
    /// Runs on to the end of the page, so that whole vectors can be loaded.
    values: &'a [f32],
    len: usize,
    axes: usize,
}

impl<'a> BoxColumns<'a> {
    /// The bytes that one box takes.
    pub fn box_bytes(axes: usize) -> usize {
        2 * axes * size_of::<f32>()
    }

    /// One box for each of the page's entries, of which there must be some.
    #[inline]
    pub fn parse(page: &'a Page, offset: usize, axes: usize) -> Result<BoxColumns<'a>> {
        let len = page.count();
        if len == 0 {
            return Err(page.damaged("has no entries"));
        }
        Ok(BoxColumns { values: page.array_from(offset, 2 * axes * len)?, len, axes })
    }

    /// Returns the offset after the columns.
    pub fn write<'e>(
        page: &mut Page,
        mut offset: usize,
        axes: usize,
        boxes: impl Iterator<Item = &'e Extent> + Clone,
    ) -> usize {
        for axis in 0..axes {
            for corner in [axis, axes + axis] {
                offset =
                    page.write_each(offset, boxes.clone().map(|extent| extent.corners()[corner]));
            }
        }
        offset
    }

    #[inline]
    pub fn extent(&self, entry: usize) -> Extent {
        Extent::from_fn(self.axes, |axis| self.side(entry, axis))
    }

    #[inline]
    pub fn rect(&self, entry: usize) -> Rect {
        Rect::from_fn(self.axes, |axis| self.side(entry, axis).map(f64::from))
    }

    #[inline]
    pub fn side(&self, entry: usize, axis: usize) -> [f32; 2] {
        [0, 1].map(|end| self.values[(2 * axis + end) * self.len + entry])
    }

    pub fn batches(self) -> impl Iterator<Item = BoxBatch<'a>> {
        (0..self.len).step_by(LANES).map(move |first| BoxBatch { columns: self, first })
    }
}

/// The boxes from entry `first` on, as many as fill the lanes.
pub(crate) struct BoxBatch<'a> {
    columns: BoxColumns<'a>,
    pub first: usize,
}

impl<'a> BoxBatch<'a> {
    /// The box around all of them.
    pub fn cover(&self) -> Rect {
        let BoxColumns { values, len, axes } = self.columns;
        Rect::from_fn(axes, |axis| {
            let lows = &values[2 * axis * len + self.first..][..self.len()];
            let highs = &values[(2 * axis + 1) * len + self.first..][..self.len()];
            let low = lows.iter().copied().fold(f32::INFINITY, f32::min);
            let high = highs.iter().copied().fold(f32::NEG_INFINITY, f32::max);
            [low.into(), high.into()]
        })
    }

    /// The same boxes without their first axes.
    pub fn starting_at_axis(&self, axis: usize) -> BoxBatch<'a> {
        let BoxColumns { values, len, axes } = self.columns;
        let columns = BoxColumns { values: &values[2 * axis * len..], len, axes: axes - axis };
        BoxBatch { columns, first: self.first }
    }
}

impl Boxes for BoxBatch<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        LANES.min(self.columns.len - self.first)
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> [Lanes; 2] {
        let BoxColumns { values, len, .. } = self.columns;
        let low = 2 * axis * len + self.first;
        [widen(&values[low..]), widen(&values[low + len..])]
    }

    fn rect(&self, lane: usize) -> Rect {
        self.columns.rect(self.first + lane)
    }
}
