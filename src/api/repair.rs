//! Finding damage, getting objects out of a damaged file, and rewriting a worn one.

use std::path::Path;
use std::sync::Arc;

use super::construction::Construction;
use super::{Database, Info, Objects, objects};
use crate::error::{Damage, Error, Result};
use crate::index::ids::Uniqueness;
use crate::index::{self, Catalog, Salvager};
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::object::Object;
use crate::spill::Workspace;
use crate::storage::{Edit, FilePath, LockedFile, Snapshot, StagedFile, Store};
use crate::table::ObjectColumns;
use crate::threads::Threads;

/// The memory in which a check sorts the indexes' entries.
const CHECK_MEMORY: usize = 32 << 20;

/// What [`Database::check`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckReport {
    /// Faults that cost data or could, in page order. A sound file has none.
    pub damage: Vec<Damage>,
    /// Faults that cost nothing: one damaged meta page, which the next commit mends.
    pub warnings: Vec<Damage>,
}

/// The iterator of [`Database::salvage`].
pub struct Salvage {
    _lock: Store,
    snapshot: Arc<Snapshot>,
    salvager: Salvager,
    found: u64,
}

impl Salvage {
    /// What the file held before it was damaged.
    pub fn info(&self) -> Info {
        Info::of(&self.snapshot)
    }

    /// The columns in which its objects can be written, as [`Database::columns`] finds them.
    pub fn columns(&self) -> Result<ObjectColumns> {
        let mut salvager = Salvager::new(&self.snapshot)?;
        let stored = salvager.columns.list();
        let objects = std::iter::from_fn(|| salvager.next(&self.snapshot));
        objects::columns(&self.info(), stored, objects.map(Ok))
    }

    /// The stored columns that have lost values, which are null in the objects. One that has lost its
    /// name is called `column_1`, `column_2` and so on. Call it once the iterator has ended.
    pub fn damaged_columns(&mut self) -> Vec<String> {
        self.salvager.columns.finish(&self.snapshot)
    }

    /// The objects that have not been returned. Once the iterator has ended, they are lost.
    pub fn missing(&self) -> u64 {
        Catalog::of(&self.snapshot).objects.saturating_sub(self.found)
    }
}

impl Iterator for Salvage {
    type Item = Object;

    fn next(&mut self) -> Option<Object> {
        let object = self.salvager.next(&self.snapshot)?;
        self.found += 1;
        Some(object)
    }
}

impl Database {
    /// Reads the whole file, and checks every checksum, every tree's invariants, that the indexes
    /// agree with the objects, and that no page is leaked or used twice.
    ///
    /// It sorts through the system's folder for temporary files.
    pub fn check(&self) -> Result<CheckReport> {
        let check = || {
            let cancel = self.watch.cancel.clone();
            let workspace = Workspace { cancel, ..Workspace::new(&std::env::temp_dir()) };
            let warnings = self.store.meta_damage()?.into_iter().collect();
            let damage = index::check(&self.state(), CHECK_MEMORY, &workspace)?;
            Ok(CheckReport { damage, warnings })
        };
        check().map_err(|error: Error| error.in_file(self.store.path()))
    }

    /// Every object that can still be read from a file, however damaged or cut short it is,
    /// provided that one meta page is sound.
    pub fn salvage(path: impl AsRef<Path>) -> Result<Salvage> {
        let path = FilePath::new(path.as_ref());
        let open = || {
            let locked = LockedFile::open(&path, false)?;
            // Salvage reads past the pool.
            let pool_pages = 1;
            let store = Store::even_if_cut_short(locked, &path, pool_pages)?;
            let snapshot = store.snapshot();
            Catalog::of(&snapshot).validate()?;
            Ok(Salvage { salvager: Salvager::new(&snapshot)?, snapshot, _lock: store, found: 0 })
        };
        open().map_err(|error: Error| error.in_file(path.given()))
    }

    /// Rewrites the file as a build would, and puts the result in its place atomically.
    ///
    /// This gives back free pages, and restores the order and the tight boxes that updates wear
    /// down. The database must be writable, and the disk needs room for two more copies.
    /// While a transaction is open, it fails with [`Error::TransactionOpen`], and if the file has
    /// lost its name, with [`Error::Replaced`].
    pub fn compact(&mut self) -> Result<()> {
        self.compact_with_memory(DEFAULT_MEMORY)
    }

    /// Like [`Database::compact`], with a budget as in [`Builder::memory`](crate::Builder::memory).
    pub fn compact_with_memory(&mut self, memory: usize) -> Result<()> {
        check_memory(memory).map_err(Error::argument)?;
        let store = self.writable_store()?;
        // Waiting could be for ever, since the caller may hold the open transaction itself.
        let mut edit = Edit::try_begin(store)?;
        let staged = StagedFile::successor(store)?;
        let construction = Construction {
            target: &staged,
            catalog: Catalog::of(edit.base()).emptied(),
            columns: self.column_list()?.emptied(),
            notes: Catalog::notes(edit.base()),
            memory,
            workspace: &Workspace {
                threads: Threads::new(None),
                cancel: self.watch.cancel.clone(),
                ..Workspace::new(staged.folder())
            },
            progress: &mut |progress| self.watch.report(progress),
        };
        construction.write_objects(Objects::new(self.view()), Uniqueness::ToBeChecked)?;
        edit.retire_file();
        self.store = self.options.publish(staged)?.store;
        Ok(())
    }
}
