//! A file that threads share, and that can be closed, opened in another mode, or inherited.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use hazedb::{CancelFlag, Database, OpenOptions};
use parking_lot::{Mutex, MutexGuard};

use crate::errors::{ClosedError, LockedError, Result};
use crate::work::Watch;

/// How long a wait for other threads goes on before it looks at its cancel flag.
const PAUSE: Duration = Duration::from_millis(2);

pub struct Connection {
    pub path: PathBuf,
    pool_pages: Option<usize>,
    state: Mutex<State>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Reading,
    Writing,
    /// Reading through the handle of a parent process that writes, and so keeps all others out.
    Inherited,
    Closed,
}

struct State {
    mode: Mode,
    /// Opened when it is first needed.
    database: Option<Arc<Database>>,
}

/// Keeps the file open for one call.
pub struct Lease {
    database: Arc<Database>,
    is_inherited: bool,
}

impl Connection {
    pub fn new(
        path: PathBuf,
        pool_pages: Option<usize>,
        mode: Mode,
        database: Option<Arc<Database>>,
    ) -> Connection {
        Connection { path, pool_pages, state: Mutex::new(State { mode, database }) }
    }

    /// Calls `work` with the open file. Nothing that it returns may hold on to the file, except a
    /// transaction.
    pub fn with<T>(&self, watch: &Watch, work: impl FnOnce(&Database) -> Result<T>) -> Result<T> {
        let lease = self.lease(watch)?;
        self.expect_current(&lease)?;
        let outcome = work(&lease.database);
        self.expect_current(&lease)?;
        outcome
    }

    /// Waits for the calls of other threads to end, and lets go of the file and its lock.
    pub fn change_mode(&self, mode: Mode, watch: &Watch) -> Result<()> {
        let mut state = self.lock(watch)?;
        if state.mode != Mode::Closed {
            drop(take_when_unused(&mut state, watch)?);
            state.mode = mode;
        }
        Ok(())
    }

    /// Other threads' calls wait meanwhile.
    pub fn compact(&self, memory: Option<usize>, watch: &Watch) -> Result<()> {
        let mut state = self.lock(watch)?;
        self.open(&mut state)?;
        let Some(database) = take_when_unused(&mut state, watch)? else { return Ok(()) };
        let mut database = database.cancel_flag(watch.cancel.clone()).progress(watch.reporter());
        let outcome = match memory {
            Some(bytes) => database.compact_with_memory(bytes),
            None => database.compact(),
        };
        state.database = Some(Arc::new(database.cancel_flag(CancelFlag::new())));
        Ok(outcome?)
    }

    /// The connection for a child that has just been forked. It opens the file for itself if it can.
    ///
    /// The parent's other threads are gone, and what they were using may stay locked for ever.
    pub fn in_child(&self) -> Connection {
        let reading =
            |mode, database| Connection::new(self.path.clone(), self.pool_pages, mode, database);
        let Some(mut state) = self.state.try_lock() else { return reading(Mode::Reading, None) };
        let unused = state.database.take().filter(|database| Arc::strong_count(database) == 1);
        match state.mode {
            Mode::Closed => reading(Mode::Closed, None),
            Mode::Writing | Mode::Inherited if unused.is_some() => reading(Mode::Inherited, unused),
            _ => reading(Mode::Reading, None),
        }
    }

    fn lease(&self, watch: &Watch) -> Result<Lease> {
        let mut state = self.lock(watch)?;
        let is_inherited = state.mode == Mode::Inherited;
        Ok(Lease { database: Arc::clone(self.open(&mut state)?), is_inherited })
    }

    fn lock(&self, watch: &Watch) -> Result<MutexGuard<'_, State>> {
        loop {
            if let Some(state) = self.state.try_lock_for(PAUSE) {
                return Ok(state);
            }
            watch.check()?;
        }
    }

    fn open<'a>(&self, state: &'a mut State) -> Result<&'a Arc<Database>> {
        if state.mode == Mode::Closed {
            let path = self.path.display();
            let problem = format!("the handle of {path} is closed; get another from hazedb.open()");
            return Err(ClosedError::new_err(problem).into());
        }
        match &mut state.database {
            Some(database) => Ok(database),
            none => {
                let mut options = OpenOptions::new().writable(state.mode == Mode::Writing);
                if let Some(pages) = self.pool_pages {
                    options = options.pool_pages(pages);
                }
                Ok(none.insert(Arc::new(options.open(&self.path)?)))
            }
        }
    }

    fn expect_current(&self, lease: &Lease) -> Result<()> {
        if !lease.is_inherited || !lease.database.is_outdated()? {
            return Ok(());
        }
        let problem = format!(
            "the parent process has changed {} since the fork; open it again once that has closed it",
            self.path.display()
        );
        Err(LockedError::new_err(problem).into())
    }
}

fn take_when_unused(state: &mut State, watch: &Watch) -> Result<Option<Database>> {
    while state.database.as_ref().is_some_and(|database| Arc::strong_count(database) > 1) {
        watch.check()?;
        thread::sleep(PAUSE);
    }
    Ok(state.database.take().and_then(Arc::into_inner))
}
