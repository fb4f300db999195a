//! Changing a file.

use std::marker::PhantomData;
use std::sync::Arc;

use parking_lot::Mutex;

use super::construction::gathering_memory;
use super::insertion::{Insertion, REMOVALS_AT_ONCE};
use crate::cancel::CancelFlag;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::index::columns::ColumnEdits;
use crate::index::ids::{Finder, Numbers};
use crate::index::update::{self, Removals};
use crate::index::{Catalog, NOTES_BYTES, Number};
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::load::{IdType, Input, InputReport, Loaded, Loading, Notes};
use crate::object::Object;
use crate::progress::{OnProgress, Progress};
use crate::query::Selection;
use crate::spill::Workspace;
use crate::storage::{Edit, Store};
use crate::threads::Threads;

/// Changes that take effect together, in every index of the file, or not at all.
///
/// Queries see none of them before [`Transaction::commit`]. Dropping the transaction rolls it back.
/// An object or id that is refused leaves the transaction as it was; after any other error it can
/// only be dropped.
///
/// A transaction borrows nothing, and its lifetime parameter is only a marker. It can move to
/// another thread and outlive its [`Database`](crate::Database), whose lock it keeps until it ends.
///
/// ```
/// use hazedb::{Database, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// Database::build(&path, [Object::point("old", [0.0, 0.0])?])?;
///
/// let database = Database::open_writable(&path)?;
/// let mut transaction = database.transaction()?;
/// transaction.insert(&Object::point("new", [1.0, 1.0])?)?;
/// transaction.delete("old")?;
/// transaction.commit()?;
/// assert_eq!(database.objects().next().unwrap()?.id(), "new");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing changes until the transaction is committed"]
pub struct Transaction<'a> {
    edit: Edit,
    catalog: Catalog,
    /// A type that holds every id so far.
    id_type: IdType,
    removals: Removals,
    columns: ColumnEdits,
    store: Arc<Store>,
    memory: usize,
    threads: Option<usize>,
    /// The mutex lets the transaction be `Sync`, though the closure need not be.
    progress: Mutex<Box<OnProgress<'static>>>,
    summary: Commit,
    /// Set while the indexes may disagree with each other.
    broken: bool,
    lifetime: PhantomData<&'a ()>,
}

/// What a committed [`Transaction`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// Objects with a new id.
    pub inserted: u64,
    /// Objects that took the place of one with the same id.
    pub replaced: u64,
    /// Objects removed.
    pub deleted: u64,
    /// Pages written to the file, the two meta pages included.
    pub pages_written: u64,
    /// Requests for pages of the indexes, of which many may be for the same page.
    pub page_requests: u64,
    /// The file's new [format version](crate::Info::format_version), if it was given something that
    /// its old one cannot hold. Releases that know only the old one refuse the file from then on.
    pub upgraded_to: Option<u32>,
}

