//! Runs the steps of a join or a match on one thread or on all, and adds up their costs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use super::JoinInputs;
use crate::error::Result;
use crate::query::{Cost, Reader};
use crate::threads::STACK_BYTES;

impl JoinInputs {
    /// Runs a step on this thread, with a reader whose work is added to `cost`.
    pub fn run_serial<'a, T>(
        &'a self,
        cost: &mut Cost,
        step: impl FnOnce(&mut Reader<'a>) -> Result<T>,
    ) -> Result<T> {
        let mut pages = Reader::new(&self.views);
        let outcome = pages.attempt(step);
        cost.absorb(pages.meter.finish(0), 1);
        outcome
    }

    /// Each thread makes its state with `start`, and calls `step` until that returns false or any
    /// thread fails. It then hands its state to `finish`.
    pub fn run_parallel<'a, S>(
        &'a self,
        cost: &mut Cost,
        start: impl Fn() -> S + Sync,
        step: impl Fn(&mut S, &mut Reader<'a>) -> Result<bool> + Sync,
        finish: impl Fn(S, &mut Reader<'a>) -> Result<()> + Sync,
    ) -> Result<()> {
        let has_failed = AtomicBool::new(false);
        let run_steps = |mut state: S, pages: &mut Reader<'a>| -> Result<()> {
            while step(&mut state, pages)? {
                self.cancel().check()?;
                if has_failed.load(Ordering::Relaxed) {
                    break;
                }
            }
            finish(state, pages)
        };
        let run_thread = || -> Result<Cost> {
            let state = start();
            let mut pages = Reader::new(&self.views);
            if let Err(error) = pages.attempt(|pages| run_steps(state, pages)) {
                has_failed.store(true, Ordering::Relaxed);
                return Err(error);
            }
            Ok(pages.meter.finish(0))
        };
        for thread_cost in on_threads(self.settings.threads, run_thread) {
            cost.absorb(thread_cost?, self.settings.threads);
        }
        Ok(())
    }
}

/// Calls `work` on this thread and on `threads - 1` others.
fn on_threads<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let mut handles = Vec::new();
        for _ in 1..threads {
            match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
                Ok(handle) => handles.push(handle),
                // The threads share one list of tasks, so fewer will do.
                Err(_) => break,
            }
        }
        let outcome_here = work();
        let mut outcomes = Vec::new();
        for handle in handles {
            match handle.join() {
                Ok(outcome) => outcomes.push(outcome),
                Err(panic) => std::panic::resume_unwind(panic),
            }
        }
        outcomes.push(outcome_here);
        outcomes
    })
}
