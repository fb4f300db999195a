//! The methods that work on plain lists of points take them a block at a time, within the memory.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::collect::Collector;
use super::points::{EXTRA_COLUMNS, TieBound, WeightedPoint, max_log_weight};
use super::state::MatchState;
use crate::error::Result;
use crate::geometry::{Rect, kd};
use crate::index::ids::Numbers;
use crate::index::records::Records;
use crate::object::Form;
use crate::query::pairs::{JoinInputs, LEFT, RIGHT};
use crate::query::{Cost, Reader};
use crate::spill::Spool;
use crate::storage::Phase;

/// The blocks that are being joined, two on each thread, get one part in this many of the memory.
const BLOCKS_PART: usize = 2;
/// The memory that joining takes for each point, besides the point.
const WORKING_BYTES: usize = 96;
/// A pass over a block is not interrupted, so a larger one would delay a cancellation.
const MAX_BLOCK_BYTES: usize = 128 << 20;
/// A file is cut into a block for each thread, unless the blocks would have fewer points than this.
const MIN_POINTS_PER_THREAD: usize = 1024;

/// Compares the points of a left block with those of a right one. It may reorder them.
pub(super) type JoinPoints = fn(
    &mut Collector<'_, '_>,
    &mut Reader<'_>,
    &mut [WeightedPoint<'_>],
    &mut [WeightedPoint<'_>],
) -> Result<()>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pruning {
    /// A pair of blocks is skipped if its bound is below the threshold, or if it loses by its ids.
    ByBounds,
    Off,
}

/// Joins every block of the left file with every block of the right.
pub(super) fn run(
    state: &MatchState<'_>,
    cost: &mut Cost,
    pruning: Pruning,
    join_points: JoinPoints,
) -> Result<()> {
    let inputs = state.inputs;
    let mut spool = inputs.spool();
    let mut blocks_by_file = Vec::new();
    for file in 0..inputs.views.len() {
        let blocks =
            inputs.run_serial(cost, |pages| spool_file(inputs, pages, file, &mut spool))?;
        blocks_by_file.push(blocks);
    }
    let block_join = BlockJoin {
        spool: &spool,
        left_blocks: &blocks_by_file[0],
        right_blocks: &blocks_by_file[blocks_by_file.len() - 1],
        pruning,
        join_points,
        next_task: AtomicUsize::new(0),
    };
    inputs.run_parallel(
        cost,
        || Collector::new(state),
        |collector, pages| block_join.step(collector, pages),
        Collector::finish,
    )
}

/// The pairs of blocks, as tasks for the threads.
struct BlockJoin<'b> {
    spool: &'b Spool,
    left_blocks: &'b [PointBlock],
    right_blocks: &'b [PointBlock],
    pruning: Pruning,
    join_points: JoinPoints,
    next_task: AtomicUsize,
}

impl BlockJoin<'_> {
    /// Takes one pair of blocks, and returns whether there was one.
    fn step(&self, collector: &mut Collector<'_, '_>, pages: &mut Reader<'_>) -> Result<bool> {
        let state = collector.state;
        let inputs = state.inputs;
        let task = self.next_task.fetch_add(1, Ordering::Relaxed);
        let tasks = self.left_blocks.len() * self.right_blocks.len();
        if task >= tasks {
            inputs.report_progress(tasks as u64, Some(tasks as u64));
            return Ok(false);
        }
        let left = &self.left_blocks[task / self.right_blocks.len()];
        let right = &self.right_blocks[task % self.right_blocks.len()];
        // With one file, each pair of blocks would otherwise come twice.
        if inputs.is_self_join() && left.offset > right.offset {
            return Ok(true);
        }
        let prunes = self.pruning == Pruning::ByBounds;
        let penalty =
            state.min_penalty(|axis| left.bounds.side(axis), |axis| right.bounds.side(axis));
        let bound = max_log_weight(&left.bounds) + max_log_weight(&right.bounds) - penalty;
        if prunes && bound < state.log_threshold() {
            return Ok(true);
        }
        if let Some(left_tie_bound) = left.tie_bound.get()
            && let Some(right_tie_bound) = right.tie_bound.get()
            && collector.rules_out([left_tie_bound, right_tie_bound], penalty)
        {
            return Ok(true);
        }
        // Pairs that are pruned go unreported, since a report would cost more than they do.
        inputs.report_progress(task as u64, Some(tasks as u64));

        pages.meter.enter(Phase::Verify);
        let left_values = left.read(self.spool)?;
        let right_values = right.read(self.spool)?;
        let mut left_points = as_points(&left_values, inputs.space.axes());
        let mut right_points = as_points(&right_values, inputs.space.axes());
        if prunes && collector.may_tie(bound) {
            left.learn_tie_bound(collector, pages, LEFT, &left_points)?;
            right.learn_tie_bound(collector, pages, RIGHT, &right_points)?;
        }
        if !collector.filter.needs_agreement() {
            (self.join_points)(collector, pages, &mut left_points, &mut right_points)?;
            return Ok(true);
        }
        // Pairs that disagree would raise no threshold, so they are kept from meeting at all.
        let mut right_groups = by_group(collector, pages, RIGHT, right_points)?;
        for (group, mut left_points) in by_group(collector, pages, LEFT, left_points)? {
            if let Some(right_points) = right_groups.get_mut(&group) {
                (self.join_points)(collector, pages, &mut left_points, right_points)?;
            }
        }
        Ok(true)
    }
}

