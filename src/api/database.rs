//! An open file.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Builder, Info, Objects, OpenOptions, Transaction, objects};
use crate::cancel::CancelFlag;
use crate::columns::StoredColumn;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::index::columns::{ColumnList, RowReader};
use crate::index::ids::Finder;
use crate::index::records::Records;
use crate::object::Object;
use crate::progress::Progress;
use crate::query::{self, BoundingBox, Reader};
use crate::storage::{Access, Pool, Snapshot, Store, View};
use crate::table::ObjectColumns;
use crate::threads::Threads;
use crate::watch::Watch;

/// An open index file. It is `Send` and `Sync`: threads share it, and its buffer pool, by reference.
pub struct Database {
    pub(super) store: Arc<Store>,
    pub(super) options: OpenOptions,
    /// The state that a handle from [`Database::snapshot`] is held to.
    pinned: Option<Arc<Snapshot>>,
    /// A pool that serves only this handle, which is then pinned.
    own_pool: Option<Arc<Pool>>,
    pub(super) watch: Watch,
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
        Ok(Database {
            store: Arc::new(store),
            options,
            pinned: None,
            own_pool: None,
            watch: Watch::default(),
        })
    }

    /// Begins a set of changes, once any other transaction has ended. Queries go on meanwhile.
    ///
    /// A thread that already has one open would wait for itself for ever.
    pub fn transaction(&self) -> Result<Transaction<'static>> {
        Ok(Transaction::begin(self.writable_store()?)?.cancel_flag(self.watch.cancel.clone()))
    }

    /// A read-only handle whose queries all see the file as it is now, whatever is committed later.
    ///
    /// A single query needs none, since it always sees one state. Pages that a snapshot can reach
    /// are not reused, so the file grows under updates for as long as one is kept.
    pub fn snapshot(&self) -> Database {
        Database {
            store: Arc::clone(&self.store),
            options: self.options.clone(),
            pinned: Some(self.state()),
            own_pool: None,
            watch: self.watch.clone(),
        }
    }

    /// A snapshot whose queries start cold, and leave the shared pool as it is.
    pub(super) fn with_empty_pool(&self) -> Database {
        Database { own_pool: Some(Arc::new(Pool::new(self.options.pool_pages))), ..self.snapshot() }
    }

    /// A snapshot that goes on using this handle's pool.
    pub(super) fn pinned(&self) -> Database {
        Database { own_pool: self.own_pool.clone(), ..self.snapshot() }
    }

    pub(super) fn has_own_pool(&self) -> bool {
        self.own_pool.is_some()
    }

    /// The threads of a query that asks for so many. A trace needs one, to be in the pool's order.
    pub(super) fn thread_count(&self, asked: Option<usize>) -> usize {
        Threads::resolve(asked.or(self.options.trace_pages.then_some(1)))
    }

    /// Makes all work through this handle stop with [`Error::Cancelled`] soon after the flag is set.
    /// Its later snapshots, batches and transactions share the flag.
    ///
    /// To cancel one query among several, give the flag to a snapshot:
    ///
    /// ```
    /// # use hazedb::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.haze");
    /// let database = Database::build(&path, [Object::point("a", [0.0])?])?;
    /// let flag = CancelFlag::new();
    /// let watched = database.snapshot().cancel_flag(flag.clone());
    /// flag.cancel();
    /// assert!(matches!(watched.join(None, &JoinQuery::new(1.0)), Err(Error::Cancelled)));
    /// assert!(database.join(None, &JoinQuery::new(1.0)).is_ok());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn cancel_flag(mut self, flag: CancelFlag) -> Database {
        self.watch.cancel = flag;
        self
    }

    /// Calls `report` often, from any thread, while a join, a match, a count, a query of many
    /// regions or a compaction runs through this handle or its later snapshots.
    #[must_use]
    pub fn progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Database {
        self.watch.on_progress = Some(Arc::new(report));
        self
    }

    /// Sets [`OpenOptions::trace_pages`] for this handle and its later snapshots.
    #[must_use]
    pub fn trace_pages(mut self, trace: bool) -> Database {
        self.options.trace_pages = trace;
        self
    }

    /// Every object with its stored values, one at a time, in the file's order.
    pub fn objects(&self) -> Objects {
        Objects::new(self.view())
    }

    /// Like [`Database::objects`], for those that pass a condition.
    pub fn objects_where(&self, condition: &Condition) -> Result<Objects> {
        self.objects().passing(condition)
    }

    /// The columns that the file stores with its objects. It reads a page for each hundred or so.
    pub fn stored_columns(&self) -> Result<Vec<StoredColumn>> {
        Ok(self.column_list()?.summaries())
    }

    pub(crate) fn column_list(&self) -> Result<ColumnList> {
        self.read(|pages, catalog| ColumnList::read(pages, catalog))
    }

    /// The columns in which the file's objects can be written. If it has components other than
    /// points, this reads them all.
    pub fn columns(&self) -> Result<ObjectColumns> {
        let snapshot = self.snapshot();
        objects::columns(
            &snapshot.info(),
            snapshot.column_list()?,
            snapshot.objects().without_values(),
        )
    }

    /// A box around all objects, unless there is none. It reads a few pages of the R-tree.
    pub fn bounding_box(&self) -> Result<Option<BoundingBox>> {
        self.read(query::bounding_box)
    }

    /// The object with this id, if there is one. It reads a few pages besides the object's own,
    /// and a few for each stored column.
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
        self.read(|pages, catalog| {
            let Some(number) = Finder::new(catalog).find(pages, id)? else { return Ok(None) };
            let mut object = Records::new(catalog).object(pages, number)?;
            RowReader::of_all(&ColumnList::read(pages, catalog)?).fill(
                pages,
                number,
                &mut object,
            )?;
            Ok(Some(object))
        })
    }

    /// What the file holds. This reads no page.
    pub fn info(&self) -> Info {
        Info::of(&self.state())
    }

    /// Whether the file on disk has had a commit since the state that this handle sees.
    ///
    /// A process that inherits a writer's handle through `fork` can trust a query only if this is
    /// still false afterwards, since its parent reuses pages without knowing of it.
    pub fn is_outdated(&self) -> Result<bool> {
        Ok(self.store.last_commit_on_disk()? != self.state().meta.commit)
    }

    /// Empties the buffer pool, so that the next query starts cold. The operating system's own
    /// cache is left as it is.
    pub fn clear_pool(&self) {
        self.store.clear_pool();
    }

    pub(crate) fn state(&self) -> Arc<Snapshot> {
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
            own_pool: self.own_pool.clone(),
            tracing: self.options.trace_pages,
            watch: self.watch.clone(),
        }
    }

    /// Runs a step that descends the trees of one state of the file.
    pub(crate) fn read<T>(
        &self,
        step: impl FnOnce(&mut Reader<'_>, &Catalog) -> Result<T>,
    ) -> Result<T> {
        self.watch.cancel.check()?;
        let views = [self.view()];
        let catalog = Catalog::of(&views[0].snapshot);
        let mut pages = Reader::new(&views);
        pages.access = Access::Random;
        pages.attempt(|pages| step(pages, &catalog))
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.store.path()).finish_non_exhaustive()
    }
}