impl Transaction<'_> {
    pub(super) fn begin(store: &Arc<Store>) -> Result<Transaction<'static>> {
        let mut edit = Edit::begin(store)?;
        let catalog = Catalog::of(edit.base());
        let notes = Notes::decode(Catalog::notes(edit.base())).unwrap_or_default();
        let columns = ColumnEdits::new(&mut edit, &catalog).map_err(|e| e.in_file(store.path()))?;
        Ok(Transaction {
            edit,
            catalog,
            id_type: notes.id_type,
            removals: Removals::default(),
            columns,
            store: Arc::clone(store),
            memory: DEFAULT_MEMORY,
            threads: None,
            progress: Mutex::new(Box::new(|_| ())),
            summary: Commit::default(),
            broken: false,
            lifetime: PhantomData,
        })
    }

    /// Sets the bytes of memory in which an [`Input`] is sorted: 256 MiB by default.
    /// Changed pages take up to 16 MiB more, and waiting removals 8 MiB for each tree.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Sets how many threads read an [`Input`] at once: all cores by default.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Makes every change and the commit stop with [`Error::Cancelled`] soon after the flag is set.
    /// A commit that has begun to sync goes through.
    pub fn cancel_flag(mut self, flag: CancelFlag) -> Self {
        self.edit.cancel = flag;
        self
    }

    /// Calls `report` often while an [`Input`] is added, from one thread at a time.
    pub fn progress(mut self, report: impl FnMut(Progress) + Send + 'static) -> Self {
        self.progress = Mutex::new(Box::new(report));
        self
    }

    /// Whether an object has this id, with the changes made so far.
    pub fn contains(&mut self, id: &str) -> Result<bool> {
        Ok(self.find(id)?.is_some())
    }

    /// Adds an object, whose id must be new.
    pub fn insert(&mut self, object: &Object) -> Result<()> {
        self.put(object, false)
    }

    /// Adds an object, in place of any with the same id.
    pub fn replace(&mut self, object: &Object) -> Result<()> {
        self.put(object, true)
    }

    /// Removes the object with this id, which must exist.
    pub fn delete(&mut self, id: &str) -> Result<()> {
        let number = self.find(id)?.ok_or_else(|| Error::UnknownId { id: id.to_owned() })?;
        self.remove(&[number])?;
        self.summary.deleted += 1;
        Ok(())
    }

    /// Removes the objects that pass a condition, with the changes made so far. Returns how many.
    pub fn delete_where(&mut self, condition: &Condition) -> Result<u64> {
        self.change(|this| this.columns.flush(&mut this.edit, &mut this.catalog))?;
        let mut deleted = 0;
        let mut from = 0;
        loop {
            let numbers = self.find_passing(condition, from)?;
            let Some(&last) = numbers.last() else { return Ok(deleted) };
            self.remove(&numbers)?;
            self.summary.deleted += numbers.len() as u64;
            deleted += numbers.len() as u64;
            from = u64::from(last) + 1;
        }
    }

    /// Adds the objects in some files or record batches, whose ids must be new.
    ///
    /// For many objects this is far faster than [`Transaction::insert`], since it sorts them in
    /// space and writes each page about once.
    pub fn insert_from(&mut self, input: &Input) -> Result<InputReport> {
        self.put_from(input, false)
    }

    /// Like [`Transaction::insert_from`], in place of any objects with the same ids.
    pub fn replace_from(&mut self, input: &Input) -> Result<InputReport> {
        self.put_from(input, true)
    }

    /// Makes the changes visible and durable: once this returns, not even a power cut undoes them.
    ///
    /// If it fails, the file holds either all of them or none, and must be reopened to tell which.
    pub fn commit(mut self) -> Result<Commit> {
        self.change(|this| this.removals.finish(&mut this.edit, &mut this.catalog))?;
        self.change(|this| this.columns.flush(&mut this.edit, &mut this.catalog))?;
        self.summary.page_requests = self.edit.page_requests();
        let catalog = self.catalog.encode(&self.notes());
        if catalog.version > self.edit.base().meta.version {
            self.summary.upgraded_to = Some(catalog.version);
        }
        let committed = self.catalog.validate().and_then(|()| self.edit.commit(catalog));
        let pages_written = committed.map_err(|e| e.in_file(self.store.path()))?;
        Ok(Commit { pages_written, ..self.summary })
    }

    /// The file's notes, which change only if its ids have outgrown their type.
    fn notes(&self) -> Vec<u8> {
        let stored = Catalog::notes(self.edit.base());
        match Notes::decode(stored) {
            Ok(mut notes) if notes.id_type != self.id_type => {
                notes.id_type = self.id_type;
                notes.encode(NOTES_BYTES)
            }
            _ => stored.to_vec(),
        }
    }

    fn put(&mut self, object: &Object, replace: bool) -> Result<()> {
        self.catalog.expect_fit(object)?;
        let old = self.find(object.id())?;
        if old.is_some() && !replace {
            return Err(Error::KnownId { id: object.id().to_owned() });
        }
        let mut row = Vec::new();
        self.columns.list.append_row_of(object, &mut row)?;
        if let Some(number) = old {
            self.remove(&[number])?;
        }
        self.change(|this| {
            let number = update::insert(&mut this.edit, &mut this.catalog, object)?;
            this.columns.push(&mut this.edit, number, &row)
        })?;
        self.id_type = self.id_type.widened_for(object.id());
        match old {
            Some(_) => self.summary.replaced += 1,
            None => self.summary.inserted += 1,
        }
        Ok(())
    }

    fn put_from(&mut self, input: &Input, may_replace: bool) -> Result<InputReport> {
        let input =
            if self.catalog.holds_masks() { input.clone().mask(true) } else { input.clone() };
        self.put_loaded(may_replace, |loading| input.load(loading))
    }

    /// Makes room for ids that other files have, so that all give theirs back in one type.
    pub(crate) fn widen_ids(&mut self, id_type: IdType) {
        self.id_type = self.id_type.common(id_type);
    }

    pub(crate) fn put_loaded(
        &mut self,
        may_replace: bool,
        load: impl FnOnce(Loading<'_, '_>) -> Result<Loaded>,
    ) -> Result<InputReport> {
        check_memory(self.memory).map_err(Error::argument)?;
        let workspace = Workspace {
            threads: Threads::new(self.threads),
            cancel: self.edit.cancel.clone(),
            ..Workspace::new(self.store.folder())
        };
        let mut loaded = load(Loading {
            remembered: &Notes::decode(Catalog::notes(self.edit.base()))?,
            stored: self.columns.list.clone(),
            memory: gathering_memory(self.memory),
            workspace: &workspace,
            progress: self.progress.get_mut(),
        })?;
        let added = self.change(|this| {
            let insertion = Insertion {
                edit: &mut this.edit,
                catalog: &mut this.catalog,
                id_type: &mut this.id_type,
                removals: &mut this.removals,
                columns: &mut this.columns,
                may_replace,
                memory: this.memory,
                workspace: &workspace,
                progress: this.progress.get_mut(),
            };
            insertion.run(&mut loaded)
        })?;
        self.summary.inserted += added.inserted;
        self.summary.replaced += added.replaced;
        Ok(loaded.into_insert_report())
    }

    fn find(&mut self, id: &str) -> Result<Option<Number>> {
        self.change(|this| Finder::new(&this.catalog).find(&mut this.edit, id))
    }

    /// The next objects that pass, from a number on. Each removal changes the trees, so each call
    /// starts from their roots. It changes nothing, so a condition that is refused spoils nothing.
    fn find_passing(&mut self, condition: &Condition, from: u64) -> Result<Vec<Number>> {
        let Transaction { edit, catalog, store, .. } = self;
        let mut find = || {
            let mut selection = Selection::new(edit, catalog, Some(condition))?;
            let mut all = Numbers::from(catalog, from);
            let mut passing = Vec::new();
            while passing.len() < REMOVALS_AT_ONCE
                && let Some(number) = selection.next(edit, &mut all)?
            {
                passing.push(number);
            }
            Ok(passing)
        };
        find().map_err(|error: Error| error.in_file(store.path()))
    }

    /// The numbers must be in strictly rising order.
    fn remove(&mut self, numbers: &[Number]) -> Result<()> {
        self.change(|this| {
            this.removals.remove(&mut this.edit, &mut this.catalog, numbers)?;
            this.columns.remove(&mut this.edit, &mut this.catalog, numbers)
        })
    }

    fn change<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect_whole()?;
        self.edit.cancel.check()?;
        self.broken = true;
        let outcome = step(self).map_err(|e| e.in_file(self.store.path()))?;
        self.broken = false;
        Ok(outcome)
    }

    fn expect_whole(&self) -> Result<()> {
        if self.broken { Err(Error::RolledBack) } else { Ok(()) }
    }
}
