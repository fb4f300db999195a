//! An input that has been read, and whose objects wait to be taken.

use super::assemble::{Assembler, WeightRule};
use super::gather::Gathered;
use super::keep::RowConverter;
use super::report::{Findings, InputReport};
use super::settings::Notes;
use crate::error::Result;
use crate::geometry::Space;
use crate::index::columns::ColumnList;
use crate::object::Object;
use crate::progress::OnProgress;
use crate::spill::Workspace;
use crate::threads::Job;

/// Enough rows to make a thread's turn worth while, and few enough to stay in its cache.
const MAX_CHUNK_BYTES: usize = 256 << 10;
/// The share of the memory that all threads' chunks may take together, before they are encoded.
const CHUNKS_TO_THE_MEMORY: usize = 16;

/// What a build or an insert gives a load to work with.
pub(crate) struct Loading<'a, 'p> {
    pub remembered: &'a Notes,
    /// The columns that the file has already.
    pub stored: ColumnList,
    /// The bytes that the result may hold until its objects have been taken.
    pub memory: usize,
    pub workspace: &'a Workspace,
    pub progress: &'a mut OnProgress<'p>,
}

pub(crate) struct Loaded {
    /// `None` once the objects have been taken.
    pub(super) gathered: Option<Gathered>,
    pub(super) assembler: Assembler,
    pub(super) memory: usize,
    pub(super) workspace: Workspace,
    pub(super) findings: Findings,
    pub(super) objects: u64,
    /// Whether some ids are row numbers.
    pub has_row_numbers: bool,
    pub notes: Notes,
    /// The file's stored columns, followed by those that this input adds.
    pub columns: ColumnList,
}

impl Loaded {
    pub fn space(&self) -> Space {
        self.assembler.layout.space
    }

    pub fn holds_masks(&self) -> bool {
        self.assembler.weighting == WeightRule::Mask
    }

    pub fn instances(&self) -> u64 {
        self.findings.tally.rows
    }

    /// Takes all objects, in the order of their ids' hashes, and gives the memory back.
    ///
    /// Several threads each `add` a run of objects with their rows of stored values to a new chunk,
    /// and `take` gets the chunks in order.
    pub fn take_objects<Chunk: Default>(
        &mut self,
        add: impl Fn(&mut Chunk, &Object, &[u8]) -> Result<()> + Sync,
        take: impl FnMut(Chunk) -> Result<()> + Send,
    ) -> Result<()> {
        let Some(mut gathered) = self.gathered.take() else { return Ok(()) };
        let Workspace { threads, cancel, .. } = &self.workspace;
        let each_thread = self.memory / CHUNKS_TO_THE_MEMORY / threads.count();
        let assembler = self.assembler;
        let converter = RowConverter::new(&self.columns);
        threads.pipeline(
            || {
                cancel.check()?;
                let groups = gathered.next(MAX_CHUNK_BYTES.min(each_thread / 2).max(1))?;
                Ok(groups.map(|input| Job { is_large: input.bytes() > each_thread, input }))
            },
            |groups| {
                let mut chunk = Chunk::default();
                assembler
                    .for_each(&groups, &converter, |object, row| add(&mut chunk, object, row))?;
                Ok(chunk)
            },
            take,
        )?;
        self.objects = gathered.objects;
        Ok(())
    }

    /// The report of a build, once all objects have been taken.
    pub fn into_build_report(self) -> InputReport {
        self.findings.into_report(self.objects, true)
    }

    /// The same for an insert.
    pub fn into_insert_report(self) -> InputReport {
        self.findings.into_report(self.objects, false)
    }
}
