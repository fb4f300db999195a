//! The methods that work on plain lists of points copy them to a spool, and take them a block at a
//! time, within the memory.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::collect::Collector;
use super::points::{EXTRA_COLUMNS, TieBound, WeightedPoint, max_log_weight};
use super::state::MatchState;
use crate::error::Result;
use crate::geometry::{Rect, kd};
use crate::index::ids::Numbers;
use crate::index::records::Records;
use crate::object::Form;
use crate::query::Reader;
use crate::query::pairs::{JoinInputs, LEFT, RIGHT};
use crate::spill::Spool;
use crate::storage::Phase;

/// The blocks that are being joined, two on each thread, get one part in this many of the memory.
pub(super) const BLOCKS_PART: usize = 2;
/// The memory that joining takes for each point, besides the point.
const WORKING_BYTES: usize = 96;
/// A pass over a block is not interrupted, so a larger one would delay a cancellation.
pub(super) const MAX_BLOCK_BYTES: usize = 128 << 20;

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

/// The memory that a point takes while its block is being joined.
pub(super) fn joining_bytes(inputs: &JoinInputs) -> usize {
    size_of::<f64>() * (inputs.space.axes() + EXTRA_COLUMNS) + WORKING_BYTES
}

/// The most points to a block with which all threads can work.
pub(super) fn fitting_block_size(inputs: &JoinInputs) -> usize {
    let block_bytes = (inputs.memory_per_thread(BLOCKS_PART) / 2).min(MAX_BLOCK_BYTES);
    (block_bytes / joining_bytes(inputs)).max(1)
}

/// Some points in the spool, one after another.
pub(super) struct PointBlock {
    offset: u64,
    pub len: usize,
    /// Around the coordinates and the logarithms of the weights.
    bounds: Rect,
    /// Known once the block has been read while scores tied.
    tie_bound: OnceLock<TieBound>,
}

impl PointBlock {
    pub fn write(values: &[f64], axes: usize, spool: &mut Spool) -> Result<PointBlock> {
        let columns = axes + EXTRA_COLUMNS;
        let bounds = Rect::from_fn(axes + 1, |column| {
            kd::span(values.iter().skip(column).step_by(columns).copied())
        });
        let offset = spool.end();
        spool.append(bytemuck::cast_slice(values))?;
        Ok(PointBlock { offset, len: values.len() / columns, bounds, tie_bound: OnceLock::new() })
    }

    fn read(&self, spool: &Spool, axes: usize) -> Result<Vec<f64>> {
        let mut values = vec![0.0; self.len * (axes + EXTRA_COLUMNS)];
        spool.read(self.offset, bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    #[inline]
    fn min_penalty(&self, other: &PointBlock, state: &MatchState<'_>) -> f64 {
        state.min_penalty(|axis| self.bounds.side(axis), |axis| other.bounds.side(axis))
    }

    /// An upper bound of the log score of any pair of points from the two blocks.
    #[inline]
    pub fn bound(&self, other: &PointBlock, state: &MatchState<'_>) -> f64 {
        let log_weights = max_log_weight(&self.bounds) + max_log_weight(&other.bounds);
        log_weights - self.min_penalty(other, state)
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

/// What is done with a pair of blocks, in whatever order they come.
pub(super) struct BlockJoiner<'b> {
    pub spool: &'b Spool,
    pub pruning: Pruning,
    pub join_points: JoinPoints,
}

impl BlockJoiner<'_> {
    pub fn can_skip(
        &self,
        collector: &mut Collector<'_, '_>,
        left: &PointBlock,
        right: &PointBlock,
    ) -> bool {
        let state = collector.state;
        if self.pruning == Pruning::Off {
            return false;
        }
        if left.bound(right, state) < state.log_threshold() {
            return true;
        }
        match (left.tie_bound.get(), right.tie_bound.get()) {
            (Some(left_ties), Some(right_ties)) => {
                collector.rules_out([left_ties, right_ties], left.min_penalty(right, state))
            }
            _ => false,
        }
    }

    pub fn join(
        &self,
        collector: &mut Collector<'_, '_>,
        pages: &mut Reader<'_>,
        left: &PointBlock,
        right: &PointBlock,
    ) -> Result<()> {
        let state = collector.state;
        let axes = state.inputs.space.axes();
        pages.meter.enter(Phase::Verify);
        let left_values = left.read(self.spool, axes)?;
        let right_values = right.read(self.spool, axes)?;
        let mut left_points = as_points(&left_values, axes);
        let mut right_points = as_points(&right_values, axes);
        if self.pruning == Pruning::ByBounds && collector.may_tie(left.bound(right, state)) {
            left.learn_tie_bound(collector, pages, LEFT, &left_points)?;
            right.learn_tie_bound(collector, pages, RIGHT, &right_points)?;
        }
        if !collector.filter.needs_agreement() {
            return (self.join_points)(collector, pages, &mut left_points, &mut right_points);
        }
        // Pairs that disagree would raise no threshold, so they are kept from meeting at all.
        let mut right_groups = by_group(collector, pages, RIGHT, right_points)?;
        for (group, mut left_points) in by_group(collector, pages, LEFT, left_points)? {
            if let Some(right_points) = right_groups.get_mut(&group) {
                (self.join_points)(collector, pages, &mut left_points, right_points)?;
            }
        }
        Ok(())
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

fn as_points(values: &[f64], axes: usize) -> Vec<WeightedPoint<'_>> {
    values.chunks_exact(axes + EXTRA_COLUMNS).map(|columns| WeightedPoint { columns }).collect()
}

/// Hands over the selected objects' points of positive weight in the file's order, `run_len` at a
/// time, and then the rest.
pub(super) fn copy_points(
    inputs: &JoinInputs,
    pages: &mut Reader<'_>,
    file: usize,
    run_len: usize,
    mut write: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    let values_per_run = run_len * (inputs.space.axes() + EXTRA_COLUMNS);
    let mut runs = 0;
    let mut write_run = |values: &[f64]| -> Result<()> {
        write(values)?;
        runs += 1;
        inputs.report_progress(runs, None);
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
        for full_run in values.chunks_exact(values_per_run) {
            write_run(full_run)?;
            written += full_run.len();
        }
        values.drain(..written);
    }
    if !values.is_empty() {
        write_run(&values)?;
    }
    Ok(())
}
