//! The one writer of a folder, which makes new files count by publishing a manifest.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::manifest::{Manifest, sync_folder};
use super::names::{self, LOCK, MANIFEST};
use super::{Folder, Layout, Written};
use crate::api::Commit;
use crate::error::{Error, Result};
use crate::load::InputReport;
use crate::storage::{FilePath, LockedFile};

/// A build or an update that is under way. Dropping it removes the files that no manifest lists.
pub struct Change {
    path: PathBuf,
    /// What an update starts from.
    base: Option<Folder>,
    has_made_folder: bool,
    lock: LockedFile,
}

/// What a change did.
pub struct Outcome {
    /// The counts of objects and pages.
    pub commit: Commit,
    /// How its input was read, if it had any.
    pub report: Option<InputReport>,
}

impl Change {
    /// Begins to fill a folder, which must hold no shards unless `force` is set.
    pub fn build(path: &Path, force: bool) -> Result<Change> {
        let has_made_folder = match fs::create_dir(path) {
            Ok(()) => true,
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists && path.is_dir() => false,
            Err(cause) => return Err(Error::io("create the folder", path)(cause)),
        };
        let change =
            Change { path: path.to_owned(), base: None, has_made_folder, lock: lock(path)? };
        if !force && path.join(MANIFEST).exists() {
            return Err(Error::AlreadyExists { path: path.to_owned() });
        }
        Ok(change)
    }

    /// Begins to add or delete objects.
    pub fn update(path: &Path) -> Result<Change> {
        // No lock file is left in a folder that holds no shards.
        Manifest::read(path)?;
        let lock = lock(path)?;
        let base = Some(Folder::open(path, None)?);
        Ok(Change { path: path.to_owned(), base, has_made_folder: false, lock })
    }

    /// The state that an update starts from.
    pub fn base(&self) -> Option<&Folder> {
        self.base.as_ref()
    }

    /// Makes the shards count, all at once. `written` has one entry for each, in their order.
    pub fn publish(&self, layout: Option<&Layout>, written: Vec<Written>) -> Result<Outcome> {
        let base = self.base.as_ref().map(|base| &base.manifest);
        let mut manifest = match (layout, base) {
            (Some(layout), _) => layout.manifest(),
            (None, Some(base)) => base.clone(),
            (None, None) => return Err(Error::argument("a build needs an input")),
        };
        let sum = |count: fn(&Written) -> u64| written.iter().map(count).sum::<u64>();
        let is_whole = written.iter().map(|written| written.number).eq(0..manifest.splits.shards())
            && sum(|written| written.fragments) == layout.map_or(0, Layout::fragments);
        if !is_whole {
            let problem = "the scheduler lost or repeated some rows, so nothing was published";
            return Err(Error::damaged(problem).in_file(&self.path));
        }
        let added = sum(|written| written.added);
        let removed = sum(|written| written.removed);
        let pages_written = sum(|written| written.pages_written);
        let commit = match layout {
            Some(_) => Commit { inserted: added - removed, replaced: removed, ..Commit::default() },
            None => Commit { deleted: removed, ..Commit::default() },
        };
        let report = layout.map(|layout| layout.report(added)).transpose()?;

        manifest.shards = written.into_iter().map(|written| written.shard).collect();
        let kept: FxHashSet<&str> = manifest.files().collect();
        let replaced =
            base.into_iter().flat_map(Manifest::files).filter(|file| !kept.contains(file));
        manifest.superseded = replaced.map(str::to_owned).collect();
        // An update that changes nothing need not end the queries that began before the last one.
        if base.is_none() || !manifest.superseded.is_empty() {
            self.expect_new_files(&manifest)?;
            manifest.write(&self.path)?;
        }
        if self.has_made_folder {
            let parent = self.path.join("..");
            sync_folder(&parent)
                .map_err(|cause| Error::NotDurable { path: self.path.clone(), cause })?;
        }
        Ok(Outcome { commit: Commit { pages_written, ..commit }, report })
    }

    /// A worker whose folder is not this one has written where no query will look.
    fn expect_new_files(&self, manifest: &Manifest) -> Result<()> {
        for file in manifest.files() {
            let path = self.path.join(file);
            path.metadata().map_err(Error::io("find on the shared disk", &path))?;
        }
        Ok(())
    }

    /// It goes by the manifest on disk, whatever became of this change.
    fn remove_unlisted_files(&self) -> std::io::Result<()> {
        let manifest = match Manifest::read(&self.path) {
            Ok(manifest) => Some(manifest),
            Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::NotFound => None,
            // Its shards may still be of use.
            Err(_) => return Ok(()),
        };
        let mut listed = FxHashSet::default();
        if let Some(manifest) = &manifest {
            listed.extend(manifest.files().chain(manifest.superseded.iter().map(String::as_str)));
        }
        for entry in self.path.read_dir()? {
            let name = entry?.file_name();
            if name.to_str().is_some_and(|name| names::is_own(name) && !listed.contains(name)) {
                fs::remove_file(self.path.join(name))?;
            }
        }
        if manifest.is_none() && self.has_made_folder {
            fs::remove_file(self.path.join(LOCK))?;
            fs::remove_dir(&self.path)?;
        }
        Ok(())
    }
}

impl Drop for Change {
    fn drop(&mut self) {
        // What stays harms no query, and the next change removes it.
        if self.lock.is_held_here() {
            let _ = self.remove_unlisted_files();
        }
    }
}

fn lock(folder: &Path) -> Result<LockedFile> {
    let path = folder.join(LOCK);
    File::options().append(true).create(true).open(&path).map_err(Error::io("create", &path))?;
    LockedFile::open(&FilePath::new(&path), true)
}
