//! What `join` and `match` share: two files, objects in memory, threads, and sorted pairs.

pub(super) mod cancellable;
mod cloud;
mod clusters;
mod output;
mod rows;
mod ties;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) use cloud::{Cloud, Clouds, Grouping, Groups};
pub(crate) use output::PairValue;
pub(super) use output::Refine;
pub use output::{Pair, Pairs};
pub(super) use rows::{Found, Row, Rows};
pub(super) use ties::{Cutoff, SharedCutoff, TieBreaker};

use super::{DEFAULT_SAMPLES, check_samples};
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::geometry::{Metric, Space};
use crate::index::Catalog;
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::progress::{Progress, Stage};
use crate::query::{Cost, Reader};
use crate::spill::{Sorter, Spool, Workspace};
use crate::storage::View;
use crate::threads::STACK_BYTES;

/// The settings that both kinds of query have.
#[derive(Clone, Debug)]
pub(super) struct Resources {
    pub metric: Metric,
    pub samples: usize,
    pub memory: usize,
    /// Zero for one on each core.
    pub threads: usize,
    pub top: Option<usize>,
}

impl Default for Resources {
    fn default() -> Self {
        Resources {
            metric: Metric::L2,
            samples: DEFAULT_SAMPLES,
            memory: DEFAULT_MEMORY,
            threads: 0,
            top: None,
        }
    }
}

/// The left file and the right one, which may be the same.
pub(super) struct JoinInputs {
    pub views: Vec<View>,
    pub catalogs: [Catalog; 2],
    pub space: Space,
    pub resources: Resources,
    /// For temporary files. The files' own folders may be read-only.
    workspace: Workspace,
}

impl JoinInputs {
    pub fn new(views: Vec<View>, resources: &Resources) -> Result<JoinInputs> {
        let catalogs = [0, views.len() - 1].map(|side| Catalog::of(&views[side].snapshot));
        let [left, right] = catalogs.map(|catalog| catalog.space());
        if left != right {
            return Err(Error::DifferentSpaces { left, right });
        }
        resources.metric.check(left)?;
        check_samples(resources.samples)?;
        check_memory(resources.memory).map_err(Error::argument)?;
        if resources.top == Some(0) {
            return Err(Error::argument("a top-k query must ask for at least 1 pair"));
        }
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads = if resources.threads == 0 { cores() } else { resources.threads }.min(256);
        let cancel = views[0].watch.cancel.clone();
        cancel.check()?;
        Ok(JoinInputs {
            views,
            catalogs,
            space: left,
            resources: Resources { threads, ..resources.clone() },
            workspace: Workspace { cancel, ..Workspace::new(&std::env::temp_dir()) },
        })
    }

    pub fn is_self_join(&self) -> bool {
        self.views.len() == 1
    }

    /// Page requests and temporary files check this flag. Long loops that have neither must too.
    #[inline]
    pub fn cancel(&self) -> &CancelFlag {
        &self.workspace.cancel
    }

    /// `total` may come from a damaged catalog, so `done` is capped at it.
    pub fn report_progress(&self, done: u64, total: Option<u64>) {
        let done = done.min(total.unwrap_or(u64::MAX));
        self.views[0].watch.report(Progress { stage: Stage::Pairing, done, total });
    }

    /// A sorter whose temporary pages count in the query's cost.
    pub fn sorter(&self, memory: usize) -> Sorter {
        Sorter::new(memory, &self.workspace)
    }

    /// A spool whose temporary pages count in the query's cost.
    pub fn spool(&self) -> Spool {
        Spool::new(&self.workspace)
    }

    /// Brings the cost's counts of temporary pages up to date.
    pub fn report_temporary_pages(&self, cost: &mut Cost) {
        cost.temporary_pages_written = self.workspace.traffic.pages_written();
        cost.temporary_pages_read = self.workspace.traffic.pages_read();
    }

    /// Each thread's share of a part of the memory.
    pub fn memory_for_each_thread(&self, part: usize) -> usize {
        self.resources.memory / part / self.resources.threads
    }

    /// Runs a step on this thread, with a reader whose work is added to `cost`.
    pub fn alone<'a, T>(
        &'a self,
        cost: &mut Cost,
        step: impl FnOnce(&mut Reader<'a>) -> Result<T>,
    ) -> Result<T> {
        let mut pages = Reader::new(&self.views);
        let outcome = pages.attempt(step);
        cost.absorb(pages.meter.finish(0), 1);
        outcome
    }

    /// Calls `step` on every thread, each with its own state, until it returns false or any fails.
    /// `finish` then gets each state.
    pub fn together<'a, S>(
        &'a self,
        cost: &mut Cost,
        start: impl Fn() -> S + Sync,
        step: impl Fn(&mut S, &mut Reader<'a>) -> Result<bool> + Sync,
        finish: impl Fn(S, &mut Reader<'a>) -> Result<()> + Sync,
    ) -> Result<()> {
        let failed = AtomicBool::new(false);
        let work = || {
            let (mut state, mut pages) = (start(), Reader::new(&self.views));
            let outcome = pages.attempt(|pages| {
                while step(&mut state, pages)? {
                    self.cancel().check()?;
                    if failed.load(Ordering::Relaxed) {
                        break;
                    }
                }
                finish(state, pages)
            });
            failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
            outcome.map(|()| pages.meter.finish(0))
        };
        let parts: Vec<Result<Cost>> = std::thread::scope(|scope| {
            // The threads share one list of tasks, so fewer will do if the system refuses some.
            let spawn = |_| {
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok()
            };
            let others: Vec<_> = (1..self.resources.threads).map_while(spawn).collect();
            let own = work();
            let joined = others.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            joined.chain([own]).collect()
        });
        parts
            .into_iter()
            .try_for_each(|part| part.map(|part| cost.absorb(part, self.resources.threads)))
    }
}
