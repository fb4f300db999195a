//! An open file.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Builder, Info, Objects, OpenOptions, Transaction, objects};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::object::Object;
use crate::storage::{Snapshot, Store, View};

/// An open index file. It is `Send` and `Sync`: threads share it, and its buffer pool, by reference.
pub struct Database {
    pub(super) store: Arc<Store>,
    pub(super) options: OpenOptions,
    /// The state that a handle from [`Database::snapshot`] is held to.
    pinned: Option<Arc<Snapshot>>,
}

impl Database {
    /// Writes the objects to a new file and opens it. [`Builder`] has more options.
    pub fn build(
        path: impl AsRef<Path>,
        objects: impl IntoIterator<Item = Object>,
    ) -> Result<Database> {
        Builder::new(path).build(objects)
    }

    /// Opens a file for queries. [`OpenOptions`] has more options.
    pub fn open(path: impl AsRef<Path>) -> Result<Database> {
        OpenOptions::new().open(path)
    }

    /// Opens a file for queries and changes, and locks everyone else out of it.
    pub fn open_writable(path: impl AsRef<Path>) -> Result<Database> {
        OpenOptions::new().writable(true).open(path)
    }

    pub(super) fn new(store: Store, options: OpenOptions) -> Result<Database> {
        Catalog::of(&store.snapshot()).validate()?;
        Ok(Database { store: Arc::new(store), options, pinned: None })
    }

    /// Begins a set of changes, once any other transaction has ended. Queries go on meanwhile.
    ///
    /// A thread that already has one open would wait for itself for ever.
    pub fn transaction(&self) -> Result<Transaction<'static>> {
        Transaction::begin(self.writable_store()?)
    }

    /// A read-only handle whose queries all see the file as it is now, whatever is committed later.
    ///
    /// A single query needs none, since it always sees one state. Pages that a snapshot can reach
    /// are not reused, so the file grows under updates for as long as one is kept.
    pub fn snapshot(&self) -> Database {
        let (store, options) = (Arc::clone(&self.store), self.options.clone());
        Database { store, options, pinned: Some(self.state()) }
    }

    /// Every object, one at a time, in the file's order.
    pub fn objects(&self) -> Objects {
        Objects::new(self.view())
    }

    /// The object with this id, if there is one. It reads a few pages besides the object's own.
    ///
    /// ```
    /// # use hazedb::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.haze");
    /// let mast = Object::point("mast", [3.0, 4.0])?;
    /// let database = Database::build(&path, [mast.clone()])?;
    /// assert_eq!(database.get("mast")?, Some(mast));
    /// assert_eq!(database.get("tower")?, None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn get(&self, id: &str) -> Result<Option<Object>> {
        objects::get(self.view(), id)
    }

    /// What the file holds. This reads no page.
    pub fn info(&self) -> Info {
        Info::of(&self.state())
    }

    /// Empties the buffer pool, so that the next query starts cold. The operating system's own
    /// cache is left as it is.
    pub fn clear_pool(&self) {
        self.store.clear_pool();
    }

    pub(super) fn state(&self) -> Arc<Snapshot> {
        self.pinned.clone().unwrap_or_else(|| self.store.snapshot())
    }

    pub(super) fn writable_store(&self) -> Result<&Arc<Store>> {
        match self.pinned {
            Some(_) => Err(Error::ReadOnly { path: self.store.path().to_owned() }),
            None => Ok(&self.store),
        }
    }

    pub(super) fn view(&self) -> View {
        View {
            store: Arc::clone(&self.store),
            snapshot: self.state(),
            tracing: self.options.trace_pages,
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.store.path()).finish_non_exhaustive()
    }
}
