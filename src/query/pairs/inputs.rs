//! The two files of a join or a match, and what the query has to work with.

use super::filter::projections;
use super::{JoinSettings, PairFilter};
use crate::cancel::CancelFlag;
use crate::columns::StoredColumn;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::index::{Catalog, Number};
use crate::progress::{Progress, Stage};
use crate::query::{Cost, Projection, Reader};
use crate::spill::{Sorter, Spool, Workspace};
use crate::storage::View;

/// The two values of a `side`. They are also the places in a `[left, right]` array.
pub(crate) const LEFT: usize = 0;
pub(crate) const RIGHT: usize = 1;

/// Names an object in a cache. Both sides of a self-join have the same keys.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::query) struct ObjectKey {
    file: usize,
    number: Number,
}

/// The left file and the right one, which may be the same.
pub(in crate::query) struct JoinInputs {
    /// One for each file, so a self-join has only one.
    pub views: Vec<View>,
    /// One for each side.
    pub catalogs: [Catalog; 2],
    pub space: Space,
    pub settings: JoinSettings,
    /// For each thread to clone.
    pub filter: PairFilter,
    /// One for each side.
    pub projections: [Projection; 2],
    /// For temporary files. The files' own folders may be read-only.
    workspace: Workspace,
}

impl JoinInputs {
    pub fn new(views: Vec<View>, settings: &JoinSettings, cost: &mut Cost) -> Result<JoinInputs> {
        let catalogs = catalogs_of(&views);
        let [left, right] = catalogs.map(|catalog| catalog.space());
        if left != right {
            return Err(Error::DifferentSpaces { left, right });
        }
        let settings = settings.resolve(left)?;
        let cancel = views[LEFT].watch.cancel.clone();
        cancel.check()?;
        let workspace = Workspace { cancel, ..Workspace::new(&std::env::temp_dir()) };
        let mut pages = Reader::new(&views);
        let filter = pages
            .attempt(|pages| PairFilter::new(pages, &catalogs, &settings, views.len() == 1))?;
        let projections = pages.attempt(|pages| projections(pages, &catalogs, &settings.select))?;
        cost.absorb(pages.meter.finish(0), 1);
        drop(pages);
        Ok(JoinInputs { views, catalogs, space: left, settings, filter, projections, workspace })
    }

    #[inline]
    pub fn is_self_join(&self) -> bool {
        self.views.len() == 1
    }

    /// Whether each pair has its smaller id on the left.
    #[inline]
    pub fn orders_ids(&self) -> bool {
        self.is_self_join() || self.settings.files_are_one_set
    }

    #[inline]
    pub fn object_key(&self, side: usize, number: Number) -> ObjectKey {
        let file = if self.is_self_join() { LEFT } else { side };
        ObjectKey { file, number }
    }

    /// Whether either file may hold components other than points.
    pub fn has_continuous(&self) -> bool {
        self.catalogs.iter().any(|catalog| catalog.has_continuous())
    }

    /// Page requests and temporary files check this flag. Long loops that have neither must too.
    #[inline]
    pub fn cancel(&self) -> &CancelFlag {
        &self.workspace.cancel
    }

    /// `total` may come from a damaged catalog, so `done` is capped at it.
    pub fn report_progress(&self, done: u64, total: Option<u64>) {
        let done = done.min(total.unwrap_or(u64::MAX));
        self.views[LEFT].watch.report(Progress { stage: Stage::Pairing, done, total });
    }

    /// A sorter whose temporary pages count in the query's cost.
    pub fn sorter(&self, memory: usize) -> Sorter {
        Sorter::new(memory, &self.workspace)
    }

    /// A spool whose temporary pages count in the query's cost.
    pub fn spool(&self) -> Spool {
        Spool::new(&self.workspace)
    }

    /// Brings the cost's counts of temporary pages up to date.
    pub fn report_temporary_pages(&self, cost: &mut Cost) {
        cost.temporary_pages_written = self.workspace.traffic.pages_written();
        cost.temporary_pages_read = self.workspace.traffic.pages_read();
    }

    /// The bytes in one of `parts` equal parts of the memory.
    pub fn memory_part(&self, parts: usize) -> usize {
        self.settings.memory / parts
    }

    /// Each thread's share of [`JoinInputs::memory_part`].
    pub fn memory_per_thread(&self, parts: usize) -> usize {
        self.memory_part(parts) / self.settings.threads
    }
}

fn catalogs_of(views: &[View]) -> [Catalog; 2] {
    [0, views.len() - 1].map(|file| Catalog::of(&views[file].snapshot))
}

/// The stored columns that a query of pairs would give for each side.
pub(crate) fn selected_columns(
    views: &[View],
    settings: &JoinSettings,
) -> Result<[Vec<StoredColumn>; 2]> {
    let find = |pages: &mut Reader<'_>| projections(pages, &catalogs_of(views), &settings.select);
    Ok(Reader::new(views).attempt(find)?.map(|projection| projection.columns()))
}
