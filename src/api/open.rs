//! How a file is opened.

use std::path::Path;

use super::Database;
use crate::error::{Error, Result};
use crate::storage::{FilePath, StagedFile, Store};

/// Options for opening a [`Database`].
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// # Database::build(&path, [Object::point("a", [0.0, 0.0])?])?;
/// let database = OpenOptions::new().pool_pages(64).trace_pages(true).open(&path)?;
/// let answer = database.range(&RangeQuery::new(Region::circle([0.0, 0.0], 1.0)?))?;
/// for request in &answer.cost().trace {
///     println!("page {} ({}), hit: {}", request.page, request.kind, request.hit);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct OpenOptions {
    pub(super) pool_pages: usize,
    pub(super) trace_pages: bool,
    writable: bool,
}

impl Default for OpenOptions {
    fn default() -> Self {
        OpenOptions { pool_pages: 1 << 18, trace_pages: false, writable: false }
    }
}

impl OpenOptions {
    /// The options of [`Database::open`].
    pub fn new() -> OpenOptions {
        OpenOptions::default()
    }

    /// Sets the buffer pool's capacity. The default is 262,144 pages (1 GiB of the file).
    ///
    /// Pages stay in the memory map, so each costs the pool only about 50 bytes of heap.
    pub fn pool_pages(mut self, pages: usize) -> Self {
        self.pool_pages = pages;
        self
    }

    /// Makes each query record its page requests in [`Cost::trace`](crate::Cost::trace).
    pub fn trace_pages(mut self, trace: bool) -> Self {
        self.trace_pages = trace;
        self
    }

    /// Allows changes. A writer has the file to itself, while readers share it; either holds its
    /// lock until it is dropped.
    pub fn writable(mut self, writable: bool) -> Self {
        self.writable = writable;
        self
    }

    /// Opens the file, reading only its two meta pages.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        let path = path.as_ref();
        if self.pool_pages == 0 {
            return Err(Error::argument("the buffer pool must hold at least 1 page"));
        }
        Store::open(&FilePath::new(path), self.writable, self.pool_pages)
            .and_then(|store| Database::new(store, self.clone()))
            .map_err(|error| error.in_file(path))
    }

    /// Gives a finished file its name, and opens it.
    pub(super) fn publish(&self, staged: StagedFile) -> Result<Database> {
        let store = staged.publish(self.writable, self.pool_pages)?;
        Database::new(store, self.clone())
    }
}
