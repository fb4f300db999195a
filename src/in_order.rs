//! Runs jobs on several threads, and takes their results in order on the caller's.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;

/// How many jobs for each worker may be begun and not yet consumed. More would hide a slower job,
/// and hold more results in memory behind it.
pub(crate) const JOBS_PER_WORKER: usize = 4;

/// `consume` gets each job's index and result. Its first error ends the run.
pub(crate) fn in_order<Job: Sync, Output: Send, E>(
    workers: usize,
    jobs: &[Job],
    run: impl Fn(&Job) -> Output + Sync,
    mut consume: impl FnMut(usize, Output) -> Result<(), E>,
) -> Result<(), E> {
    let (submit, queue) = mpsc::channel();
    let queue = Mutex::new(queue);
    let work = || serve(&queue, |index| run(&jobs[index]));
    thread::scope(|scope| {
        // The workers stop once this is dropped, which must come before the scope waits for them.
        let submit = submit;
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let started = if workers > 1 { (0..workers).map_while(spawn).count() } else { 0 };
        if started == 0 {
            return jobs.iter().enumerate().try_for_each(|(index, job)| consume(index, run(job)));
        }
        // The results end early if a worker panics, which the scope passes on.
        let results = PendingResults::new(submit, jobs.len(), started);
        results.enumerate().try_for_each(|(index, result)| consume(index, result))
    })
}

/// [`in_order`] as an iterator, which owns its threads. With one worker there is no thread, and a
/// job runs when its result is asked for. Dropping it waits for the jobs that are running.
pub(crate) struct InOrder<Output> {
    run: Arc<dyn Fn(usize) -> Output + Send + Sync>,
    unreturned: Range<usize>,
    results: Option<PendingResults<Output>>,
    workers: Vec<JoinHandle<()>>,
}

impl<Output: Send + 'static> InOrder<Output> {
    pub fn new(
        workers: usize,
        job_count: usize,
        run: impl Fn(usize) -> Output + Send + Sync + 'static,
    ) -> Self {
        let run = Arc::new(run);
        let (submit, queue) = mpsc::channel();
        let queue = Arc::new(Mutex::new(queue));
        let spawn = |_| {
            let queue = Arc::clone(&queue);
            let run = Arc::clone(&run);
            thread::Builder::new().spawn(move || serve(&queue, &*run)).ok()
        };
        let workers = if workers > 1 { (0..workers).map_while(spawn).collect() } else { vec![] };
        let results = match workers.len() {
            0 => None,
            started => Some(PendingResults::new(submit, job_count, started)),
        };
        InOrder { run, unreturned: 0..job_count, results, workers }
    }
}

impl<Output> Iterator for InOrder<Output> {
    type Item = Output;

    fn next(&mut self) -> Option<Output> {
        let index = self.unreturned.next()?;
        // If a worker has panicked, its job does so again here.
        let result = self.results.as_mut().and_then(PendingResults::next);
        Some(result.unwrap_or_else(|| (self.run)(index)))
    }
}

impl<Output> Drop for InOrder<Output> {
    fn drop(&mut self) {
        self.results = None;
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}

struct Request<Output> {
    job: usize,
    reply: mpsc::SyncSender<Output>,
}

/// A worker's life. It ends once nobody waits for its results.
fn serve<Output>(queue: &Mutex<mpsc::Receiver<Request<Output>>>, run: impl Fn(usize) -> Output) {
    let next_request = || queue.lock().recv().ok();
    while let Some(Request { job, reply }) = next_request() {
        if reply.send(run(job)).is_err() {
            break;
        }
    }
}

/// Submits jobs as the results of earlier ones are taken.
struct PendingResults<Output> {
    submit: mpsc::Sender<Request<Output>>,
    unsubmitted: Range<usize>,
    window: VecDeque<mpsc::Receiver<Output>>,
    capacity: usize,
}

impl<Output> PendingResults<Output> {
    fn new(submit: mpsc::Sender<Request<Output>>, job_count: usize, workers: usize) -> Self {
        let capacity = JOBS_PER_WORKER * workers;
        PendingResults { submit, unsubmitted: 0..job_count, window: VecDeque::new(), capacity }
    }
}

impl<Output> Iterator for PendingResults<Output> {
    type Item = Output;

    fn next(&mut self) -> Option<Output> {
        for job in self.unsubmitted.by_ref().take(self.capacity - self.window.len()) {
            let (reply, result) = mpsc::sync_channel(1);
            // A request that is not sent is dropped, and then has no reply.
            let _ = self.submit.send(Request { job, reply });
            self.window.push_back(result);
        }
        self.window.pop_front()?.recv().ok()
    }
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
    fn an_iterator_that_is_dropped_leaves_the_other_jobs_undone() {
        for workers in [1, 3] {
            let begun = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&begun);
            let results = InOrder::new(workers, 1000, move |job| {
                counter.fetch_add(1, SeqCst);
                job
            });
            assert!(results.take(50).eq(0..50));
            let begun = Arc::into_inner(begun).expect("no worker is left").into_inner();
            assert!(begun < 50 + JOBS_PER_WORKER * workers);
        }
    }

    #[test]
    fn the_first_error_in_order_ends_the_run() {
        let jobs: Vec<usize> = (0..1000).collect();
        let run = |&job: &usize| if job < 7 { Ok(()) } else { Err(job) };
        assert_eq!(in_order(3, &jobs, run, |_, outcome| outcome), Err(7));
    }
}
