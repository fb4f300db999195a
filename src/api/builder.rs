//! Writing a new file.

use std::path::Path;

use super::{Database, OpenOptions};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::index::{BulkLoad, Catalog, Index, NOTES_BYTES};
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::load::{Input, InputReport, Notes};
use crate::object::Object;
use crate::progress::{Progress, Stage};
use crate::storage::{Appender, FilePath, StagedFile};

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
    /// What the file is to remember of its input.
    pub(super) notes: Vec<u8>,
    indexes: Vec<Index>,
    masks: bool,
    progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

impl<'a> Builder<'a> {
    /// Prepares to write the file at `path`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Builder {
            path: FilePath::new(path.as_ref()),
            memory: DEFAULT_MEMORY,
            force: false,
            space: None,
            notes: Vec::new(),
            indexes: Vec::new(),
            masks: false,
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

    /// Calls `report` often while the build runs.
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
        self,
        objects: impl IntoIterator<Item = Result<Object, E>>,
    ) -> Result<Database, E> {
        let target = self.stage()?;
        self.publish(target, objects, None)
    }

    /// Writes the objects in some files, and opens the result.
    pub fn build_from(mut self, input: &Input) -> Result<(Database, InputReport)> {
        let target = self.stage()?;
        let mut loaded =
            input.load(&Notes::default(), self.memory, target.folder(), &mut self.progress)?;
        self.space.get_or_insert(loaded.space);
        self.masks = loaded.masks;
        self.notes = loaded.notes.clone().encode(NOTES_BYTES);
        let database = self.publish(target, &mut loaded.objects, Some(loaded.report.rows))?;
        Ok((database, loaded.into_report()))
    }

    /// Finds what can fail before any input is read.
    fn stage(&self) -> Result<StagedFile> {
        check_memory(self.memory).map_err(Error::argument)?;
        Catalog::new(self.space.unwrap_or(Space::Flat(1)), &self.indexes)?;
        StagedFile::create(&self.path, self.force)
    }

    fn publish<E: From<Error>>(
        mut self,
        target: StagedFile,
        objects: impl IntoIterator<Item = Result<Object, E>>,
        instances: Option<u64>,
    ) -> Result<Database, E> {
        let mut objects = objects.into_iter().peekable();
        let first = objects.peek().and_then(|first| first.as_ref().ok());
        let space = self.space.or(first.map(Object::space)).unwrap_or(Space::Flat(2));
        let catalog = Catalog::new(space, &self.indexes)?;
        let catalog = if self.masks || first.is_some_and(Object::is_mask) {
            catalog.of_masks()?
        } else {
            catalog
        };
        self.write(&target, catalog, objects, instances)?;
        Ok(OpenOptions::new().publish(target)?)
    }

    pub(super) fn write<E: From<Error>>(
        &mut self,
        target: &StagedFile,
        catalog: Catalog,
        objects: impl Iterator<Item = Result<Object, E>>,
        instances: Option<u64>,
    ) -> Result<(), E> {
        check_memory(self.memory).map_err(Error::argument)?;
        let mut load = BulkLoad::new(catalog, self.memory, target.folder());
        let mut done = 0;
        for (index, object) in objects.enumerate() {
            let object = object?;
            done += object.len() as u64;
            load.push(object)?;
            if index % 256 == 0 {
                (self.progress)(Progress { stage: Stage::Encoding, done, total: instances });
            }
        }
        let mut pages = Appender::new(target);
        let catalog = load.finish(&mut pages, &mut |done, total| {
            (self.progress)(Progress { stage: Stage::Writing, done, total: Some(total) });
        })?;
        Ok(pages.finish(catalog.encode(&self.notes))?)
    }
}
