//! Waiting, until a query is cancelled, for work that cannot itself be interrupted.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::cancel::CancelFlag;
use crate::error::Result;

/// Work on fewer vertices is too short to be worth a thread.
const MIN_VERTICES: usize = 1000;
/// How often the waiting thread looks at the flag.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Runs `work` on a shape of this many vertices. A large one gets a thread of its own, which is
/// left to finish if the flag is set. So whatever `work` caches is always complete.
pub(super) fn run<T: Send + 'static>(
    vertices: usize,
    cancel: &CancelFlag,
    work: impl Fn() -> T + Send + Sync + 'static,
) -> Result<T> {
    cancel.check()?;
    if vertices < MIN_VERTICES {
        return Ok(work());
    }
    let work = Arc::new(work);
    let shared_work = Arc::clone(&work);
    let (sender, receiver) = mpsc::channel();
    // If no thread can be had, the sender is dropped, which the loop below notices.
    let _ = std::thread::Builder::new().spawn(move || {
        // Nobody listens after a cancellation.
        let _ = sender.send(shared_work());
    });
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(value) => return Ok(value),
            Err(RecvTimeoutError::Timeout) => cancel.check()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(work()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::error::Error;

    #[test]
    fn a_cancelled_wait_ends_before_the_work_does() {
        let cancel = CancelFlag::new();
        let barrier = Arc::new(Barrier::new(2));
        let work = {
            let cancel = cancel.clone();
            let barrier = Arc::clone(&barrier);
            move || {
                cancel.cancel();
                barrier.wait();
            }
        };
        assert!(matches!(run(MIN_VERTICES, &cancel, work), Err(Error::Cancelled)));
        barrier.wait();
        assert_eq!(run(MIN_VERTICES, &CancelFlag::new(), || 7).unwrap(), 7);
    }
}
