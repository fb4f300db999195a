//! Sets a cancel flag when a signal comes while Python's main thread is in the library.
//!
//! Python writes a byte to its wakeup descriptor for each signal that has a handler. A thread waits
//! for that byte. The caller then lets Python run the handler, which decides whether to stop.

use std::cell::RefCell;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{process, thread};

use hazedb::CancelFlag;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

const NO_DESCRIPTOR: RawFd = -1;

/// Whether an event loop has been seen to use the wakeup descriptor. It must not miss a signal.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

thread_local! {
    static LISTENER: RefCell<Option<Listener>> = const { RefCell::new(None) };
}

/// While this lives, a signal sets its flag.
pub struct Alarm<'py> {
    py: Python<'py>,
    flag: CancelFlag,
    /// False on any thread but the main one, where Python handles no signals.
    is_armed: bool,
}

impl<'py> Alarm<'py> {
    /// `None` if signals cannot be noticed in this way.
    pub fn set(py: Python<'py>) -> PyResult<Option<Alarm<'py>>> {
        if !is_main_thread(py)? {
            return Ok(Some(Alarm { py, flag: CancelFlag::new(), is_armed: false }));
        }
        if IS_TAKEN.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let Ok((descriptor, flag)) = Listener::current() else { return Ok(None) };
        let previous = set_wakeup_descriptor(py, descriptor)?;
        if previous != NO_DESCRIPTOR {
            IS_TAKEN.store(true, Ordering::Relaxed);
            set_wakeup_descriptor(py, previous)?;
            return Ok(None);
        }
        Ok(Some(Alarm { py, flag, is_armed: true }))
    }

    pub fn flag(&self) -> CancelFlag {
        self.flag.clone()
    }
}

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if self.is_armed {
            // It has just been set on this thread, so unsetting it cannot fail.
            let _ = set_wakeup_descriptor(self.py, NO_DESCRIPTOR);
        }
    }
}

fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    static CURRENT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    static MAIN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let current = CURRENT.import(py, "threading", "current_thread")?.call0()?;
    Ok(current.is(MAIN.import(py, "threading", "main_thread")?.call0()?))
}

/// Returns the descriptor that it replaces.
fn set_wakeup_descriptor(py: Python<'_>, descriptor: RawFd) -> PyResult<RawFd> {
    static SET: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    SET.import(py, "signal", "set_wakeup_fd")?.call1((descriptor,))?.extract()
}

/// A thread that sets a flag at the first byte, and ends when this is dropped.
struct Listener {
    /// A forked child has the socket, but not the thread.
    process: u32,
    socket: UnixStream,
    flag: CancelFlag,
}

impl Listener {
    /// The descriptor and the flag of a listener that has heard nothing yet.
    fn current() -> io::Result<(RawFd, CancelFlag)> {
        LISTENER.with_borrow_mut(|current| {
            current.take_if(|old| old.process != process::id() || old.flag.is_cancelled());
            let listener = match current {
                Some(listener) => listener,
                None => current.insert(Listener::start()?),
            };
            Ok((listener.socket.as_raw_fd(), listener.flag.clone()))
        })
    }

    fn start() -> io::Result<Listener> {
        let (socket, mut other_end) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        let flag = CancelFlag::new();
        let listeners_flag = flag.clone();
        thread::Builder::new().spawn(move || {
            while other_end.read_exact(&mut [0]).is_ok() {
                listeners_flag.cancel();
            }
        })?;
        Ok(Listener { process: process::id(), socket, flag })
    }
}
