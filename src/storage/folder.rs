//! All that publishing does to the names in a folder, so that tests can make it fail.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use tempfile::TempPath;

#[cfg(test)]
use super::faults::{self, Operation};
use super::path::folder_of;

/// A file without a name, of which not even a killed process leaves anything behind.
pub(super) fn create_unnamed(folder: &Path) -> io::Result<File> {
    #[cfg(test)]
    faults::attempt(folder, Operation::CreateUnnamed)?;
    system::create_unnamed(folder)
}

/// A file under an unused name. If it is `private`, only its owner can open it.
pub(super) fn create_named(folder: &Path, private: bool) -> io::Result<(File, TempPath)> {
    #[cfg(test)]
    faults::attempt(folder, Operation::Create)?;
    let mut options = File::options();
    options.read(true).write(true).create_new(true);
    if private {
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    with_unused_name(folder, |name| options.open(name))
}

/// Gives a file from [`create_unnamed`] a name, which must be free.
pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::attempt(folder_of(name), Operation::Link)?;
    system::link(file, name)
}

pub(super) fn link_beside(file: &File, neighbour: &Path) -> io::Result<TempPath> {
    let ((), name) = with_unused_name(folder_of(neighbour), |name| link(file, name))?;
    Ok(name)
}

/// Moves a file to a name that must be free.
pub(super) fn rename_to_free(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::attempt(folder_of(to), Operation::Rename)?;
    let mut from = TempPath::try_from_path(from)?;
    from.disable_cleanup(true);
    Ok(from.persist_noclobber(to)?)
}

/// Unlike tempfile's `persist`, the standard library's rename can replace an open file on Windows.
pub(super) fn rename_over(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::attempt(folder_of(to), Operation::Rename)?;
    std::fs::rename(from, to)
}

/// Swaps two files' names atomically.
pub(super) fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::attempt(folder_of(other), Operation::Exchange)?;
    system::exchange(one, other)
}

pub(super) fn remove(name: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::attempt(folder_of(name), Operation::Remove)?;
    std::fs::remove_file(name)
}

/// Makes the folder's names durable, where the file system has a way to ask for that.
pub(super) fn sync(folder: &Path) -> io::Result<()> {
    #[cfg(test)]
    faults::attempt(folder, Operation::SyncFolder)?;
    if !cfg!(unix) {
        return Ok(());
    }
    match File::open(folder)?.sync_all() {
        Err(error) if is_unsupported(&error) => Ok(()),
        outcome => outcome,
    }
}

/// File systems say "invalid argument" of a request that they do not know.
pub(super) fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
}

fn with_unused_name<T>(
    folder: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new().prefix(".hazedb-").make_in(folder, make)?.into_parts())
}

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, RenameFlags};

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create_unnamed(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666))?);
        // Without /proc it could never be given a name.
        descriptor_path(&file).metadata()?;
        Ok(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    pub fn exchange(one: &Path, other: &Path) -> io::Result<()> {
        Ok(rustix::fs::renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create_unnamed(_folder: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn exchange(_one: &Path, _other: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
