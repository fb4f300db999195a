//! Runs jobs on several threads, and takes their results in order on the caller's.

use std::collections::VecDeque;
use std::sync::mpsc;

use parking_lot::Mutex;

/// How many jobs for each worker may be begun and not yet consumed. More would hide a slower job,
/// and hold more results in memory behind it.
const JOBS_PER_WORKER: usize = 4;

/// `consume` gets each job's index and result. Its first error ends the run.
pub(super) fn in_order<Job: Sync, Output: Send, E>(
    workers: usize,
    jobs: &[Job],
    run: impl Fn(&Job) -> Output + Sync,
    mut consume: impl FnMut(usize, Output) -> Result<(), E>,
) -> Result<(), E> {
    let (submit, queue) = mpsc::channel::<(&Job, mpsc::SyncSender<Output>)>();
    let queue = Mutex::new(queue);
    let next_job = || queue.lock().recv().ok();
    let work = || {
        while let Some((job, reply)) = next_job() {
            if reply.send(run(job)).is_err() {
                break;
            }
        }
    };
    std::thread::scope(|scope| {
        // The workers stop once this is dropped, which must come before the scope waits for them.
        let submit = submit;
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let started = if workers > 1 { (0..workers).map_while(spawn).count() } else { 0 };
        if started == 0 {
            return jobs.iter().enumerate().try_for_each(|(index, job)| consume(index, run(job)));
        }
        let mut unsubmitted = jobs.iter().enumerate();
        let mut window = VecDeque::new();
        loop {
            let room = JOBS_PER_WORKER * started - window.len();
            for (index, job) in unsubmitted.by_ref().take(room) {
                let (reply, result) = mpsc::sync_channel(1);
                // The queue outlives this scope, so sending cannot fail.
                let _ = submit.send((job, reply));
                window.push_back((index, result));
            }
            let Some((index, result)) = window.pop_front() else { return Ok(()) };
            // No reply means that the worker panicked, which the scope passes on.
            let Ok(result) = result.recv() else { return Ok(()) };
            consume(index, result)?;
        }
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn a_slow_job_holds_back_only_a_window_of_results() {
        let workers = 3;
        let window = JOBS_PER_WORKER * workers;
        let jobs: Vec<usize> = (0..1000).collect();
        let begun = AtomicUsize::new(0);
        let consumed = AtomicUsize::new(0);
        let run = |&job: &usize| {
            begun.fetch_add(1, SeqCst);
            // The first job lasts until the others have filled the window.
            while job == 0 && begun.load(SeqCst) < window {
                std::thread::yield_now();
            }
            job - consumed.load(SeqCst)
        };
        let outcome = in_order(workers, &jobs, run, |job, ahead| {
            assert!(ahead < window, "job {job} ran {ahead} ahead");
            assert_eq!(job, consumed.fetch_add(1, SeqCst));
            Ok::<(), ()>(())
        });
        assert_eq!(outcome, Ok(()));
        assert_eq!(consumed.into_inner(), jobs.len());
    }

    #[test]
    fn the_first_error_in_order_ends_the_run() {
        let jobs: Vec<usize> = (0..1000).collect();
        let run = |&job: &usize| if job < 7 { Ok(()) } else { Err(job) };
        assert_eq!(in_order(3, &jobs, run, |_, outcome| outcome), Err(7));
    }
}
