//! An open file.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Builder, Info, Objects, OpenOptions, Transaction};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::object::Object;
use crate::query::range::{self, RangeAnswer, RangeEstimate, RangeIds, RangeQuery};
use crate::storage::{Meter, Reader, Snapshot, Store};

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
    pub fn transaction(&self) -> Result<Transaction<'_>> {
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

    /// The objects in a region, with their probabilities.
    ///
    /// It reads the R-tree's pages that the region touches, and the instances near its edge.
    pub fn range(&self, query: &RangeQuery) -> Result<RangeAnswer> {
        self.read(|pages, catalog| range::probabilities(pages, catalog, query))
    }

    /// The same objects as [`Database::range`], without probabilities or order.
    ///
    /// This is cheaper, because an object is verified only while its bounds straddle the threshold.
    ///
    /// ```
    /// # use hazedb::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("a.haze");
    /// let database = Database::build(&path, [Object::from_points("a", [[0.0], [1.0], [5.0]])?])?;
    /// let query = RangeQuery::new(Region::rectangle([0.0], [2.0])?).threshold(0.5);
    /// assert!(database.range_ids(&query)?.iter().eq(["a"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn range_ids(&self, query: &RangeQuery) -> Result<RangeIds> {
        self.read(|pages, catalog| range::ids(pages, catalog, query))
    }

    /// About how many objects [`Database::range`] would return, from index pages alone.
    ///
    /// The methods `Sketch`, `Ui` and `Rtree` can estimate.
    pub fn range_estimate(&self, query: &RangeQuery) -> Result<RangeEstimate> {
        self.read(|pages, catalog| range::estimate(pages, catalog, query))
    }

    /// Every object, one at a time, in the file's order.
    pub fn objects(&self) -> Objects<'_> {
        Objects::new(self, self.state())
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

    fn read<T>(&self, query: impl FnOnce(&mut Reader<'_>, &Catalog) -> Result<T>) -> Result<T> {
        self.read_from(&self.state(), query)
    }

    pub(super) fn read_from<T>(
        &self,
        snapshot: &Snapshot,
        query: impl FnOnce(&mut Reader<'_>, &Catalog) -> Result<T>,
    ) -> Result<T> {
        let mut pages = self.store.reader(snapshot, Meter::new(self.options.trace_pages));
        query(&mut pages, &Catalog::of(snapshot)).map_err(|error| error.in_file(self.store.path()))
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("path", &self.store.path()).finish_non_exhaustive()
    }
}
