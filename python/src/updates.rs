//! Building a file, and changing one.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use hazedb::{Builder, Index};
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::connection::{Connection, Mode};
use crate::errors::{Result, TransactionError, argument};
use crate::handle::Handle;
use crate::input::{self, Report};
use crate::keywords::Keywords;
use crate::stream;
use crate::values::{boolean, bytes, count, names, parsed, whole};
use crate::work::{self, Step, Watch};

#[pyfunction]
pub fn build(
    data: &Bound<'_, PyAny>,
    path: PathBuf,
    progress: Bound<'_, PyAny>,
    given: &Bound<'_, PyDict>,
) -> Result<(Handle, Report)> {
    let mut keywords = Keywords::new(given)?;
    let input = input::read(data, &mut keywords)?.mask(keywords.switch("mask")?);
    let indexes = indexes(&mut keywords)?;
    let settings = keywords
        .for_builder()
        .take("force", boolean, Builder::force)?
        .take("memory", bytes, Builder::memory)?
        .take("threads", count, Builder::threads)?
        .settings();
    keywords.finish("build")?;
    let (connection, report) = work::run(&progress, move |watch| {
        let builder =
            Builder::new(&path).cancel_flag(watch.cancel.clone()).progress(watch.reporter());
        let builder = indexes.into_iter().fold(settings.apply(builder), Builder::index);
        let (database, report) = builder.build_from(&input)?;
        Ok((Connection::new(path, None, Mode::Reading, Some(Arc::new(database))), report))
    })?;
    Ok((Handle::over(connection, progress), report.into()))
}

pub fn indexes(keywords: &mut Keywords<'_>) -> Result<Vec<Index>> {
    let mut own_partitions = keywords.optional("partitions", whole)?;
    let mut own_merge_factor = keywords.optional("merge_factor", whole)?;
    let mut own_clusters = keywords.optional("clusters", whole)?;
    let mut indexes = Vec::new();
    for name in keywords.optional("index", names)?.unwrap_or_default() {
        indexes.push(match name.parse()? {
            Index::Ui { partitions, merge_factor, .. } => Index::ui(
                own_partitions.take().unwrap_or(partitions),
                own_merge_factor.take().unwrap_or(merge_factor),
            ),
            Index::Clusters { count, .. } => Index::clusters(own_clusters.take().unwrap_or(count)),
            other => other,
        });
    }
    if own_partitions.is_some() || own_merge_factor.is_some() {
        return Err(argument("partitions= and merge_factor= shape the UI-Tree; add index=\"ui\""));
    }
    if own_clusters.is_some() {
        return Err(argument("clusters= shapes the stored clusters; add index=\"clusters\""));
    }
    Ok(indexes)
}

type Begun = hazedb::Transaction<'static>;

#[pyclass(frozen, module = "hazedb._native")]
pub struct Transaction {
    /// Empty during a call, and once it has ended.
    begun: Mutex<Option<Begun>>,
    progress: Py<PyAny>,
}

#[derive(IntoPyObject)]
pub struct Commit {
    inserted: u64,
    replaced: u64,
    deleted: u64,
    pages_written: u64,
    upgraded_to: Option<u32>,
}

impl From<hazedb::Commit> for Commit {
    fn from(done: hazedb::Commit) -> Commit {
        let hazedb::Commit { inserted, replaced, deleted, pages_written, upgraded_to, .. } = done;
        Commit { inserted, replaced, deleted, pages_written, upgraded_to }
    }
}

impl Transaction {
    pub fn new(begun: Begun, progress: Py<PyAny>) -> Transaction {
        Transaction { begun: Mutex::new(Some(begun)), progress }
    }

    fn consume<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Begun, &Watch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let begun = self.begun.lock().take().ok_or_else(|| {
            TransactionError::new_err("an earlier error has rolled this transaction back")
        })?;
        work::run(self.progress.bind(py), move |watch| {
            work(begun.cancel_flag(watch.cancel.clone()).progress(watch.reporter()), watch)
        })
    }

    /// A change that fails ends the transaction, since a part of it may have been made.
    fn change<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Begun, &Watch) -> Result<(Begun, T)> + Send + 'static,
    ) -> Result<T> {
        let (begun, outcome) = self.consume(py, work)?;
        *self.begun.lock() = Some(begun);
        Ok(outcome)
    }
}

#[pymethods]
impl Transaction {
    fn insert(&self, data: &Bound<'_, PyAny>, given: &Bound<'_, PyDict>) -> Result<Report> {
        let mut keywords = Keywords::new(given)?;
        let input = input::read(data, &mut keywords)?;
        let put =
            if keywords.switch("replace")? { Begun::replace_from } else { Begun::insert_from };
        let settings = keywords
            .for_builder()
            .take("memory", bytes, Begun::memory)?
            .take("threads", count, Begun::threads)?
            .settings();
        keywords.finish("insert")?;
        self.change(data.py(), move |begun, _| {
            let mut begun = settings.apply(begun);
            let report = put(&mut begun, &input)?;
            Ok((begun, report.into()))
        })
    }

    /// `ids` is a table of one `LargeUtf8` column, without repeats or nulls.
    fn delete(&self, ids: &Bound<'_, PyAny>) -> Result<()> {
        let total = Some(ids.len()? as u64);
        let batches = stream::import(ids)?;
        self.change(ids.py(), move |mut begun, watch| {
            let mut done = 0;
            for batch in batches {
                for id in batch?.column(0).as_string::<i64>().iter().flatten() {
                    begun.delete(id)?;
                    done += 1;
                    watch.report(Step { stage: "removing", done, total });
                }
            }
            Ok((begun, ()))
        })
    }

    fn delete_where(&self, given: &Bound<'_, PyDict>) -> Result<()> {
        let condition = Keywords::new(given)?.required("where", parsed)?;
        self.change(given.py(), move |mut begun, _| {
            begun.delete_where(&condition)?;
            Ok((begun, ()))
        })
    }

    fn commit(&self, py: Python<'_>) -> Result<Commit> {
        self.consume(py, |begun, _| Ok(begun.commit()?.into()))
    }

    fn roll_back(&self, py: Python<'_>) {
        let begun = self.begun.lock().take();
        py.detach(|| drop(begun));
    }
}
