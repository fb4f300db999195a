//! A new file that appears under its name whole, or not at all.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::lock::LockedFile;
use crate::error::{Error, Result};

pub(crate) struct StagedFile {
    file: File,
    /// `None` while the file has no name, so that even a killed process leaves nothing behind.
    temporary: Option<TempPath>,
    path: PathBuf,
    replace: bool,
    /// Keeps writers out of the file that is being replaced, whose commits would be lost.
    old: Option<LockedFile>,
}

impl StagedFile {
    pub fn create(path: &Path, replace: bool) -> Result<StagedFile> {
        if !replace && path.symlink_metadata().is_ok() {
            return Err(Error::AlreadyExists { path: path.to_owned() });
        }
        let old = match LockedFile::open(path, false) {
            Err(locked @ Error::Locked { .. }) => return Err(locked),
            other => other.ok(),
        };
        StagedFile::new(path, replace, old)
    }

    /// To replace a file that the caller has locked, with the same owner and permissions.
    pub fn successor(path: &Path) -> Result<StagedFile> {
        let staged = StagedFile::new(path, true, None)?;
        let old = path.metadata().map_err(Error::io("open", path))?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only a privileged user may give a file away, and anyone else may as well own it.
            let _ = fchown(&staged.file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&staged.file, None, Some(old.gid())));
        }
        staged.file.set_permissions(old.permissions()).map_err(Error::io("create", path))?;
        Ok(staged)
    }

    fn new(path: &Path, replace: bool, old: Option<LockedFile>) -> Result<StagedFile> {
        // Renaming over a symbolic link would replace the link, and leave its file as it was.
        let path = if path.is_symlink() { path.canonicalize().ok() } else { None }
            .unwrap_or_else(|| path.to_owned());
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            let cause = io::Error::other("it is not a regular file; choose another name");
            return Err(Error::io("replace", &path)(cause));
        }
        let (file, temporary) = match unnamed::create(folder_of(&path)) {
            Some(file) => (file, None),
            None => beside(&path, |name| File::create_new(name))
                .map(|(file, name)| (file, Some(name)))
                .map_err(Error::io("create", &path))?,
        };
        Ok(StagedFile { file, temporary, path, replace, old })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the contents durable, and then the name.
    pub fn publish(self) -> Result<()> {
        let StagedFile { file, temporary, path, replace, old: _held } = self;
        file.sync_all().map_err(Error::io("sync", &path))?;
        let temporary = match temporary {
            Some(name) => name,
            None => {
                beside(&path, |name| unnamed::link(&file, name))
                    .map_err(Error::io("create", &path))?
                    .1
            }
        };
        let renamed =
            if replace { temporary.persist(&path) } else { temporary.persist_noclobber(&path) };
        renamed.map_err(|failure| match failure.error.kind() {
            io::ErrorKind::AlreadyExists => Error::AlreadyExists { path: path.clone() },
            _ => Error::io("create", &path)(failure.error),
        })?;
        if cfg!(unix) {
            let folder = folder_of(&path);
            File::open(folder).and_then(|f| f.sync_all()).map_err(Error::io("sync", folder))?;
        }
        Ok(())
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a file under an unused name in the folder of `path`.
fn beside<T>(path: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new().prefix(".hazedb-").make_in(folder_of(path), make)?.into_parts())
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        descriptor_path(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
