//! A new file that appears under its name whole, or not at all.
//!
//! Much can happen to a name while a file is being written. So whatever has the name is locked and
//! verified at the moment of publishing, and both files stay locked until the change is durable.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use super::device::{self, Device};
use super::lock::{LockedFile, Process, is_at};
use super::path::{FilePath, folder_of};
use super::store::Store;
use super::{attributes, folder};
use crate::error::{Error, Result};

/// How often publishing starts again because the name has just changed hands.
const MAX_ATTEMPTS: usize = 8;

pub(crate) struct StagedFile {
    file: File,
    device: Arc<dyn Device>,
    /// A name that is removed on drop. `None` while the file has no name at all.
    temporary: Option<TempPath>,
    path: FilePath,
    folder: PathBuf,
    replaces: Replaces,
    creator: Process,
}

#[derive(Clone)]
enum Replaces {
    Nothing,
    /// Any file that no writer has open. The one that had the name at the start stays locked,
    /// since commits to it would be in vain.
    AnyFile {
        _first: Option<Arc<LockedFile>>,
    },
    /// Only the file of this store, which has the writer's lock.
    Only(Arc<Store>),
}

#[derive(PartialEq)]
enum PublishOutcome {
    Published,
    /// The name was not in the state expected, and is left as it was found.
    NameChanged,
}

impl StagedFile {
    pub fn create(path: &FilePath, replace: bool) -> Result<StagedFile> {
        if replace {
            let first = lock_if_present(path)?.map(Arc::new);
            return StagedFile::new(path, Replaces::AnyFile { _first: first });
        }
        if path.absolute().symlink_metadata().is_ok() {
            return Err(Error::AlreadyExists { path: path.given().to_owned() });
        }
        StagedFile::new(path, Replaces::Nothing)
    }

    /// To replace the file of a writable store, and no other.
    pub fn successor(store: &Arc<Store>) -> Result<StagedFile> {
        store.expect_at_its_path()?;
        StagedFile::new(&store.path, Replaces::Only(Arc::clone(store)))
    }

    fn new(path: &FilePath, replaces: Replaces) -> Result<StagedFile> {
        let failed = || Error::io("create", path.given());
        let name = path.follow_links().map_err(failed())?;
        let folder = folder_of(&name).to_owned();
        let (file, temporary) = match folder::create_unnamed(&folder) {
            Ok(file) => (file, None),
            Err(_) => {
                // The file that it is to replace may be closed to others.
                let private = name.exists();
                let (file, name) = folder::create_named(&folder, private).map_err(failed())?;
                (file, Some(name))
            }
        };
        Ok(StagedFile {
            device: device::over(file.try_clone().map_err(failed())?, &folder),
            file,
            temporary,
            path: path.clone(),
            folder,
            replaces,
            creator: Process::current(),
        })
    }

    pub(super) fn device(&self) -> &Arc<dyn Device> {
        &self.device
    }

    /// For messages.
    pub fn path(&self) -> &Path {
        self.path.given()
    }

    /// Where temporary files go.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Makes the contents durable and then the name, and returns the file open.
    ///
    /// After any error but [`Error::NotDurable`], the name has what it had before.
    pub fn publish(mut self, writable: bool, pool_pages: usize) -> Result<Store> {
        if !self.creator.is_current() {
            return Err(Error::Forked { path: self.path().to_owned() });
        }
        self.sync()?;
        // Opening comes first, so that it cannot fail afterwards and no writer can slip in.
        let file = self.file.try_clone().map_err(Error::io("open", self.path()))?;
        let locked = LockedFile::new(file, self.path(), writable)?;
        let store = Store::over(locked, &self.path, pool_pages)?;
        for _ in 0..MAX_ATTEMPTS {
            if self.attempt()? == PublishOutcome::Published {
                return Ok(store);
            }
        }
        Err(Error::Replaced { path: self.path().to_owned() })
    }

    fn attempt(&mut self) -> Result<PublishOutcome> {
        // Renaming over a symbolic link would replace the link, and leave its file as it was.
        let target = self.path.follow_links().map_err(Error::io("create", self.path()))?;
        match self.replaces.clone() {
            Replaces::Nothing => {
                let name = self.path.absolute().to_owned();
                if self.take_free_name(&name)? == PublishOutcome::NameChanged {
                    return Err(Error::AlreadyExists { path: self.path().to_owned() });
                }
                Ok(PublishOutcome::Published)
            }
            Replaces::AnyFile { .. } => match lock_if_present(&self.path)? {
                Some(old) => self.replace(old.file(), &target),
                None => self.take_free_name(&target),
            },
            Replaces::Only(store) => {
                store.expect_at_its_path()?;
                self.replace(store.locked.file(), &target)
            }
        }
    }

