//! `sweep`, `dc` and `scan` cut blocks in the file's order, which keeps neighbours together, and take
//! their pairs as they come.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::collect::Collector;
use super::point_block::{
    BlockJoiner, JoinPoints, PointBlock, Pruning, copy_points, fitting_block_size,
};
use super::state::MatchState;
use crate::error::Result;
use crate::query::pairs::JoinInputs;
use crate::query::{Cost, Reader};
use crate::spill::Spool;

/// A file is cut into a block for each thread, unless the blocks would have fewer points than this.
const MIN_POINTS_PER_THREAD: usize = 1024;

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
    let tasks = Tasks {
        joiner: BlockJoiner { spool: &spool, pruning, join_points },
        left_blocks: &blocks_by_file[0],
        right_blocks: &blocks_by_file[blocks_by_file.len() - 1],
        next_task: AtomicUsize::new(0),
    };
    inputs.run_parallel(
        cost,
        || Collector::new(state),
        |collector, pages| tasks.step(collector, pages),
        Collector::finish,
    )
}

/// The pairs of blocks, as tasks for the threads.
struct Tasks<'b> {
    joiner: BlockJoiner<'b>,
    left_blocks: &'b [PointBlock],
    right_blocks: &'b [PointBlock],
    next_task: AtomicUsize,
}

impl Tasks<'_> {
    /// Takes one pair of blocks, and returns whether there was one.
    fn step(&self, collector: &mut Collector<'_, '_>, pages: &mut Reader<'_>) -> Result<bool> {
        let inputs = collector.state.inputs;
        let task = self.next_task.fetch_add(1, Ordering::Relaxed);
        let tasks = self.left_blocks.len() * self.right_blocks.len();
        if task >= tasks {
            inputs.report_progress(tasks as u64, Some(tasks as u64));
            return Ok(false);
        }
        let left_index = task / self.right_blocks.len();
        let right_index = task % self.right_blocks.len();
        // With one file, each pair of blocks would otherwise come twice.
        if inputs.is_self_join() && left_index > right_index {
            return Ok(true);
        }
        let left = &self.left_blocks[left_index];
        let right = &self.right_blocks[right_index];
        if !self.joiner.can_skip(collector, left, right) {
            // Pairs that are pruned go unreported, since a report would cost more than they do.
            inputs.report_progress(task as u64, Some(tasks as u64));
            self.joiner.join(collector, pages, left, right)?;
        }
        Ok(true)
    }
}

fn spool_file(
    inputs: &JoinInputs,
    pages: &mut Reader<'_>,
    file: usize,
    spool: &mut Spool,
) -> Result<Vec<PointBlock>> {
    let instances = inputs.catalogs[file].instances as usize;
    let per_thread = (instances / inputs.settings.threads).saturating_add(1);
    let block_size = fitting_block_size(inputs).min(per_thread.max(MIN_POINTS_PER_THREAD));
    let mut blocks = Vec::new();
    copy_points(inputs, pages, file, block_size, |values| {
        blocks.push(PointBlock::write(values, inputs.space.axes(), spool)?);
        Ok(())
    })?;
    Ok(blocks)
}
