//! The calls that the package's `Database` makes.

use std::path::PathBuf;
use std::sync::Arc;

use hazedb::{Database, Info, Space};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answers::{self, Answer};
use crate::connection::{Connection, Mode};
use crate::errors::{Remark, Result};
use crate::keywords::Keywords;
use crate::queries::Request;
use crate::updates::Transaction;
use crate::values::{bytes, count, parsed};
use crate::work::{self, Watch};

#[pyclass(frozen, module = "hazedb._native")]
pub struct Handle {
    connection: Arc<Connection>,
    /// The package's keyword of this name.
    progress: Py<PyAny>,
}

/// What the package needs to give a table's columns the units that a file expects.
#[derive(IntoPyObject)]
pub struct InputSettings {
    on_sphere: bool,
    dimensions: usize,
    /// As pyproj takes it.
    crs: Option<String>,
    preset: Option<&'static str>,
    id_column: Option<String>,
    position_columns: Vec<String>,
    error_columns: Vec<String>,
    angle_column: Option<String>,
    error_unit: Option<f64>,
    error_level: Option<f64>,
}

impl InputSettings {
    pub fn of(Info { space, crs, remembered, .. }: Info) -> InputSettings {
        InputSettings {
            on_sphere: space == Space::Sphere,
            dimensions: space.dimensions(),
            crs: crs.map(|crs| crs.definition().to_owned()),
            preset: remembered.preset.map(hazedb::Choice::name),
            id_column: remembered.id_column,
            position_columns: remembered.position_columns,
            error_columns: remembered.error_columns,
            angle_column: remembered.angle_column,
            error_unit: remembered.error_unit,
            error_level: remembered.error_level,
        }
    }
}

#[derive(IntoPyObject)]
struct Findings {
    damage: Vec<String>,
    remarks: Vec<Remark>,
}

impl Handle {
    pub fn over(connection: Connection, progress: Bound<'_, PyAny>) -> Handle {
        Handle { connection: Arc::new(connection), progress: progress.unbind() }
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Connection, &Watch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let connection = Arc::clone(&self.connection);
        work::run(self.progress.bind(py), move |watch| work(&connection, watch))
    }

    /// For work on one state of the file that reads little.
    fn look<T: Send + 'static>(
        &self,
        py: Python<'_>,
        look: fn(&Database) -> Result<T>,
    ) -> Result<T> {
        let connection = Arc::clone(&self.connection);
        work::run_in_place(self.progress.bind(py), move |watch| {
            connection.with(watch, |database| look(&answers::watched(database, watch)))
        })
    }
}

#[pymethods]
impl Handle {
    /// The file is opened by the first call that needs it.
    #[new]
    fn new(path: PathBuf, progress: Bound<'_, PyAny>, given: &Bound<'_, PyDict>) -> Result<Handle> {
        let mut keywords = Keywords::new(given)?;
        let pool_pages = keywords.optional("pool_pages", count)?;
        let mode = if keywords.switch("writable")? { Mode::Writing } else { Mode::Reading };
        keywords.finish("open")?;
        Ok(Handle::over(Connection::new(path, pool_pages, mode, None), progress))
    }

    fn in_child(&self, py: Python<'_>) -> Handle {
        Handle::over(self.connection.in_child(), self.progress.bind(py).clone())
    }

    fn reopen(&self, py: Python<'_>, writable: bool) -> Result<()> {
        let mode = if writable { Mode::Writing } else { Mode::Reading };
        self.run(py, move |connection, watch| connection.change_mode(mode, watch))
    }

    fn close(&self, py: Python<'_>) -> Result<()> {
        self.run(py, |connection, watch| connection.change_mode(Mode::Closed, watch))
    }

    fn objects(&self, py: Python<'_>) -> Result<u64> {
        self.look(py, |database| Ok(database.info().objects))
    }

    /// As JSON.
    fn info(&self, py: Python<'_>) -> Result<String> {
        self.look(py, |database| {
            let columns = database.stored_columns()?;
            Ok(hazedb_program::info_as_json(&database.info(), &columns).to_string())
        })
    }

    fn input_settings(&self, py: Python<'_>) -> Result<InputSettings> {
        self.look(py, |database| Ok(InputSettings::of(database.info())))
    }

    fn bounding_box(&self, py: Python<'_>) -> Result<Option<[Vec<f64>; 2]>> {
        self.look(py, |database| Ok(database.bounding_box()?.map(|found| [found.low, found.high])))
    }

    /// `other` is the second file of a query of pairs.
    fn query(
        &self,
        kind: &str,
        other: Option<&Handle>,
        given: &Bound<'_, PyDict>,
    ) -> Result<Answer> {
        let request = Request::new(kind, Keywords::new(given)?)?;
        let is_small = request.plan.is_small;
        let left = Arc::clone(&self.connection);
        let right = other.map(|other| Arc::clone(&other.connection));
        let answer =
            move |watch: &Watch| answers::of_request(&request, &left, right.as_deref(), watch);
        let progress = self.progress.bind(given.py());
        if is_small { work::run_in_place(progress, answer) } else { work::run(progress, answer) }
    }

    fn export(&self, given: &Bound<'_, PyDict>) -> Result<Answer> {
        let condition = Keywords::new(given)?.optional("where", parsed)?;
        self.run(given.py(), move |connection, watch| {
            connection.with(watch, |database| answers::of_objects(database, condition, watch))
        })
    }

    fn check(&self, py: Python<'_>) -> Result<Findings> {
        self.run(py, |connection, watch| {
            let report = connection
                .with(watch, |database| Ok(answers::watched(database, watch).check()?))?;
            let remark = |fault| {
                let text = format!("meta {fault}; its copy is sound, and the next commit mends it");
                Remark::warning("meta-page", text)
            };
            Ok(Findings {
                damage: report.damage.iter().map(ToString::to_string).collect(),
                remarks: report.warnings.iter().map(remark).collect(),
            })
        })
    }

    fn compact(&self, given: &Bound<'_, PyDict>) -> Result<()> {
        let memory = Keywords::new(given)?.optional("memory", bytes)?;
        self.run(given.py(), move |connection, watch| connection.compact(memory, watch))
    }

    fn begin(&self, py: Python<'_>) -> Result<Transaction> {
        let begun = self.run(py, |connection, watch| {
            connection.with(watch, |database| Ok(database.transaction()?))
        })?;
        Ok(Transaction::new(begun, self.progress.clone_ref(py)))
    }
}

#[pyfunction]
pub fn salvage(path: PathBuf, progress: &Bound<'_, PyAny>) -> Result<Answer> {
    work::run(progress, move |watch| answers::of_salvage(&path, watch))
}
