//! An object in memory, as groups of weighted points with a box around each.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{JoinInputs, cancellable, clusters};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Boxes, LANES, LaneMask, Lanes, Packed, Rect, kd, lanes_in};
use crate::index::Number;
use crate::index::artree::{self, RecordHeader};
use crate::index::records::{Records, bad_record};
use crate::object::{Form, Object};
use crate::query::Reader;

/// Up to [`LANES`] weighted boxes.
pub(in crate::query) struct Groups {
    len: usize,
    /// For each axis the low ends, and then the high ones.
    sides: Vec<[Lanes; 2]>,
    pub weights: Lanes,
}

impl Groups {
    pub fn new(boxes: &impl Boxes, axes: usize, weight: impl Fn(usize) -> f64) -> Groups {
        let weights =
            std::array::from_fn(|lane| if lane < boxes.len() { weight(lane) } else { 0.0 });
        Groups {
            len: boxes.len(),
            sides: (0..axes).map(|axis| boxes.axis(axis)).collect(),
            weights,
        }
    }

    pub fn of_box(rect: &Rect, weight: f64) -> Groups {
        Groups {
            len: 1,
            sides: rect.sides().map(|side| side.map(|end| [end; LANES])).collect(),
            weights: [weight; LANES],
        }
    }

    #[inline(always)]
    pub fn side(&self, lane: usize, axis: usize) -> [f64; 2] {
        [self.sides[axis][0][lane], self.sides[axis][1][lane]]
    }

    #[inline]
    pub fn weight_of(&self, lanes: LaneMask) -> f64 {
        lanes_in(lanes).map(|lane| self.weights[lane]).sum()
    }
}

impl Boxes for Groups {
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

#[derive(Clone, Copy, PartialEq)]
pub(in crate::query) enum Grouping {
    /// The blocks of the aggregate R-tree.
    Blocks,
    /// This many k-means clusters.
    Clusters(usize),
    /// One group.
    Whole,
}

pub(in crate::query) struct Cloud {
    pub axes: usize,
    pub mass: f64,
    /// Group g is lane g % LANES of batch g / LANES.
    pub batches: Vec<Groups>,
    rows: Vec<[f64; 8]>,
    /// For each group: its first row, its points, and the logarithm of its heaviest weight.
    groups: Vec<(usize, usize, f64)>,
}

impl Cloud {
    fn new(
        object: &Object,
        header: &RecordHeader,
        grouping: Grouping,
        samples: usize,
        cancel: &CancelFlag,
    ) -> Result<Cloud> {
        let (space, mut values) = (object.space(), Vec::new());
        object.points(samples, cancel, |position, weight| {
            values.extend_from_slice(&space.embed(position));
            values.push(weight);
        })?;
        let axes = space.axes();
        let mut points: Vec<&[f64]> = values.chunks_exact(axes + 1).collect();
        let sizes: Vec<usize> = match grouping {
            Grouping::Whole => vec![points.len()],
            Grouping::Clusters(count) => clusters::k_means(&mut points, count, axes, cancel)?,
            Grouping::Blocks if object.form() == Form::Points => {
                header.layout.blocks().map(|block| block.len).collect()
            }
            Grouping::Blocks => {
                cancellable::kd_order(&mut points, 16, axes, cancel)?;
                points.chunks(16).map(<[_]>::len).collect()
            }
        };
        let mut cloud = Cloud {
            axes,
            mass: header.mass(),
            batches: Vec::new(),
            rows: Vec::new(),
            groups: Vec::new(),
        };
        let mut rest = &points[..];
        for size in sizes {
            cancel.check()?;
            if let Some(group) = rest.split_off(..size) {
                cloud.push(group);
            }
        }
        Ok(cloud)
    }

    fn push(&mut self, points: &[&[f64]]) {
        let (axes, lane) = (self.axes, self.groups.len() % LANES);
        if lane == 0 {
            self.batches.push(Groups {
                len: 0,
                sides: vec![[[0.0; LANES]; 2]; axes],
                weights: [0.0; LANES],
            });
        }
        let column = |axis: usize| points.iter().map(move |point| point[axis]);
        let batch = &mut self.batches[self.groups.len() / LANES];
        for (axis, [low, high]) in batch.sides.iter_mut().enumerate() {
            [low[lane], high[lane]] = kd::span(column(axis));
        }
        (batch.len, batch.weights[lane]) = (lane + 1, column(axes).sum());
        self.groups.push((self.rows.len(), points.len(), column(axes).fold(0.0, f64::max).ln()));
        for eight in points.chunks(8) {
            let spare = |axis| if axis < axes { eight[0][axis] } else { 0.0 };
            self.rows.extend((0..=axes).map(|axis| {
                std::array::from_fn(|lane| eight.get(lane).map_or(spare(axis), |point| point[axis]))
            }));
        }
    }

    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    #[inline]
    pub fn points(&self, group: usize) -> Packed<'_> {
        let (first, len, _) = self.groups[group];
        Packed { rows: &self.rows[first..][..len.div_ceil(8) * (self.axes + 1)], len }
    }

    pub fn side(&self, group: usize, axis: usize) -> [f64; 2] {
        self.batches[group / LANES].side(group % LANES, axis)
    }

    pub fn log_heaviest(&self, group: usize) -> f64 {
        self.groups[group].2
    }

    fn memory(&self) -> usize {
        128 + size_of_val(&*self.rows)
            + self.batches.len() * (2 * self.axes + 2) * size_of::<Lanes>()
    }
}

/// Loads objects, keeping the latest: each takes part in many pairs.
pub(in crate::query) struct Clouds {
    grouping: Grouping,
    budget: usize,
    /// When the newer half is full it becomes the older, and what was older is forgotten.
    held: [FxHashMap<(usize, Number), Arc<Cloud>>; 2],
    bytes: usize,
}

impl Clouds {
    pub fn new(grouping: Grouping, budget: usize) -> Clouds {
        Clouds { grouping, budget, held: Default::default(), bytes: 0 }
    }

    pub fn get(
        &mut self,
        sides: &JoinInputs,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Cloud>> {
        sides.cancel().check()?;
        let key = (if sides.is_self_join() { 0 } else { side }, number);
        if let Some(cloud) = self.held[0].get(&key) {
            return Ok(Arc::clone(cloud));
        }
        let cloud = match self.held[1].remove(&key) {
            Some(cloud) => cloud,
            None => {
                let mut records = Records::new(&sides.catalogs[side]);
                let (header, record) = records.whole(pages.on(side), number)?;
                let object = artree::decode(&header, record).ok_or_else(|| bad_record(number))?;
                pages.meter.cost.sampled += u64::from(object.form() != Form::Points);
                Arc::new(Cloud::new(
                    &object,
                    &header,
                    self.grouping,
                    sides.resources.samples,
                    &pages.watch.cancel,
                )?)
            }
        };
        self.bytes += cloud.memory();
        if self.bytes > self.budget / 2 {
            self.held = [FxHashMap::default(), std::mem::take(&mut self.held[0])];
            self.bytes = cloud.memory();
        }
        self.held[0].insert(key, Arc::clone(&cloud));
        Ok(cloud)
    }
}
