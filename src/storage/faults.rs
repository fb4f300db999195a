//! For tests: sees every change to the files and names in a folder, and makes any of them fail.
//!
//! It goes by folder, so it reaches the temporary files and the threads of a build too.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::device::Device;

/// How much of a failed write reaches the file, as on a full disk.
const TORN_WRITE_BYTES: usize = 40;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operation {
    Write { offset: usize, bytes: Vec<u8> },
    SetLen(usize),
    Sync,
    SyncAll,
    CreateUnnamed,
    Create,
    Link,
    Rename,
    Exchange,
    Remove,
    SyncFolder,
}

/// Is given each operation before it happens, with the number of those before it.
type Judge = Box<dyn FnMut(usize, &Operation) -> io::Result<()> + Send>;

struct Injector {
    judge: Judge,
    log: Vec<Operation>,
}

static INJECTORS: Mutex<Vec<(PathBuf, Arc<Mutex<Injector>>)>> = Mutex::new(Vec::new());

/// Runs `work`, with `judge` deciding each operation in the folder. Returns the operations too.
pub(crate) fn inject<T>(
    folder: &Path,
    judge: impl FnMut(usize, &Operation) -> io::Result<()> + Send + 'static,
    work: impl FnOnce() -> T,
) -> (T, Vec<Operation>) {
    let injector = Arc::new(Mutex::new(Injector { judge: Box::new(judge), log: Vec::new() }));
    INJECTORS.lock().push((folder.to_owned(), Arc::clone(&injector)));
    let outcome = work();
    INJECTORS.lock().retain(|(watched, _)| watched != folder);
    let log = injector.lock().log.clone();
    (outcome, log)
}

fn injector_of(folder: &Path) -> Option<Arc<Mutex<Injector>>> {
    let injectors = INJECTORS.lock();
    let (_, injector) = injectors.iter().find(|(watched, _)| watched == folder)?;
    Some(Arc::clone(injector))
}

impl Injector {
    fn attempt(&mut self, operation: Operation) -> io::Result<()> {
        let outcome = (self.judge)(self.log.len(), &operation);
        self.log.push(operation);
        outcome
    }
}

pub(super) fn attempt(folder: &Path, operation: Operation) -> io::Result<()> {
    match injector_of(folder) {
        Some(injector) => injector.lock().attempt(operation),
        None => Ok(()),
    }
}

pub(super) fn device(file: File, folder: &Path) -> Arc<dyn Device> {
    match injector_of(folder) {
        Some(injector) => Arc::new(Faulty { file, injector }),
        None => Arc::new(file),
    }
}

struct Faulty {
    file: File,
    injector: Arc<Mutex<Injector>>,
}

impl Device for Faulty {
    fn read(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.file.read(offset, bytes)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let operation = Operation::Write { offset: offset as usize, bytes: bytes.to_vec() };
        let outcome = self.injector.lock().attempt(operation);
        let taken = if outcome.is_ok() { bytes.len() } else { bytes.len().min(TORN_WRITE_BYTES) };
        self.file.write(offset, &bytes[..taken])?;
        outcome
    }

    fn set_len(&self, bytes: u64) -> io::Result<()> {
        self.injector.lock().attempt(Operation::SetLen(bytes as usize))?;
        self.file.set_len(bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.injector.lock().attempt(Operation::Sync)
    }

    fn sync_all(&self) -> io::Result<()> {
        self.injector.lock().attempt(Operation::SyncAll)
    }
}
