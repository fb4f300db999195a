//! File locks between processes: many readers, or one writer.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use crate::error::{Error, Result};

pub(crate) struct LockedFile {
    file: File,
    pub writable: bool,
}

impl LockedFile {
    pub fn open(path: &Path, writable: bool) -> Result<LockedFile> {
        loop {
            // Opening a pipe would wait for its other end.
            if !path.metadata().map_err(Error::io("open", path))?.is_file() {
                return Err(Error::NotADatabase { path: path.to_owned() });
            }
            let file = File::options().read(true).write(writable).open(path);
            let locked = LockedFile::new(file.map_err(Error::io("open", path))?, path, writable)?;
            // A compaction may have replaced the file before the lock was won.
            if is_at(&locked.file, path).map_err(Error::io("open", path))? {
                return Ok(locked);
            }
        }
    }

    pub fn new(file: File, path: &Path, writable: bool) -> Result<LockedFile> {
        match if writable { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => Ok(LockedFile { file, writable }),
            Err(TryLockError::WouldBlock) => {
                let by_writer = !writable || file.try_lock_shared().is_err();
                Err(Error::Locked { path: path.to_owned(), by_writer })
            }
            Err(TryLockError::Error(cause)) => Err(Error::io("lock", path)(cause)),
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

/// Closing is not enough: a child process that is being started shares the lock for a moment.
impl Drop for LockedFile {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let (open, named) = (file.metadata()?, path.metadata()?);
    Ok((open.dev(), open.ino()) == (named.dev(), named.ino()))
}

#[cfg(not(unix))]
fn is_at(_file: &File, _path: &Path) -> io::Result<bool> {
    Ok(true)
}