/// Deals out points by their objects' values in the column in which a pair must agree.
fn by_group<'p>(
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
    side: usize,
    points: Vec<WeightedPoint<'p>>,
) -> Result<BTreeMap<u64, Vec<WeightedPoint<'p>>>> {
    let mut groups = BTreeMap::<u64, Vec<_>>::new();
    for point in points {
        if let Some(group) = collector.filter.group(pages, side, point.number())? {
            groups.entry(group).or_default().push(point);
        }
    }
    Ok(groups)
}

/// Some points in the spool, one after another.
struct PointBlock {
    offset: u64,
    /// The points times their columns.
    values: usize,
    /// Around the coordinates and the logarithms of the weights.
    bounds: Rect,
    /// Known once the block has been read while scores tied.
    tie_bound: OnceLock<TieBound>,
}

impl PointBlock {
    fn write(values: &[f64], axes: usize, spool: &mut Spool) -> Result<PointBlock> {
        let bounds = Rect::from_fn(axes + 1, |column| {
            kd::span(values.iter().skip(column).step_by(axes + EXTRA_COLUMNS).copied())
        });
        let offset = spool.end();
        spool.append(bytemuck::cast_slice(values))?;
        Ok(PointBlock { offset, values: values.len(), bounds, tie_bound: OnceLock::new() })
    }

    fn read(&self, spool: &Spool) -> Result<Vec<f64>> {
        let mut values = vec![0.0; self.values];
        spool.read(self.offset, bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    fn learn_tie_bound(
        &self,
        collector: &Collector<'_, '_>,
        pages: &mut Reader<'_>,
        side: usize,
        points: &[WeightedPoint<'_>],
    ) -> Result<()> {
        if self.tie_bound.get().is_none() {
            let tie_bound = TieBound::of(collector, pages, side, points)?;
            self.tie_bound.get_or_init(|| tie_bound);
        }
        Ok(())
    }
}

fn as_points(values: &[f64], axes: usize) -> Vec<WeightedPoint<'_>> {
    values.chunks_exact(axes + EXTRA_COLUMNS).map(|columns| WeightedPoint { columns }).collect()
}

fn points_per_block(inputs: &JoinInputs, file: usize) -> usize {
    let block_bytes = (inputs.memory_per_thread(BLOCKS_PART) / 2).min(MAX_BLOCK_BYTES);
    let point_bytes = size_of::<f64>() * (inputs.space.axes() + EXTRA_COLUMNS) + WORKING_BYTES;
    let fitting = block_bytes / point_bytes;
    let per_thread = inputs.catalogs[file].instances as usize / inputs.settings.threads + 1;
    fitting.min(per_thread.max(MIN_POINTS_PER_THREAD)).max(1)
}

/// Copies the selected objects' points of positive weight, in the file's order, which keeps neighbours together.
fn spool_file(
    inputs: &JoinInputs,
    pages: &mut Reader<'_>,
    file: usize,
    spool: &mut Spool,
) -> Result<Vec<PointBlock>> {
    let axes = inputs.space.axes();
    let values_per_block = points_per_block(inputs, file) * (axes + EXTRA_COLUMNS);
    let mut blocks = Vec::new();
    let mut write_block = |values: &[f64]| -> Result<()> {
        blocks.push(PointBlock::write(values, axes, spool)?);
        inputs.report_progress(blocks.len() as u64, None);
        Ok(())
    };
    let mut numbers = Numbers::new(&inputs.catalogs[file]);
    let mut selection = inputs.filter.selections[file].clone();
    let mut records = Records::new(&inputs.catalogs[file]);
    let mut values = Vec::new();
    while let Some(number) = selection.next(pages.on(file), &mut numbers)? {
        let object = records.object(pages, number)?;
        if object.form() != Form::Points {
            pages.meter.cost.sampled += 1;
        }
        object.points(inputs.settings.samples, inputs.cancel(), |position, weight| {
            if weight > 0.0 {
                let coordinates = inputs.space.embed(position).into_iter();
                values.extend(coordinates.chain(WeightedPoint::extra_columns(weight, number)));
            }
        })?;
        let mut written = 0;
        for full_block in values.chunks_exact(values_per_block) {
            write_block(full_block)?;
            written += full_block.len();
        }
        values.drain(..written);
    }
    if !values.is_empty() {
        write_block(&values)?;
    }
    Ok(blocks)
}
