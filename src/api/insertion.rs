//! The steps of adding a whole input to a file.

use super::construction::staging_memory;
use crate::error::{Error, Result};
use crate::index::columns::ColumnEdits;
use crate::index::ids::Finder;
use crate::index::update::Removals;
use crate::index::{self, Catalog, EncodedObjects, Number, Staging};
use crate::load::{IdType, Loaded};
use crate::message::message;
use crate::progress::{OnProgress, Progress, Stage};
use crate::spill::{Fields, Sorter, Workspace};
use crate::storage::Edit;

/// So many objects are removed in one descent of each tree.
pub(super) const REMOVALS_AT_ONCE: usize = 16 << 10;

pub(super) struct Insertion<'a> {
    pub edit: &'a mut Edit,
    pub catalog: &'a mut Catalog,
    pub id_type: &'a mut IdType,
    pub removals: &'a mut Removals,
    pub columns: &'a mut ColumnEdits,
    pub may_replace: bool,
    pub memory: usize,
    pub workspace: &'a Workspace,
    pub progress: &'a mut OnProgress<'static>,
}

pub(super) struct Added {
    pub inserted: u64,
    pub replaced: u64,
}

impl Insertion<'_> {
    pub fn run(mut self, loaded: &mut Loaded) -> Result<Added> {
        self.columns.list.clone_from(&loaded.columns);
        let mut staging = Staging::new(self.catalog, staging_memory(self.memory), self.workspace)
            .shuffled(loaded.instances());
        let mut old_numbers = Sorter::new(self.memory / 16, self.workspace);
        self.stage(loaded, &mut staging, &mut old_numbers)?;
        let replaced = self.remove(old_numbers)?;
        let inserted = staging.len() - replaced;
        let Insertion { edit, catalog, columns, memory, workspace, progress, .. } = self;
        index::insert_all(edit, catalog, columns, staging, memory, workspace, progress)?;
        Ok(Added { inserted, replaced })
    }

    /// Encodes the objects, and finds the numbers of those that they replace.
    fn stage(
        &mut self,
        loaded: &mut Loaded,
        staging: &mut Staging,
        old_numbers: &mut Sorter,
    ) -> Result<()> {
        let catalog = &*self.catalog;
        let cancel = &self.workspace.cancel;
        let mut finder = Finder::new(catalog);
        let has_row_numbers = loaded.has_row_numbers;
        let total = Some(loaded.instances());
        let mut done = 0;
        loaded.take_objects(
            |encoded: &mut EncodedObjects, object, row| encoded.push(object, row, catalog, cancel),
            |encoded| {
                for id in encoded.ids() {
                    *self.id_type = self.id_type.widened_for(id);
                    let Some(number) = finder.find(self.edit, id)? else { continue };
                    // Row numbers that collide name unrelated objects, which must not be replaced.
                    if has_row_numbers {
                        return Err(known_row_number(id));
                    }
                    if !self.may_replace {
                        return Err(Error::KnownId { id: id.to_owned() });
                    }
                    old_numbers.push(&number.to_be_bytes(), &[])?;
                }
                done += encoded.instances;
                (self.progress)(Progress { stage: Stage::Encoding, done, total });
                staging.store(&encoded)
            },
        )
    }

    /// Removes objects in the order of their numbers, so that neighbours share the writes.
    /// Returns how many they are.
    fn remove(&mut self, numbers: Sorter) -> Result<u64> {
        let mut sorted = numbers.finish(self.memory / 16)?;
        let mut batch = Vec::new();
        let mut done = 0;
        loop {
            batch.clear();
            while batch.len() < REMOVALS_AT_ONCE
                && let Some((number, _)) = sorted.next()?
            {
                batch.push(Number::from_be_bytes(Fields(number).take()));
            }
            if batch.is_empty() {
                // Leaves that are about to be packed afresh should hold no dead entries.
                self.removals.finish(self.edit, self.catalog)?;
                return Ok(done);
            }
            self.removals.remove(self.edit, self.catalog, &batch)?;
            self.columns.remove(self.edit, self.catalog, &batch)?;
            done += batch.len() as u64;
            (self.progress)(Progress { stage: Stage::Removing, done, total: None });
        }
    }
}

pub(crate) fn known_row_number(id: &str) -> Error {
    let problem = message!(
        "the input has no id column, and its row number {id} is already an id in the file; "
    );
    Error::argument(problem.then("name a column with --id, or build from all inputs at once"))
}
