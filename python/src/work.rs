//! Runs the library without the GIL, so that Ctrl-C stops it and its progress shows.
//!
//! Python runs signal handlers only on its main thread. So long work goes to another thread, while
//! the caller's looks for signals. Handing over takes longer than a small query does, so those stay
//! on the caller's thread, and [`crate::signals`] stops them.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use hazedb::{CancelFlag, Progress, Stage};
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::errors::{InternalError, Result};

/// How often the waiting thread looks for signals and shows progress.
const TICK: Duration = Duration::from_millis(50);
/// Work that is blocked, as on a pipe, cannot see its flag. After this long it is left to end alone.
const PATIENCE: Duration = Duration::from_millis(700);
/// What a main thread has on Linux, so that the library has the room that it has in the program.
const STACK_BYTES: usize = 8 << 20;

/// How far some work has come.
#[derive(Clone, Copy)]
pub struct Step {
    pub stage: &'static str,
    pub done: u64,
    pub total: Option<u64>,
}

/// How work is stopped, and tells of its progress.
#[derive(Clone, Default)]
pub struct Watch {
    pub cancel: CancelFlag,
    step: Arc<Mutex<Option<Step>>>,
}

impl Watch {
    pub fn report(&self, step: Step) {
        *self.step.lock() = Some(step);
    }

    /// For the library's `progress` methods.
    pub fn reporter(&self) -> impl Fn(Progress) + Send + Sync + use<> {
        let watch = self.clone();
        move |Progress { stage, done, total, .. }| {
            let stage = match stage {
                Stage::Reading => "reading",
                Stage::Encoding => "encoding",
                Stage::Writing => "writing",
                Stage::Removing => "removing",
                Stage::Pairing => "pairing",
                Stage::Searching => "searching",
                _ => "working",
            };
            watch.report(Step { stage, done, total });
        }
    }

    pub fn check(&self) -> Result<()> {
        if self.cancel.is_cancelled() { Err(hazedb::Error::Cancelled.into()) } else { Ok(()) }
    }
}

/// Runs work that may be long. `progress` is the value of the package's keyword of that name.
pub fn run<T: Send + 'static>(
    progress: &Bound<'_, PyAny>,
    work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
) -> Result<T> {
    let watch = Watch::default();
    let (sender, mut outcome) = mpsc::channel();
    let workers_watch = watch.clone();
    let worker = move || sender.send(guarded(|| work(&workers_watch))).is_ok();
    thread::Builder::new().stack_size(STACK_BYTES).spawn(worker).map_err(PyErr::from)?;

    let py = progress.py();
    let mut display = Display { setting: progress, shown: None };
    loop {
        match receive(py, &mut outcome, TICK) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(InternalError::new_err("the work ended without a result").into());
            }
        }
        let step = *watch.step.lock();
        if let Err(interruption) = py.check_signals().and_then(|()| display.show(step)) {
            watch.cancel.cancel();
            let _ = receive(py, &mut outcome, PATIENCE);
            return Err(interruption.into());
        }
    }
}

/// Runs work that is usually short, and changes nothing, so that it can be begun twice.
pub fn run_in_place<T: Send + 'static>(
    progress: &Bound<'_, PyAny>,
    work: impl Fn(&Watch) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    #[cfg(unix)]
    if let Some(alarm) = crate::signals::Alarm::set(progress.py())? {
        let watch = Watch { cancel: alarm.flag(), step: Arc::default() };
        let py = progress.py();
        let outcome = py.check_signals().map(|()| py.detach(|| guarded(|| work(&watch))));
        drop(alarm);
        match outcome? {
            // If the signal's handler raises nothing, the work is still wanted.
            Err(_) if watch.cancel.is_cancelled() => py.check_signals()?,
            result => return result,
        }
    }
    run(progress, work)
}

fn receive<T: Send>(
    py: Python<'_>,
    outcome: &mut Receiver<T>,
    limit: Duration,
) -> std::result::Result<T, RecvTimeoutError> {
    py.detach(move || outcome.recv_timeout(limit))
}

fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        Err(InternalError::new_err(format!("hazedb has a fault: {}", text_of(&*panic))).into())
    })
}

fn text_of(panic: &(dyn Any + Send)) -> &str {
    let literal = panic.downcast_ref::<&str>().copied();
    literal.or(panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("a thread panicked")
}

/// The package's `Display`, which is made only for work that outlasts a tick.
struct Display<'a, 'py> {
    setting: &'a Bound<'py, PyAny>,
    shown: Option<Bound<'py, PyAny>>,
}

impl Display<'_, '_> {
    fn show(&mut self, step: Option<Step>) -> PyResult<()> {
        let shown = match &mut self.shown {
            Some(shown) => shown,
            none => {
                let module = self.setting.py().import("hazedb._progress")?;
                none.insert(module.call_method1("Display", (self.setting,))?)
            }
        };
        let step = step.unwrap_or(Step { stage: "working", done: 0, total: None });
        shown.call_method1("show", (step.stage, step.done, step.total)).map(drop)
    }
}

impl Drop for Display<'_, '_> {
    fn drop(&mut self) {
        if let Some(shown) = &self.shown {
            // The work's own outcome matters more than a line that stays on the screen.
            let _ = shown.call_method0("clear");
        }
    }
}
