//! File locks between processes: many readers, or one writer.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use super::path::FilePath;
use crate::error::{Error, Result};

/// The process that opened a file. A forked child gets copies of its parent's handles, and must
/// leave the parent's locks and files alone.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Process {
    id: u32,
}

impl Process {
    pub fn current() -> Process {
        Process { id: std::process::id() }
    }

    pub fn is_current(self) -> bool {
        self == Process::current()
    }
}

pub(crate) struct LockedFile {
    file: File,
    pub writable: bool,
    pub(super) holder: Process,
}

impl LockedFile {
    pub fn open(path: &FilePath, writable: bool) -> Result<LockedFile> {
        let failed = || Error::io("open", path.given());
        loop {
            // Opening a pipe would wait for its other end.
            if !path.absolute().metadata().map_err(failed())?.is_file() {
                return Err(Error::NotADatabase { path: path.given().to_owned() });
            }
            let file = File::options().read(true).write(writable).open(path.absolute());
            let locked = LockedFile::new(file.map_err(failed())?, path.given(), writable)?;
            // A compaction may have replaced the file before the lock was won.
            if is_at(&locked.file, path.absolute()).map_err(failed())? {
                return Ok(locked);
            }
        }
    }

    pub fn new(file: File, path: &Path, writable: bool) -> Result<LockedFile> {
        let outcome = if writable { file.try_lock() } else { file.try_lock_shared() };
        match outcome {
            Ok(()) => Ok(LockedFile { file, writable, holder: Process::current() }),
            Err(TryLockError::WouldBlock) => {
                let by_writer = !writable || file.try_lock_shared().is_err();
                Err(Error::Locked { path: path.to_owned(), by_writer })
            }
            Err(TryLockError::Error(cause)) => Err(Error::io("lock", path)(cause)),
        }
    }

    /// False in a forked child.
    pub fn is_held_here(&self) -> bool {
        self.holder.is_current()
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

/// Closing is not enough: a child process that is being started shares the lock for a moment.
impl Drop for LockedFile {
    fn drop(&mut self) {
        if self.is_held_here() {
            let _ = self.file.unlock();
        }
    }
}

/// Whether `path` leads to this open file.
pub(super) fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    match is_same_file(file, path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        outcome => outcome,
    }
}

#[cfg(unix)]
fn is_same_file(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let open = file.metadata()?;
    let named = path.metadata()?;
    Ok(open.dev() == named.dev() && open.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_same_file(file: &File, path: &Path) -> io::Result<bool> {
    use same_file::Handle;
    Ok(Handle::from_file(file.try_clone()?)? == Handle::from_path(path)?)
}
