//! The steps of writing a new file, which a build and a compaction share.

use crate::columns::ByteStrings;
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::index::ids::Uniqueness;
use crate::index::{self, Catalog, Contents, EncodedObjects, Staging};
use crate::load::Loaded;
use crate::object::Object;
use crate::progress::{OnProgress, Progress, Stage};
use crate::spill::Workspace;
use crate::storage::{Appender, StagedFile};
use crate::threads::Job;

/// Enough objects to keep all cores busy, and few enough to stay in their caches.
const MAX_BATCH_BYTES: usize = 2 << 20;
/// Several parts for each thread even out objects of different sizes.
const PARTS_TO_A_THREAD: usize = 4;

/// The part of a memory budget in which rows are gathered. It is free again before pages are written.
pub(super) fn gathering_memory(memory: usize) -> usize {
    memory / 8 * 5
}

/// The part in which objects are put in spatial order.
pub(super) fn staging_memory(memory: usize) -> usize {
    memory / 4
}

pub(super) struct Construction<'a, 'p> {
    pub target: &'a StagedFile,
    /// The file's settings, with no object yet.
    pub catalog: Catalog,
    /// The stored columns, with no values yet. Objects may add more.
    pub columns: ColumnList,
    /// What the file is to remember of its input.
    pub notes: &'a [u8],
    pub memory: usize,
    pub workspace: &'a Workspace,
    pub progress: &'a mut OnProgress<'p>,
}

impl Construction<'_, '_> {
    pub fn write_loaded(self, loaded: &mut Loaded) -> Result<()> {
        let mut staging = self.staging().shuffled(loaded.instances());
        let total = Some(loaded.instances());
        let mut done = 0;
        loaded.take_objects(
            |encoded: &mut EncodedObjects, object, row| {
                encoded.push(object, row, &self.catalog, &self.workspace.cancel)
            },
            |encoded| {
                done += encoded.instances;
                (self.progress)(Progress { stage: Stage::Encoding, done, total });
                staging.store(&encoded)
            },
        )?;
        self.write(staging, Uniqueness::Known)
    }

    /// The iterator may be bound to the caller's thread, so it is read between batches.
    pub fn write_objects<E: From<Error>>(
        mut self,
        objects: impl Iterator<Item = Result<Object, E>>,
        uniqueness: Uniqueness,
    ) -> Result<(), E> {
        let mut staging = self.staging();
        let most_bytes = MAX_BATCH_BYTES.min(self.memory / 64);
        let mut batch = Vec::new();
        let mut batch_bytes = 0;
        let mut done = 0;
        for object in objects {
            let object = object?;
            self.workspace.cancel.check()?;
            self.catalog.expect_fit(&object)?;
            done += object.len() as u64;
            batch_bytes += object.memory();
            batch.push(object);
            if batch_bytes >= most_bytes {
                self.stage_batch(&batch, &mut staging)?;
                (self.progress)(Progress { stage: Stage::Encoding, done, total: None });
                batch.clear();
                batch_bytes = 0;
            }
        }
        self.stage_batch(&batch, &mut staging)?;
        (self.progress)(Progress { stage: Stage::Encoding, done, total: None });
        Ok(self.write(staging, uniqueness)?)
    }

    fn staging(&self) -> Staging {
        Staging::new(&self.catalog, staging_memory(self.memory), self.workspace)
    }

    fn stage_batch(&mut self, batch: &[Object], staging: &mut Staging) -> Result<()> {
        let mut rows = ByteStrings::default();
        for object in batch {
            rows.push_with(|row| self.columns.append_row_of(object, row))?;
        }
        let batch: Vec<(&Object, &[u8])> = batch.iter().zip(rows.iter()).collect();
        let Workspace { threads, cancel, .. } = self.workspace;
        let catalog = &self.catalog;
        let part_len = batch.len().div_ceil(PARTS_TO_A_THREAD * threads.count()).max(1);
        let mut parts = batch.chunks(part_len);
        threads.pipeline(
            || Ok(parts.next().map(|input| Job { input, is_large: false })),
            |objects| {
                let mut encoded = EncodedObjects::default();
                for (object, row) in objects {
                    cancel.check()?;
                    encoded.push(object, row, catalog, cancel)?;
                }
                Ok(encoded)
            },
            |encoded| staging.store(&encoded),
        )
    }

    fn write(self, staging: Staging, uniqueness: Uniqueness) -> Result<()> {
        let Construction { target, mut catalog, columns, notes, memory, workspace, progress } =
            self;
        let mut pages = Appender::new(target);
        let contents = Contents { objects: staging, columns, uniqueness };
        index::build(&mut pages, &mut catalog, contents, memory, workspace, progress)?;
        workspace.cancel.check()?;
        pages.finish(catalog.encode(notes))?;
        workspace.cancel.check()
    }
}
