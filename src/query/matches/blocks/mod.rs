//! Global scheduling as the paper has it (section IV-B). The points are partitioned into blocks by
//! position and weight, and pairs of blocks are joined in the order of their upper bounds, until the
//! next bound is below the threshold.

mod partition;
mod queue;

use std::time::Instant;

use parking_lot::Mutex;

use self::partition::CopiedPoints;
use self::queue::PairQueue;
use super::collect::Collector;
use super::point_block::{
    BLOCKS_PART, BlockJoiner, JoinPoints, Pruning, fitting_block_size, joining_bytes,
};
use super::state::MatchState;
use super::{BlockMethod, MatchQuery, divide, points, sweep};
use crate::error::{Error, Result};
use crate::message::message;
use crate::query::pairs::JoinInputs;
use crate::query::{Cost, Reader};
use crate::storage::Phase;

/// The paper's choice, from its Figure 8.
const DEFAULT_BLOCK_SIZE: usize = 1 << 15;
/// The list of blocks gets one part in this many of the memory.
const LIST_PART: usize = 8;
/// What a block takes in that list and in the queue.
const LISTED_BLOCK_BYTES: usize = 256;
/// Every pair of blocks is bounded, which for more blocks than this would take minutes.
const MAX_BLOCKS: usize = 1 << 17;

pub(super) fn run(state: &MatchState<'_>, cost: &mut Cost, query: &MatchQuery) -> Result<()> {
    let inputs = state.inputs;
    let join_points: JoinPoints = match query.block_method {
        BlockMethod::Sweep => sweep::join,
        BlockMethod::Dc => divide::join,
        BlockMethod::Scan => points::nested_loops,
    };

    let started = Instant::now();
    let mut files = Vec::new();
    for file in 0..inputs.views.len() {
        files.push(inputs.run_serial(cost, |pages| CopiedPoints::of_file(inputs, pages, file))?);
    }
    cost.steps.push(("copying", started.elapsed()));

    let started = Instant::now();
    let block_size = block_size(inputs, query.block_size, &files)?;
    let mut spool = inputs.spool();
    let mut blocks_by_file = Vec::new();
    for file in files {
        let blocks = inputs.run_serial(cost, |_| file.partition(inputs, block_size, &mut spool))?;
        cost.count("blocks", blocks.len() as u64);
        blocks_by_file.push(blocks);
    }
    cost.steps.push(("partitioning", started.elapsed()));

    let started = Instant::now();
    let left_blocks = &blocks_by_file[0];
    let right_blocks = &blocks_by_file[blocks_by_file.len() - 1];
    let queue = inputs.run_serial(cost, |_| PairQueue::new(state, left_blocks, right_blocks))?;
    cost.count("block_pairs", queue.all_pairs());
    cost.count("block_pairs_joined", 0);
    cost.count("point_pairs", 0);
    let queue = Mutex::new(queue);
    let joiner = BlockJoiner { spool: &spool, pruning: Pruning::ByBounds, join_points };
    inputs.run_parallel(
        cost,
        || Collector::new(state),
        |collector, pages| join_next(&queue, &joiner, collector, pages),
        Collector::finish,
    )?;
    let ordering_time = queue.into_inner().ordering_time;
    cost.steps.push(("ordering", ordering_time));
    cost.steps.push(("joining", started.elapsed().saturating_sub(ordering_time)));
    Ok(())
}

/// Takes the best pair of blocks that is left, and returns whether there was one.
fn join_next(
    queue: &Mutex<PairQueue<'_, '_>>,
    joiner: &BlockJoiner<'_>,
    collector: &mut Collector<'_, '_>,
    pages: &mut Reader<'_>,
) -> Result<bool> {
    let inputs = collector.state.inputs;
    let mut queue = queue.lock();
    let next = queue.pop();
    let taken = queue.taken;
    let all_pairs = queue.all_pairs();
    drop(queue);

    let Some([left, right]) = next else {
        inputs.report_progress(all_pairs, Some(all_pairs));
        return Ok(false);
    };
    if !joiner.can_skip(collector, left, right) {
        inputs.report_progress(taken - 1, Some(all_pairs));
        pages.meter.cost.count("block_pairs_joined", 1);
        pages.meter.cost.count("point_pairs", left.len as u64 * right.len as u64);
        joiner.join(collector, pages, left, right)?;
        pages.meter.enter(Phase::Filter);
    }
    Ok(true)
}

/// The most points to a block with which one thread can work.
fn max_block_size(inputs: &JoinInputs) -> usize {
    inputs.memory_part(BLOCKS_PART) / 2 / joining_bytes(inputs)
}

/// Where a block size is asked for, only as many threads work as have room for their blocks. So
/// whether it fits does not depend on the machine.
pub(super) fn fitting_threads(inputs: &JoinInputs, block_size: Option<usize>) -> usize {
    let threads = inputs.settings.threads;
    match block_size {
        Some(block_size) => (max_block_size(inputs) / block_size).clamp(1, threads),
        None => threads,
    }
}

/// The default, or the size that was asked for if it suits these points.
fn block_size(inputs: &JoinInputs, asked: Option<usize>, files: &[CopiedPoints]) -> Result<usize> {
    let Some(asked) = asked else {
        return Ok(DEFAULT_BLOCK_SIZE.min(fitting_block_size(inputs)));
    };
    let max_size = max_block_size(inputs);
    if files.iter().any(|file| file.len.min(asked) > max_size) {
        return Err(Error::argument(
            message!("blocks of {asked} points do not fit the memory; ")
                .then("raise --memory, or give a --block-size of at most ")
                .then(message!("{max_size}")),
        ));
    }
    let points: usize = files.iter().map(|file| file.len).sum();
    let max_blocks = (inputs.memory_part(LIST_PART) / LISTED_BLOCK_BYTES).min(MAX_BLOCKS);
    // However many the points are, some size must be left that is allowed.
    let min_size = points.div_ceil(max_blocks).min(max_size);
    if asked < min_size {
        return Err(Error::argument(
            message!("{points} points in blocks of {asked} make too many blocks to pair; ")
                .then("give a --block-size of at least ")
                .then(message!("{min_size}")),
        ));
    }
    Ok(asked)
}
