//! Writing a new file.

use std::path::Path;

use super::construction::{Construction, gathering_memory};
use super::{Database, OpenOptions};
use crate::cancel::CancelFlag;
use crate::columns::ColumnType;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::index::columns::ColumnList;
use crate::index::ids::Uniqueness;
use crate::index::{Catalog, Index, NOTES_BYTES};
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::load::{Input, InputReport, Loaded, Loading, Notes};
use crate::object::Object;
use crate::progress::{OnProgress, Progress};
use crate::spill::Workspace;
use crate::storage::{FilePath, StagedFile};
use crate::threads::Threads;

/// Writes a new index file from any number of objects.
///
/// The file appears under its name only once it is complete and durable, and a build that fails
/// leaves nothing behind. Temporary files go in the same folder.
///
/// ```
/// use hazedb::{Builder, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("line.haze");
/// let objects = (0..1000).map(|i| Object::point(format!("p{i}"), [f64::from(i), 0.0]));
/// let database = Builder::new(&path).memory(64 << 20).try_build(objects)?;
/// assert_eq!(database.info().objects, 1000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Builder<'a> {
    path: FilePath,
    memory: usize,
    force: bool,
    space: Option<Space>,
    indexes: Vec<Index>,
    columns: Vec<(String, ColumnType)>,
    threads: Option<usize>,
    cancel: CancelFlag,
    progress: Box<OnProgress<'a>>,
}

impl<'a> Builder<'a> {
    /// Prepares to write the file at `path`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Builder {
            path: FilePath::new(path.as_ref()),
            memory: DEFAULT_MEMORY,
            force: false,
            space: None,
            indexes: Vec::new(),
            columns: Vec::new(),
            threads: None,
            cancel: CancelFlag::new(),
            progress: Box::new(|_| ()),
        }
    }

    /// Sets the bytes of memory to work in: 256 MiB by default, and at least 1 MiB.
    /// A single object is held whole, even if it is larger.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Allows an existing file to be replaced.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Fixes the space. Otherwise it is the first object's, or the plane if there is none.
    pub fn space(mut self, space: Space) -> Self {
        self.space = Some(space);
        self
    }

    /// Adds an index to the R-tree and the sketches, which every file has.
    pub fn index(mut self, index: Index) -> Self {
        self.indexes.push(index);
        self
    }

    /// Adds a stored column, and fixes its type. Otherwise the [objects' values](Object::with_value)
    /// or [`Input::keep`] bring the columns.
    pub fn column(mut self, name: impl Into<String>, column_type: ColumnType) -> Self {
        self.columns.push((name.into(), column_type));
        self
    }

    /// Sets how many threads work at once: all cores by default. The file does not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Makes the build stop with [`Error::Cancelled`] soon after the flag is set.
    pub fn cancel_flag(mut self, flag: CancelFlag) -> Self {
        self.cancel = flag;
        self
    }

    /// Calls `report` often while the build runs, from one thread at a time.
    pub fn progress(mut self, report: impl FnMut(Progress) + Send + 'a) -> Self {
        self.progress = Box::new(report);
        self
    }

    /// Writes the objects, whose ids must differ, and opens the file.
    pub fn build(self, objects: impl IntoIterator<Item = Object>) -> Result<Database> {
        self.try_build(objects.into_iter().map(Ok))
    }

    /// Like [`Builder::build`], for a source that can fail. Its first error ends the build.
    pub fn try_build<E: From<Error>>(
        mut self,
        objects: impl IntoIterator<Item = Result<Object, E>>,
    ) -> Result<Database, E> {
        let target = self.stage()?;
        let mut objects = objects.into_iter().peekable();
        let first = objects.peek().and_then(|first| first.as_ref().ok());
        let space = first.map_or(Space::Flat(2), Object::space);
        let construction = Construction {
            target: &target,
            catalog: self.catalog(space, first.is_some_and(Object::is_mask))?,
            columns: self.column_list()?,
            notes: &[],
            memory: self.memory,
            workspace: &self.workspace(&target),
            progress: &mut self.progress,
        };
        construction.write_objects(objects, Uniqueness::ToBeChecked)?;
        Ok(OpenOptions::new().publish(target)?)
    }

    /// Writes the objects in some files or record batches, and opens the result.
    pub fn build_from(self, input: &Input) -> Result<(Database, InputReport)> {
        self.build_loaded(|loading| input.load(loading))
    }

    pub(crate) fn build_loaded(
        mut self,
        load: impl FnOnce(Loading<'_, '_>) -> Result<Loaded>,
    ) -> Result<(Database, InputReport)> {
        let target = self.stage()?;
        let workspace = self.workspace(&target);
        let mut loaded = load(Loading {
            remembered: &Notes::default(),
            stored: self.column_list()?,
            memory: gathering_memory(self.memory),
            workspace: &workspace,
            progress: &mut self.progress,
        })?;
        let construction = Construction {
            target: &target,
            catalog: self.catalog(loaded.space(), loaded.holds_masks())?,
            columns: loaded.columns.clone(),
            notes: &loaded.notes.clone().encode(NOTES_BYTES),
            memory: self.memory,
            workspace: &workspace,
            progress: &mut self.progress,
        };
        construction.write_loaded(&mut loaded)?;
        Ok((OpenOptions::new().publish(target)?, loaded.into_build_report()))
    }

    /// Finds what can fail before any input is read.
    fn stage(&self) -> Result<StagedFile> {
        check_memory(self.memory).map_err(Error::argument)?;
        self.catalog(Space::Flat(1), false)?;
        StagedFile::create(&self.path, self.force)
    }

    fn catalog(&self, objects_space: Space, of_masks: bool) -> Result<Catalog> {
        let catalog = Catalog::new(self.space.unwrap_or(objects_space), &self.indexes)?;
        if of_masks { catalog.of_masks() } else { Ok(catalog) }
    }

    fn column_list(&self) -> Result<ColumnList> {
        let mut list = ColumnList::default();
        for (name, column_type) in &self.columns {
            list.declare(name, Some(*column_type)).map_err(Error::argument)?;
        }
        Ok(list)
    }

    fn workspace(&self, target: &StagedFile) -> Workspace {
        Workspace {
            threads: Threads::new(self.threads),
            cancel: self.cancel.clone(),
            ..Workspace::new(target.folder())
        }
    }
}
