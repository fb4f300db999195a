//! Runs jobs on several threads, and takes their results in order.

use std::collections::VecDeque;
use std::sync::mpsc;

use parking_lot::Mutex;

/// How many jobs for each worker may be begun and not yet consumed. More would hide a slower job,
/// and hold more results in memory behind it.
const JOBS_PER_WORKER: usize = 4;

/// Runs the jobs on one thread for each worker, and consumes their results in the jobs' order on
/// this thread. The first error in that order ends it.
pub fn in_order<W: Sync, J: Sync, R: Send, E: Send>(
    workers: &[W],
    jobs: &[J],
    run: impl Fn(&W, &J) -> Result<R, E> + Sync,
    mut consume: impl FnMut(&J, R) -> Result<(), E>,
) -> Result<(), E> {
    if let [worker] = workers {
        return jobs.iter().try_for_each(|job| consume(job, run(worker, job)?));
    }
    let (submit, queue) = mpsc::channel::<(&J, mpsc::SyncSender<Result<R, E>>)>();
    let queue = Mutex::new(queue);
    let next_job = || queue.lock().recv().ok();
    std::thread::scope(|scope| {
        // The workers stop once this is dropped, which must come before the scope waits for them.
        let submit = submit;
        for worker in workers {
            scope.spawn(|| {
                while let Some((job, reply)) = next_job() {
                    if reply.send(run(worker, job)).is_err() {
                        break;
                    }
                }
            });
        }
        let mut unsubmitted = jobs.iter();
        let mut window = VecDeque::new();
        loop {
            let room = JOBS_PER_WORKER * workers.len() - window.len();
            for job in unsubmitted.by_ref().take(room) {
                let (reply, result) = mpsc::sync_channel(1);
                // The queue outlives this scope, so sending cannot fail.
                let _ = submit.send((job, reply));
                window.push_back((job, result));
            }
            let Some((job, result)) = window.pop_front() else { return Ok(()) };
            // No reply means that the worker panicked, which the scope passes on.
            let Ok(result) = result.recv() else { return Ok(()) };
            consume(job, result?)?;
        }
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn a_slow_job_holds_back_only_a_window_of_results() {
        let workers = [(); 3];
        let window = JOBS_PER_WORKER * workers.len();
        let jobs: Vec<usize> = (0..1000).collect();
        let begun = AtomicUsize::new(0);
        let consumed = AtomicUsize::new(0);
        let run = |_: &(), &job: &usize| {
            begun.fetch_add(1, SeqCst);
            // The first job lasts until the others have filled the window.
            while job == 0 && begun.load(SeqCst) < window {
                std::thread::yield_now();
            }
            Ok::<_, ()>(job - consumed.load(SeqCst))
        };
        let outcome = in_order(&workers, &jobs, run, |&job, ahead| {
            assert!(ahead < window, "job {job} ran {ahead} ahead");
            assert_eq!(job, consumed.fetch_add(1, SeqCst));
            Ok(())
        });
        assert_eq!(outcome, Ok(()));
        assert_eq!(consumed.into_inner(), jobs.len());
    }

    #[test]
    fn the_first_error_in_order_ends_the_run() {
        let jobs: Vec<usize> = (0..1000).collect();
        let run = |_: &(), &job: &usize| if job < 7 { Ok(()) } else { Err(job) };
        assert_eq!(in_order(&[(); 3], &jobs, run, |_, ()| Ok(())), Err(7));
    }
}
