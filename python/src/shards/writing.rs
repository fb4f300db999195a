//! The steps of a build, an insert and a deletion.

use std::path::PathBuf;
use std::sync::Arc;

use hazedb::shards::{self, Intake, Portable, Source, Work, Written};
use hazedb::{Index, Input};
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use super::folder::Folder;
use super::packets::{self, Received};
use super::run;
use crate::answers::Answer;
use crate::errors::{Remark, Result, TransactionError, argument};
use crate::input::{self, Report};
use crate::keywords::Keywords;
use crate::updates::{self, Commit};
use crate::values::{bytes, count};
use crate::work::Watch;

/// A new folder, or the state of one that is added to.
#[derive(FromPyObject)]
pub enum Target {
    Existing(Folder),
    New(PathBuf),
}

impl Target {
    fn borrowed(&self, shards: usize) -> shards::Target<'_> {
        match self {
            Target::Existing(folder) => shards::Target::Existing(&folder.0),
            Target::New(path) => shards::Target::New { path, shards },
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenSource {
    number: usize,
    name: String,
    within: Option<PathBuf>,
    /// How many sources there are.
    of: usize,
}

/// The keywords of a build or an insert. Every step gets them all.
struct Options {
    input: Input,
    shards: Option<usize>,
    indexes: Vec<Index>,
    replace: bool,
    work: Work,
}

impl Options {
    fn new(data: &Bound<'_, PyAny>, is_build: bool, given: &Bound<'_, PyDict>) -> Result<Options> {
        let mut keywords = Keywords::new(given)?;
        let mut work = Work::default();
        work.memory = keywords.optional("memory", bytes)?.unwrap_or(work.memory);
        work.threads = keywords.optional("threads", count)?.unwrap_or(work.threads);
        let input = input::read(data, &mut keywords)?;
        let mut options =
            Options { input, shards: None, indexes: Vec::new(), replace: false, work };
        if is_build {
            options.input = options.input.mask(keywords.switch("mask")?);
            options.shards = keywords.optional("shards", count)?;
            options.shards.map(shards::Layout::check_shards).transpose()?;
            options.indexes = updates::indexes(&mut keywords)?;
        } else {
            options.replace = keywords.switch("replace")?;
        }
        keywords.finish(if is_build { "build" } else { "insert" })?;
        Ok(options)
    }

    fn without_data(is_build: bool, given: &Bound<'_, PyDict>) -> Result<Options> {
        Options::new(PyList::empty(given.py()).as_any(), is_build, given)
    }
}

fn watched(work: Work, watch: &Watch) -> Work {
    Work { cancel: watch.cancel.clone(), ..work }
}

/// Refuses a wrong keyword before any worker starts.
#[pyfunction]
pub fn check_shard_keywords(target: Target, given: &Bound<'_, PyDict>) -> Result<()> {
    Options::without_data(matches!(target, Target::New(_)), given).map(drop)
}

#[pyfunction]
pub fn files_of_source(py: Python<'_>, path: PathBuf) -> Result<(Vec<PathBuf>, Vec<Remark>)> {
    run(py, move |_| {
        let (files, notice) = Source::files_of(&path)?;
        Ok((files, Remark::of_all(notice.as_slice())))
    })
}

#[pyfunction]
pub fn stage(
    data: &Bound<'_, PyAny>,
    source: GivenSource,
    target: Target,
    given: &Bound<'_, PyDict>,
) -> Result<(String, Vec<Remark>)> {
    let Options { input, shards, work, .. } =
        Options::new(data, matches!(target, Target::New(_)), given)?;
    let GivenSource { number, name, within, of } = source;
    run(data.py(), move |watch| {
        let target = target.borrowed(shards.unwrap_or(of));
        let source = Source { number, name, within };
        let (intake, notices) = Intake::stage(input, source, target, &watched(work, watch))?;
        Ok((intake.to_text()?, Remark::of_all(&notices)))
    })
}

#[pyfunction]
pub fn join_intakes(py: Python<'_>, texts: Vec<String>) -> Result<String> {
    run(py, move |_| {
        let (first, later) = texts.split_first().ok_or_else(|| argument("give an input"))?;
        let mut intake = Intake::from_text(first)?;
        for text in later {
            intake.absorb(Intake::from_text(text)?)?;
        }
        Ok(intake.to_text()?)
    })
}

#[pyfunction]
pub fn lay_out(intake: String, target: Target, given: &Bound<'_, PyDict>) -> Result<Layout> {
    let Options { shards, indexes, work, .. } =
        Options::without_data(matches!(target, Target::New(_)), given)?;
    run(given.py(), move |watch| {
        let intake = Intake::from_text(&intake)?;
        let layout = shards::Layout::new(
            intake,
            target.borrowed(0),
            shards,
            &indexes,
            &watched(work, watch),
        )?;
        Ok(Layout(Arc::new(layout)))
    })
}

#[pyclass(frozen, module = "hazedb._native")]
pub struct Layout(Arc<shards::Layout>);

#[pymethods]
impl Layout {
    #[new]
    fn new(text: &str) -> Result<Layout> {
        Ok(Layout(Arc::new(shards::Layout::from_text(text)?)))
    }

    fn __getnewargs__(&self) -> Result<(String,)> {
        Ok((self.0.to_text()?,))
    }

    #[getter]
    fn pieces(&self) -> usize {
        self.0.pieces()
    }

    #[getter]
    fn groups(&self) -> Option<usize> {
        self.0.groups()
    }

    #[getter]
    fn shards(&self) -> usize {
        self.0.shards()
    }

    fn deal_by_id(&self, py: Python<'_>, piece: usize) -> Result<Answer> {
        let layout = Arc::clone(&self.0);
        run(py, move |_| packets::sent(piece, layout.deal_by_id(piece)?))
    }

    fn deal_by_position(&self, group: usize, table: &Bound<'_, PyAny>) -> Result<Answer> {
        let layout = Arc::clone(&self.0);
        let received = Received::new(table)?;
        run(table.py(), move |_| {
            packets::sent(group, layout.deal_by_position(&received.in_order_of_senders()))
        })
    }

    fn write_shard(
        &self,
        shard: usize,
        table: &Bound<'_, PyAny>,
        given: &Bound<'_, PyDict>,
    ) -> Result<String> {
        let Options { replace, work, .. } = Options::without_data(self.0.is_build(), given)?;
        let layout = Arc::clone(&self.0);
        let received = Received::new(table)?;
        run(table.py(), move |watch| {
            let packets = received.in_order_of_senders();
            Ok(layout.write_shard(shard, &packets, replace, &watched(work, watch))?.to_text()?)
        })
    }
}

#[pyclass(frozen, module = "hazedb._native")]
pub struct Removal {
    removal: Arc<shards::Removal>,
    /// As it was written, if it is by one.
    condition: Option<String>,
}

#[pymethods]
impl Removal {
    #[new]
    fn new(ids: Option<Vec<String>>, condition: Option<String>) -> Result<Removal> {
        let removal = match &condition {
            Some(text) => shards::Removal::Where(text.parse()?),
            None => shards::Removal::Ids(ids.unwrap_or_default()),
        };
        Ok(Removal { removal: Arc::new(removal), condition })
    }

    fn __getnewargs__(&self) -> (Option<&[String]>, Option<&str>) {
        match &*self.removal {
            shards::Removal::Ids(ids) => (Some(ids), None),
            shards::Removal::Where(_) => (None, self.condition.as_deref()),
        }
    }

    fn apply(&self, py: Python<'_>, base: Folder, shard: usize) -> Result<String> {
        let removal = Arc::clone(&self.removal);
        run(py, move |watch| {
            Ok(removal.apply(&base.0, shard, &watched(Work::default(), watch))?.to_text()?)
        })
    }

    /// The same shards, if together they had every id.
    fn checked(&self, py: Python<'_>, texts: Vec<String>) -> Result<Vec<String>> {
        let removal = Arc::clone(&self.removal);
        run(py, move |_| {
            let mut written = parsed(&texts)?;
            removal.expect_all_found(&mut written)?;
            Ok(written.iter().map(Written::to_text).collect::<hazedb::Result<_>>()?)
        })
    }
}

fn parsed(texts: &[String]) -> hazedb::Result<Vec<Written>> {
    texts.iter().map(|text| Written::from_text(text)).collect()
}

/// `None` once it is closed.
#[pyclass(frozen, module = "hazedb._native")]
pub struct Change(Mutex<Option<shards::Change>>);

impl Change {
    /// It cannot be cancelled, so that a caller never wonders whether it took effect.
    fn publish_with(
        &self,
        py: Python<'_>,
        layout: Option<&shards::Layout>,
        texts: &[String],
    ) -> Result<shards::Outcome> {
        py.detach(|| {
            let change = self.0.lock();
            let change =
                change.as_ref().ok_or_else(|| TransactionError::new_err("the change has ended"))?;
            Ok(change.publish(layout, parsed(texts)?)?)
        })
    }
}

#[pymethods]
impl Change {
    #[staticmethod]
    fn build(py: Python<'_>, path: PathBuf, force: bool) -> Result<Change> {
        Ok(Change(Mutex::new(Some(py.detach(|| shards::Change::build(&path, force))?))))
    }

    #[staticmethod]
    fn update(py: Python<'_>, path: PathBuf) -> Result<Change> {
        Ok(Change(Mutex::new(Some(py.detach(|| shards::Change::update(&path))?))))
    }

    #[getter]
    fn base(&self) -> Option<Folder> {
        Some(Folder(Arc::new(self.0.lock().as_ref()?.base()?.clone())))
    }

    fn publish(
        &self,
        py: Python<'_>,
        layout: &Layout,
        written: Vec<String>,
    ) -> Result<(Commit, Report)> {
        let outcome = self.publish_with(py, Some(&layout.0), &written)?;
        Ok((outcome.commit.into(), outcome.report.unwrap_or_default().into()))
    }

    fn publish_removal(&self, py: Python<'_>, written: Vec<String>) -> Result<Commit> {
        Ok(self.publish_with(py, None, &written)?.commit.into())
    }

    /// Removes the files that were not published, and lets the next writer in.
    fn close(&self, py: Python<'_>) {
        py.detach(|| drop(self.0.lock().take()));
    }
}
