//! The methods that work on plain lists of points take them a block at a time, within the memory.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::collect::{Collector, Contest};
use crate::error::Result;
use crate::geometry::{Rect, kd};
use crate::index::Number;
use crate::index::ids::Numbers;
use crate::index::records::Records;
use crate::object::Form;
use crate::query::{Cost, Reader};
use crate::spill::Spool;
use crate::storage::Phase;

/// The memory that joining takes for each point, besides the point.
const WORKING_BYTES: usize = 96;

/// A point's coordinates, the logarithm of its weight, its weight, and its object's number.
#[derive(Clone, Copy)]
pub(super) struct Point<'a>(pub &'a [f64]);

impl Point<'_> {
    #[inline]
    pub fn log_weight(self) -> f64 {
        self.0[self.0.len() - 3]
    }
}

impl Collector<'_, '_> {
    #[inline]
    pub fn compare(&mut self, Point(a): Point<'_>, Point(b): Point<'_>) -> Result<()> {
        let axes = a.len() - 3;
        let penalty = self.contest.penalty((0..axes).map(|axis| a[axis] - b[axis]));
        self.distances += 1;
        if a[axes] + b[axes] - penalty >= self.contest.floor() {
            self.offer(
                [a[axes + 2] as Number, b[axes + 2] as Number],
                [a[axes + 1], b[axes + 1]],
                penalty,
            )?;
        }
        Ok(())
    }
}

pub(super) type JoinBlocks =
    fn(&mut Collector<'_, '_>, &mut [Point<'_>], &mut [Point<'_>]) -> Result<()>;

pub(super) fn nested_loops(
    collector: &mut Collector<'_, '_>,
    left: &mut [Point<'_>],
    right: &mut [Point<'_>],
) -> Result<()> {
    left.iter().try_for_each(|&a| right.iter().try_for_each(|&b| collector.compare(a, b)))
}

struct Block {
    offset: u64,
    values: usize,
    /// Around the coordinates and the logarithms of the weights.
    bounds: Rect,
}

/// With `prune`, a pair of blocks whose bound is below the floor is passed over.
pub(super) fn run(
    contest: &Contest<'_>,
    cost: &mut Cost,
    prune: bool,
    join: JoinBlocks,
) -> Result<()> {
    let (sides, mut spool) = (contest.sides, contest.sides.spool());
    let blocks = (0..sides.views.len())
        .map(|side| sides.alone(cost, |pages| spool_points(contest, pages, side, &mut spool)))
        .collect::<Result<Vec<_>>>()?;
    let (left, right, axes, next) =
        (&blocks[0], &blocks[blocks.len() - 1], sides.space.axes(), AtomicUsize::new(0));
    let step = |collector: &mut Collector<'_, '_>, pages: &mut Reader<'_>| {
        let task = next.fetch_add(1, Ordering::Relaxed);
        if task >= left.len() * right.len() {
            return Ok(false);
        }
        let (a, b) = (&left[task / right.len()], &right[task % right.len()]);
        let bound = a.bounds.side(axes)[1] + b.bounds.side(axes)[1]
            - contest.least_penalty(|axis| a.bounds.side(axis), |axis| b.bounds.side(axis));
        if (sides.is_self_join() && a.offset > b.offset) || (prune && bound < contest.floor()) {
            return Ok(true);
        }
        pages.meter.enter(Phase::Verify);
        let mut values = [a, b].map(|block| vec![0.0; block.values]);
        values.iter_mut().zip([a, b]).try_for_each(|(values, block)| {
            spool.read(block.offset, bytemuck::cast_slice_mut(values))
        })?;
        let [mut own, mut other] = values
            .each_ref()
            .map(|values| values.chunks_exact(axes + 3).map(Point).collect::<Vec<_>>());
        join(collector, &mut own, &mut other).map(|()| true)
    };
    sides.together(
        cost,
        || Collector::new(contest),
        step,
        |mut collector, pages| {
            pages.meter.cost.distance_computations += collector.distances;
            collector.hand_over()
        },
    )
}

/// Copies a file's points of positive weight, in the file's order, which keeps neighbours together.
fn spool_points(
    contest: &Contest<'_>,
    pages: &mut Reader<'_>,
    side: usize,
    spool: &mut Spool,
) -> Result<Vec<Block>> {
    let (sides, catalog) = (contest.sides, &contest.sides.catalogs[side]);
    let (width, for_each_thread) =
        (sides.space.axes() + 3, catalog.instances as usize / sides.resources.threads + 1);
    let points = (sides.memory_for_each_thread(2) / 2 / (8 * width + WORKING_BYTES))
        .min(for_each_thread.max(1024))
        .max(1);
    let (mut numbers, mut records, mut values, mut blocks) =
        (Numbers::new(catalog), Records::new(catalog), Vec::new(), Vec::new());
    loop {
        let number = numbers.next(pages.on(side))?;
        if let Some(number) = number {
            let object = records.object(pages, number)?;
            pages.meter.cost.sampled += u64::from(object.form() != Form::Points);
            object.points(sides.resources.samples, |position, weight| {
                if weight > 0.0 {
                    values.extend(sides.space.embed(position).into_iter().chain([
                        weight.ln(),
                        weight,
                        number.into(),
                    ]));
                }
            });
        }
        let ready = if number.is_some() {
            values.len() / (points * width) * points * width
        } else {
            values.len()
        };
        for block in values[..ready].chunks(points * width) {
            let bounds = Rect::from_fn(width - 2, |axis| {
                kd::span(block.iter().skip(axis).step_by(width).copied())
            });
            blocks.push(Block { offset: spool.end(), values: block.len(), bounds });
            spool.append(bytemuck::cast_slice(block))?;
        }
        values.drain(..ready);
        if number.is_none() {
            return Ok(blocks);
        }
    }
}
