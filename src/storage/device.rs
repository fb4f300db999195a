//! Positioned reads and writes. Nothing is written through the map, so a full disk is an error
//! and not a signal.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// All that a transaction, a build or a sort does to a file, so that tests can make it fail.
pub(crate) trait Device: Send + Sync {
    fn read(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()>;

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    fn set_len(&self, bytes: u64) -> io::Result<()>;

    /// Makes everything before it durable, the length included.
    fn sync(&self) -> io::Result<()>;

    /// Like `sync`, and the owner and permissions too.
    fn sync_all(&self) -> io::Result<()>;
}

impl Device for File {
    fn read(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        read_at(self, offset, bytes)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        write_at(self, offset, bytes)
    }

    fn set_len(&self, bytes: u64) -> io::Result<()> {
        File::set_len(self, bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn sync_all(&self) -> io::Result<()> {
        File::sync_all(self)
    }
}

/// The device of a file in a folder.
#[cfg(not(test))]
pub(super) fn over(file: File, _folder: &Path) -> Arc<dyn Device> {
    Arc::new(file)
}

#[cfg(test)]
pub(super) use super::faults::device as over;

/// A new file without a name, so that nothing is left behind.
pub(crate) fn temporary_file(folder: &Path) -> io::Result<Arc<dyn Device>> {
    Ok(over(tempfile::tempfile_in(folder)?, folder))
}

#[cfg(unix)]
pub(crate) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(not(unix))]
pub(crate) fn read_at(mut file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Read::read_exact(&mut file, bytes)
}

#[cfg(not(unix))]
fn write_at(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Write::write_all(&mut file, bytes)
}
