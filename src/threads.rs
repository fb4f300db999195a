//! The threads that one build, insert or sort works on.

use std::sync::{Arc, LazyLock, OnceLock};

use parking_lot::{Condvar, Mutex};
use rayon::ThreadPool;

use crate::error::Result;

/// More threads than this only cost memory.
const MAX_THREADS: usize = 256;
/// Stacks count against a limit on the heap, and the default of 2 MiB is much for 64 threads.
pub(crate) const STACK_BYTES: usize = 512 << 10;

#[derive(Clone)]
pub(crate) struct Threads {
    count: usize,
    /// Started when it is first needed. It is `None` if the system has no threads to give.
    pool: Arc<OnceLock<Option<ThreadPool>>>,
}

/// A piece of the input of [`Threads::pipeline`].
pub(crate) struct Job<T> {
    pub input: T,
    /// Whether it takes so much memory that no later one may be read before it is done.
    pub is_large: bool,
}

impl Threads {
    /// `None` stands for all cores.
    pub fn new(count: Option<usize>) -> Threads {
        Threads { count: Threads::resolve(count), pool: Arc::default() }
    }

    /// How many threads [`Threads::new`] would have.
    pub fn resolve(count: Option<usize>) -> usize {
        // Asking the system takes longer than a small query.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        count.unwrap_or_else(|| *CORES).clamp(1, MAX_THREADS)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    fn pool(&self) -> Option<&ThreadPool> {
        if self.count == 1 {
            return None;
        }
        let start = || {
            let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES);
            pool.num_threads(self.count).build().ok()
        };
        self.pool.get_or_init(start).as_ref()
    }

    /// Runs both, at once if there is a thread to spare.
    pub fn join(
        &self,
        first: impl FnOnce() -> Result<()> + Send,
        second: impl FnOnce() -> Result<()> + Send,
    ) -> Result<()> {
        let Some(pool) = self.pool() else {
            first()?;
            return second();
        };
        let (first, second) = pool.join(first, second);
        first.and(second)
    }

    /// Takes jobs from `source` one at a time, does `work` on several at once, and gives the results
    /// to `sink` in the jobs' order. The first error in that order ends it.
    ///
    /// A thread takes a job through all three steps, so the job stays in one core's cache.
    pub fn pipeline<Input, Output>(
        &self,
        source: impl FnMut() -> Result<Option<Job<Input>>> + Send,
        work: impl Fn(Input) -> Result<Output> + Sync,
        sink: impl FnMut(Output) -> Result<()> + Send,
    ) -> Result<()> {
        let pipeline = Pipeline {
            inlet: Mutex::new(Inlet { source, next_turn: 0, is_dry: false }),
            outlet: Mutex::new(Outlet { sink, turn: 0, outcome: Ok(()), is_closed: false }),
            turn_changed: Condvar::new(),
        };
        std::thread::scope(|scope| {
            for _ in 1..self.count {
                // If a thread cannot be started, the others do its share.
                let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
                let _ = thread.spawn_scoped(scope, || pipeline.run(&work));
            }
            pipeline.run(&work);
        });
        pipeline.outlet.into_inner().outcome
    }
}

struct Pipeline<Source, Sink> {
    inlet: Mutex<Inlet<Source>>,
    outlet: Mutex<Outlet<Sink>>,
    turn_changed: Condvar,
}

struct Inlet<Source> {
    source: Source,
    next_turn: u64,
    is_dry: bool,
}

struct Outlet<Sink> {
    sink: Sink,
    /// The job whose result the sink takes next.
    turn: u64,
    outcome: Result<()>,
    is_closed: bool,
}

impl<Source, Sink> Pipeline<Source, Sink> {
    fn run<Input, Output>(&self, work: &impl Fn(Input) -> Result<Output>)
    where
        Source: FnMut() -> Result<Option<Job<Input>>>,
        Sink: FnMut(Output) -> Result<()>,
    {
        let _guard = CloseOnPanic(self);
        loop {
            let mut inlet = self.inlet.lock();
            if inlet.is_dry {
                return;
            }
            let turn = inlet.next_turn;
            inlet.next_turn += 1;
            // It stays dry if the source fails, ends or panics.
            inlet.is_dry = true;
            let Some(job) = (inlet.source)().transpose() else { return };
            inlet.is_dry = job.is_err();
            let is_large = job.as_ref().is_ok_and(|job| job.is_large);
            let _held_inlet = is_large.then_some(inlet);
            let result = job.and_then(|job| work(job.input));

            let mut outlet = self.outlet.lock();
            self.turn_changed
                .wait_while(&mut outlet, |outlet| outlet.turn != turn && !outlet.is_closed);
            if outlet.is_closed {
                return;
            }
            outlet.outcome = result.and_then(&mut outlet.sink);
            outlet.is_closed = outlet.outcome.is_err();
            outlet.turn += 1;
            self.turn_changed.notify_all();
            if outlet.is_closed {
                return;
            }
        }
    }
}

/// A caller's code may panic, and the other threads must not then wait for its turn for ever.
struct CloseOnPanic<'a, Source, Sink>(&'a Pipeline<Source, Sink>);

impl<Source, Sink> Drop for CloseOnPanic<'_, Source, Sink> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.outlet.lock().is_closed = true;
            self.0.turn_changed.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    fn squares(threads: usize, failing: &[u64]) -> (Vec<u64>, Result<()>) {
        let mut inputs = 0..500;
        let mut results = Vec::new();
        let outcome = Threads::new(Some(threads)).pipeline(
            || Ok(inputs.next().map(|input| Job { input, is_large: input % 7 == 0 })),
            |input| match failing.contains(&input) {
                true => Err(Error::argument(input.to_string())),
                false => Ok(input * input),
            },
            |square| {
                results.push(square);
                Ok(())
            },
        );
        (results, outcome)
    }

    #[test]
    fn results_come_in_order_up_to_the_first_error() {
        for threads in [1, 2, 9] {
            let (results, outcome) = squares(threads, &[]);
            assert!(outcome.is_ok() && results.into_iter().eq((0..500).map(|n| n * n)));
            let (results, outcome) = squares(threads, &[301, 300]);
            assert_eq!((results.len(), outcome.unwrap_err().to_string()), (300, "300".to_owned()));
        }
    }
}