    fn take_free_name(&mut self, name: &Path) -> Result<PublishOutcome> {
        let named = match &self.temporary {
            Some(temporary) => folder::rename_to_free(temporary, name),
            None => folder::link(&self.file, name),
        };
        match named {
            Ok(()) => {}
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                return Ok(PublishOutcome::NameChanged);
            }
            Err(cause) => return Err(Error::io("create", self.path())(cause)),
        }
        self.sync_name_or_undo(name, || folder::remove(name))
    }

    /// Takes the place of `old`, which is locked and should have the name.
    fn replace(&mut self, old: &File, name: &Path) -> Result<PublishOutcome> {
        let given = self.path().to_owned();
        let failed = || Error::io("replace", &given);
        attributes::copy(old, &self.file).map_err(Error::io("keep the permissions of", &given))?;
        self.sync()?;
        let temporary = self.temporary_name(name).map_err(failed())?;
        if !is_at(old, name).map_err(failed())? {
            return Ok(PublishOutcome::NameChanged);
        }
        // An exchange shows which file it displaced, and can be undone. A rename does neither.
        match folder::exchange(&temporary, name) {
            Ok(()) => {}
            Err(cause) if folder::is_unsupported(&cause) => {
                folder::rename_over(&temporary, name).map_err(failed())?;
                return self.sync_name_or_undo(name, || Err(ErrorKind::Unsupported.into()));
            }
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                return Ok(PublishOutcome::NameChanged);
            }
            Err(cause) => return Err(failed()(cause)),
        }
        if !matches!(is_at(old, &temporary), Ok(true)) {
            self.put_back(&temporary, name)?;
            return Ok(PublishOutcome::NameChanged);
        }
        self.sync_name_or_undo(name, || folder::exchange(&temporary, name))
    }

    fn temporary_name(&mut self, beside: &Path) -> io::Result<PathBuf> {
        if let Some(name) = &self.temporary {
            return Ok(name.to_path_buf());
        }
        let name = folder::link_beside(&self.file, beside)?;
        Ok(self.temporary.insert(name).to_path_buf())
    }

    /// Returns the name to a file that took it in the instant before the exchange.
    fn put_back(&mut self, displaced: &Path, name: &Path) -> Result<()> {
        if let Err(cause) = folder::exchange(displaced, name) {
            self.keep_temporary_name();
            let advice = format!("{cause}; move it back to {}", self.path().display());
            return Err(Error::io("restore the name of", displaced)(io::Error::other(advice)));
        }
        folder::sync(folder_of(name)).map_err(Error::io("sync the folder of", self.path()))
    }

    /// A name that cannot be made durable is given up again, so that failure means no change.
    fn sync_name_or_undo(
        &self,
        name: &Path,
        undo: impl FnOnce() -> io::Result<()>,
    ) -> Result<PublishOutcome> {
        let Err(cause) = folder::sync(folder_of(name)) else {
            return Ok(PublishOutcome::Published);
        };
        let lost_the_name = matches!(is_at(&self.file, name), Ok(false));
        if !lost_the_name && undo().is_err() {
            return Err(Error::NotDurable { path: self.path().to_owned(), cause });
        }
        // The first failure is the one to report.
        let _ = folder::sync(folder_of(name));
        Err(Error::io("sync the folder of", self.path())(cause))
    }

    fn sync(&self) -> Result<()> {
        self.device.sync_all().map_err(Error::io("sync", self.path()))
    }

    fn keep_temporary_name(&mut self) {
        if let Some(name) = &mut self.temporary {
            name.disable_cleanup(true);
        }
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if !self.creator.is_current() {
            self.keep_temporary_name();
        }
    }
}

/// Keeps writers out of the file that has the name. Readers may stay, and go on with the old file.
fn lock_if_present(path: &FilePath) -> Result<Option<LockedFile>> {
    match LockedFile::open(path, false) {
        Ok(locked) => Ok(Some(locked)),
        Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(Error::NotADatabase { .. }) => {
            let cause = io::Error::other("it is not a regular file; choose another name");
            Err(Error::io("replace", path.given())(cause))
        }
        // A file that cannot be locked may have a writer.
        Err(Error::Io { cause, .. }) => Err(Error::io("lock and replace", path.given())(cause)),
        Err(error) => Err(error),
    }
}
