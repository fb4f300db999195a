//! What all threads of a join share.

use std::sync::atomic::AtomicUsize;

use parking_lot::Mutex;

use super::plan::JoinPlan;
use super::ties::LeafBounds;
use super::worker::JoinWorker;
use crate::error::Result;
use crate::query::pairs::{JoinInputs, PairSorter, SharedCutoff};
use crate::query::{Cost, Reader, SharedThreshold};

pub(super) struct JoinState<'a> {
    pub inputs: &'a JoinInputs,
    pub plan: JoinPlan,
    pub sorter: &'a PairSorter<'a>,
    /// For a top-k join, a probability that k pairs are known to reach.
    pub top_threshold: SharedThreshold,
    pub cutoff: SharedCutoff,
    pub leaf_bounds: LeafBounds,
    /// How many pairs a top-k join has wanted to leave to the iterator.
    pub deferred: AtomicUsize,
}

impl<'a> JoinState<'a> {
    pub fn new(inputs: &'a JoinInputs, plan: JoinPlan, sorter: &'a PairSorter<'a>) -> Self {
        JoinState {
            inputs,
            plan,
            sorter,
            top_threshold: SharedThreshold::new(0.0),
            cutoff: SharedCutoff::default(),
            leaf_bounds: LeafBounds::default(),
            deferred: AtomicUsize::new(0),
        }
    }

    /// Takes tasks from `source`, one thread at a time, and runs them on all threads.
    pub fn run_tasks<Task, Source: Send>(
        &self,
        cost: &mut Cost,
        source: Source,
        next_task: impl Fn(&mut Source, &mut Reader<'a>) -> Result<Option<Task>> + Sync,
        run_task: impl Fn(&mut JoinWorker<'_, 'a>, &mut Reader<'a>, Task) -> Result<()> + Sync,
    ) -> Result<()> {
        let source = Mutex::new(source);
        let step = |worker: &mut JoinWorker<'_, 'a>, pages: &mut Reader<'a>| {
            let task = next_task(&mut source.lock(), pages)?;
            let Some(task) = task else {
                return Ok(false);
            };
            run_task(worker, pages, task)?;
            Ok(true)
        };
        self.inputs.run_parallel(cost, || JoinWorker::new(self), step, JoinWorker::finish)
    }
}
