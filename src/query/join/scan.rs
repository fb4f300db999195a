//! Block nested loops: each block of left objects against every right object, with no filter.

use super::state::JoinState;
use super::worker::JoinWorker;
use crate::error::Result;
use crate::index::Number;
use crate::index::ids::Numbers;
use crate::query::pairs::{JoinInputs, LEFT, RIGHT};
use crate::query::{Cost, Reader, Selection};

/// This many left objects share one pass over the right file, and stay in the cache during it.
const BLOCK_OBJECTS: usize = 64;

pub(super) fn nested_loops(join: &JoinState<'_>, cost: &mut Cost) -> Result<()> {
    join.run_tasks(
        cost,
        LeftBlocks {
            selection: join.inputs.filter.selections[LEFT].clone(),
            next_number: 0,
            objects_taken: 0,
        },
        |blocks, pages| blocks.next(join.inputs, pages),
        |worker, pages, block| join_block(worker, pages, &block),
    )
}

/// Hands out the left file's objects, a block at a time.
struct LeftBlocks {
    selection: Selection,
    next_number: u64,
    objects_taken: u64,
}

impl LeftBlocks {
    fn next(&mut self, inputs: &JoinInputs, pages: &mut Reader<'_>) -> Result<Option<Vec<Number>>> {
        let catalog = &inputs.catalogs[LEFT];
        let mut numbers = Numbers::from(catalog, self.next_number);
        let mut block = Vec::new();
        while block.len() < BLOCK_OBJECTS
            && let Some(number) = self.selection.next(pages.on(LEFT), &mut numbers)?
        {
            block.push(number);
            self.next_number = u64::from(number) + 1;
        }
        self.objects_taken += block.len() as u64;
        inputs.report_progress(self.objects_taken, Some(catalog.objects));
        if block.is_empty() { Ok(None) } else { Ok(Some(block)) }
    }
}

fn join_block<'a>(
    worker: &mut JoinWorker<'_, 'a>,
    pages: &mut Reader<'a>,
    block: &[Number],
) -> Result<()> {
    let inputs = worker.join.inputs;
    let mut right_numbers = Numbers::new(&inputs.catalogs[RIGHT]);
    while let Some(right) =
        worker.filter.selections[RIGHT].next(pages.on(RIGHT), &mut right_numbers)?
    {
        inputs.cancel().check()?;
        for &left in block {
            let is_repeated = inputs.is_self_join() && left >= right;
            if is_repeated || !worker.filter.agree(pages, [left, right])? {
                continue;
            }
            let mut high = 1.0;
            if worker.has_many_ties() {
                // With the chance that both exist as its bound, a pair can lose a tie unverified.
                high = worker.integrator.both_exist(pages, [left, right])?;
            }
            worker.offer(pages, [left, right], [0.0, high])?;
        }
    }
    Ok(())
}
