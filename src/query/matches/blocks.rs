//! The methods that work on plain lists of points take them a block at a time, within the memory.

use std::sync::OnceLock;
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
/// A pass over a block is not interrupted, so a larger one would delay a cancellation.
const MAX_BLOCK_BYTES: usize = 128 << 20;

/// A point's coordinates, the logarithm of its weight, its weight, and its object's number.
#[derive(Clone, Copy)]
pub(super) struct Point<'a>(pub &'a [f64]);

impl Point<'_> {
    #[inline]
    pub fn log_weight(self) -> f64 {
        self.0[self.0.len() - 3]
    }

    #[inline]
    fn weight(self) -> f64 {
        self.0[self.0.len() - 2]
    }

    #[inline]
    pub fn number(self) -> Number {
        self.0[self.0.len() - 1] as Number
    }
}

/// What bounds the place in the answer of any pair with one of some points, where scores tie.
pub(super) struct TieBound {
    heaviest: f64,
    pub least_id: String,
}

impl TieBound {
    pub fn of(
        collector: &Collector<'_, '_>,
        pages: &mut Reader<'_>,
        side: usize,
        points: &[Point<'_>],
    ) -> Result<TieBound> {
        let numbers = points.iter().map(|point| point.number()).collect();
        Ok(TieBound {
            heaviest: points.iter().map(|point| point.weight()).fold(0.0, f64::max),
            least_id: collector.tie_breaker.least_id(pages, side, numbers)?,
        })
    }

    pub fn union(&self, other: &TieBound) -> TieBound {
        TieBound {
            heaviest: self.heaviest.max(other.heaviest),
            least_id: (&self.least_id).min(&other.least_id).clone(),
        }
    }
}

impl Collector<'_, '_> {
    #[inline]
    pub fn compare(&mut self, pages: &mut Reader<'_>, a: Point<'_>, b: Point<'_>) -> Result<()> {
        let axes = a.0.len() - 3;
        let penalty = self.contest.penalty((0..axes).map(|axis| a.0[axis] - b.0[axis]));
        self.distances += 1;
        let log = a.0[axes] + b.0[axes] - penalty;
        if log < self.contest.floor() {
            return Ok(());
        }
        let numbers = [a.number(), b.number()];
        if numbers[0] != numbers[1] || !self.contest.sides.is_self_join() {
            let value = self.contest.value([a.weight(), b.weight()], penalty);
            self.offer(pages, numbers, log, value)?;
        }
        Ok(())
    }

    /// Whether all pairs between two sets of points, at this penalty or more, come after the cutoff.
    pub fn rules_out(&mut self, [left, right]: [&TieBound; 2], penalty: f64) -> bool {
        let best = self.contest.value([left.heaviest, right.heaviest], penalty);
        self.tie_breaker.rules_out_groups(best, [&left.least_id, &right.least_id])
    }
}

pub(super) type JoinBlocks =
    fn(&mut Collector<'_, '_>, &mut Reader<'_>, &mut [Point<'_>], &mut [Point<'_>]) -> Result<()>;

pub(super) fn nested_loops(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    left: &mut [Point<'_>],
    right: &mut [Point<'_>],
) -> Result<()> {
    for &a in &*left {
        collector.contest.sides.cancel().check()?;
        for &b in &*right {
            collector.compare(pages, a, b)?;
        }
    }
    Ok(())
}

struct Block {
    offset: u64,
    values: usize,
    /// Around the coordinates and the logarithms of the weights.
    bounds: Rect,
    /// Known once the block has been read while scores tied.
    tie_bound: OnceLock<TieBound>,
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
        let tasks = left.len() * right.len();
        if task >= tasks {
            sides.report_progress(tasks as u64, Some(tasks as u64));
            return Ok(false);
        }
        let (a, b) = (&left[task / right.len()], &right[task % right.len()]);
        let penalty = contest.least_penalty(|axis| a.bounds.side(axis), |axis| b.bounds.side(axis));
        let bound = a.bounds.side(axes)[1] + b.bounds.side(axes)[1] - penalty;
        if (sides.is_self_join() && a.offset > b.offset) || (prune && bound < contest.floor()) {
            return Ok(true);
        }
        if let (Some(left), Some(right)) = (a.tie_bound.get(), b.tie_bound.get())
            && collector.rules_out([left, right], penalty)
        {
            return Ok(true);
        }
        // Pairs that are pruned go unreported, since a report would cost more than they do.
        sides.report_progress(task as u64, Some(tasks as u64));
        pages.meter.enter(Phase::Verify);
        let mut values = [a, b].map(|block| vec![0.0; block.values]);
        values.iter_mut().zip([a, b]).try_for_each(|(values, block)| {
            spool.read(block.offset, bytemuck::cast_slice_mut(values))
        })?;
        let [mut own, mut other] = values
            .each_ref()
            .map(|values| values.chunks_exact(axes + 3).map(Point).collect::<Vec<_>>());
        if prune && collector.may_tie(bound) {
            for (side, block, points) in [(0, a, &own), (1, b, &other)] {
                if block.tie_bound.get().is_none() {
                    let tie_bound = TieBound::of(collector, pages, side, points)?;
                    block.tie_bound.get_or_init(|| tie_bound);
                }
            }
        }
        join(collector, pages, &mut own, &mut other).map(|()| true)
    };
    sides.together(cost, || Collector::new(contest), step, Collector::finish)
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
    let points = ((sides.memory_for_each_thread(2) / 2).min(MAX_BLOCK_BYTES)
        / (8 * width + WORKING_BYTES))
        .min(for_each_thread.max(1024))
        .max(1);
    let (mut numbers, mut records, mut values, mut blocks) =
        (Numbers::new(catalog), Records::new(catalog), Vec::new(), Vec::new());
    loop {
        let number = numbers.next(pages.on(side))?;
        if let Some(number) = number {
            let object = records.object(pages, number)?;
            pages.meter.cost.sampled += u64::from(object.form() != Form::Points);
            object.points(sides.resources.samples, &pages.watch.cancel, |position, weight| {
                if weight > 0.0 {
                    values.extend(sides.space.embed(position).into_iter().chain([
                        weight.ln(),
                        weight,
                        number.into(),
                    ]));
                }
            })?;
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
            blocks.push(Block {
                offset: spool.end(),
                values: block.len(),
                bounds,
                tie_bound: OnceLock::new(),
            });
            spool.append(bytemuck::cast_slice(block))?;
            sides.report_progress(blocks.len() as u64, None);
        }
        values.drain(..ready);
        if number.is_none() {
            return Ok(blocks);
        }
    }
}
