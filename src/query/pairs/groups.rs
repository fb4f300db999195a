//! Weighted boxes, laid out for the vector kernels.

use crate::geometry::{Boxes, LANES, LaneMask, Lanes, Rect, kd, lanes_in};

/// Up to [`LANES`] groups of an object's points, each as its box and its total weight.
pub(in crate::query) struct GroupBatch {
    len: usize,
    /// For each axis the low ends, and then the high ones.
    sides: Vec<[Lanes; 2]>,
    pub weights: Lanes,
}

impl GroupBatch {
    pub fn new(boxes: &impl Boxes, axes: usize, weight: impl Fn(usize) -> f64) -> GroupBatch {
        let weights =
            std::array::from_fn(|lane| if lane < boxes.len() { weight(lane) } else { 0.0 });
        let sides = (0..axes).map(|axis| boxes.axis(axis)).collect();
        GroupBatch { len: boxes.len(), sides, weights }
    }

    pub fn of_box(rect: &Rect, weight: f64) -> GroupBatch {
        let sides = rect.sides().map(|[low, high]| [[low; LANES], [high; LANES]]).collect();
        GroupBatch { len: 1, sides, weights: [weight; LANES] }
    }

    /// The last of some batches, after adding one if that is full.
    pub(super) fn with_room(batches: &mut Vec<GroupBatch>, axes: usize) -> &mut GroupBatch {
        if batches.last().is_none_or(|last| last.len == LANES) {
            let sides = vec![[[0.0; LANES]; 2]; axes];
            batches.push(GroupBatch { len: 0, sides, weights: [0.0; LANES] });
        }
        let last = batches.len() - 1;
        &mut batches[last]
    }

    /// Roughly the bytes that a batch takes.
    pub(super) fn memory(axes: usize) -> usize {
        (2 * axes + 2) * size_of::<Lanes>()
    }

    pub(super) fn push_box(&mut self, rect: &Rect, weight: f64) {
        let lane = self.len;
        for ([lows, highs], [low, high]) in self.sides.iter_mut().zip(rect.sides()) {
            lows[lane] = low;
            highs[lane] = high;
        }
        self.weights[lane] = weight;
        self.len += 1;
    }

    /// The box around all groups.
    pub(super) fn cover(&self) -> Rect {
        let side = |axis| kd::cover((0..self.len).map(|lane| self.side(lane, axis)));
        Rect::from_fn(self.sides.len(), side)
    }

    /// Adds a group. Each point is its coordinates followed by its weight.
    pub(super) fn push(&mut self, points: &[&[f64]]) {
        let axes = self.sides.len();
        let lane = self.len;
        for (axis, [lows, highs]) in self.sides.iter_mut().enumerate() {
            let [low, high] = kd::span(points.iter().map(|point| point[axis]));
            lows[lane] = low;
            highs[lane] = high;
        }
        self.weights[lane] = points.iter().map(|point| point[axes]).sum();
        self.len += 1;
    }

    #[inline(always)]
    pub fn side(&self, lane: usize, axis: usize) -> [f64; 2] {
        let [lows, highs] = &self.sides[axis];
        [lows[lane], highs[lane]]
    }

    #[inline]
    pub fn weight_of(&self, lanes: LaneMask) -> f64 {
        lanes_in(lanes).map(|lane| self.weights[lane]).sum()
    }
}

impl Boxes for GroupBatch {
    #[inline(always)]
    fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn axis(&self, axis: usize) -> [Lanes; 2] {
        self.sides[axis]
    }

    fn rect(&self, lane: usize) -> Rect {
        Rect::from_fn(self.sides.len(), |axis| self.side(lane, axis))
    }
}
