//! One state of a folder of shards. It holds no file open.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::boundaries::Boundaries;
use super::manifest::Manifest;
use super::sample::Sample;
use super::shard::Shard;
use crate::api::{Database, Info, OpenOptions};
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};

/// The shards that a manifest listed when it was read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Folder {
    pub(super) path: PathBuf,
    pub(super) manifest: Manifest,
    pool_pages: Option<usize>,
}

impl Folder {
    /// Reads the manifest. `pool_pages` is for each shard while it is open.
    pub fn open(path: &Path, pool_pages: Option<usize>) -> Result<Folder> {
        Ok(Folder { path: path.to_owned(), manifest: Manifest::read(path)?, pool_pages })
    }

    /// A lone file as a folder of one shard, to be the second side of a query of pairs.
    pub fn of_file(path: &Path) -> Result<Folder> {
        let database = Database::open(path)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let manifest = Manifest {
            template: name.clone(),
            axes: database.info().space.axes(),
            splits: Boundaries::new(&Sample::for_shards(1), 1),
            shards: vec![Shard::describe(name, &database)?],
            superseded: Vec::new(),
        };
        Ok(Folder { path: path.with_file_name(""), manifest, pool_pages: None })
    }

    /// Each shard's file and its number of objects.
    pub fn shards(&self) -> impl Iterator<Item = (PathBuf, u64)> {
        self.manifest.shards.iter().map(|shard| (self.path.join(&shard.file), shard.state.objects))
    }

    /// What one file of all objects would say of itself, without `pages_by_kind`.
    pub fn info(&self) -> Result<Info> {
        let shards = || self.manifest.shards.iter();
        let mut info = self.template()?.info();
        info.objects = shards().map(|shard| shard.state.objects).sum();
        info.instances = shards().map(|shard| shard.state.components).sum();
        info.pages = shards().map(|shard| shard.state.pages).sum();
        info.continuous = shards().any(|shard| shard.continuous);
        info.pages_by_kind.clear();
        Ok(info)
    }

    /// A file without objects that is otherwise like every shard.
    pub fn template(&self) -> Result<Database> {
        self.open_file(&self.manifest.template)
    }

    /// Opens a shard, and makes sure that it is the one that the manifest lists.
    pub fn shard(&self, number: usize, cancel: &CancelFlag) -> Result<Database> {
        let shard = &self.manifest.shards[number];
        let database = self.open_file(&shard.file)?;
        shard.expect_to_be(&database).map_err(|error| error.in_file(&self.path_of(number)))?;
        Ok(database.cancel_flag(cancel.clone()))
    }

    /// Where a shard is.
    pub fn path_of(&self, number: usize) -> PathBuf {
        self.path.join(&self.manifest.shards[number].file)
    }

    fn open_file(&self, name: &str) -> Result<Database> {
        let options = match self.pool_pages {
            Some(pages) => OpenOptions::new().pool_pages(pages),
            None => OpenOptions::new(),
        };
        match options.open(self.path.join(name)) {
            Err(Error::Io { path, cause, .. })
                if cause.kind() == ErrorKind::NotFound && self.has_dropped(name) =>
            {
                let cause = "a later change of the folder has replaced it; make the query again";
                Err(Error::io("open", &path)(std::io::Error::new(ErrorKind::NotFound, cause)))
            }
            outcome => outcome,
        }
    }

    /// Whether a later change has taken a file off the manifest.
    fn has_dropped(&self, name: &str) -> bool {
        Manifest::read(&self.path).is_ok_and(|now| now.files().all(|file| file != name))
    }
}
