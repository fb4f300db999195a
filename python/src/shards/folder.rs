//! One state of a folder of shards.

use std::path::PathBuf;
use std::sync::Arc;

use hazedb::shards::{self, Portable};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::run;
use crate::errors::Result;
use crate::handle::InputSettings;
use crate::keywords::Keywords;
use crate::values::count;

#[pyclass(frozen, from_py_object, module = "hazedb._native")]
#[derive(Clone)]
pub struct Folder(pub Arc<shards::Folder>);

#[pymethods]
impl Folder {
    #[new]
    fn new(text: &str) -> Result<Folder> {
        Ok(Folder(Arc::new(shards::Folder::from_text(text)?)))
    }

    fn __getnewargs__(&self) -> Result<(String,)> {
        Ok((self.0.to_text()?,))
    }

    #[staticmethod]
    fn open(path: PathBuf, given: &Bound<'_, PyDict>) -> Result<Folder> {
        let pool_pages = Keywords::new(given)?.optional("pool_pages", count)?;
        run(given.py(), move |_| Ok(Folder(Arc::new(shards::Folder::open(&path, pool_pages)?))))
    }

    #[staticmethod]
    fn of_file(py: Python<'_>, path: PathBuf) -> Result<Folder> {
        run(py, move |_| Ok(Folder(Arc::new(shards::Folder::of_file(&path)?))))
    }

    /// Each one's path and its number of objects.
    fn shards(&self) -> Vec<(PathBuf, u64)> {
        self.0.shards().collect()
    }

    /// A shard's path, once it is known to be the file that the manifest lists.
    fn verified_path(&self, py: Python<'_>, shard: usize) -> Result<PathBuf> {
        let folder = Arc::clone(&self.0);
        run(py, move |watch| {
            folder.shard(shard, &watch.cancel)?;
            Ok(folder.path_of(shard))
        })
    }

    /// As JSON.
    fn info(&self, py: Python<'_>) -> Result<String> {
        let folder = Arc::clone(&self.0);
        run(py, move |_| {
            let columns = folder.template()?.stored_columns()?;
            Ok(hazedb_program::info_as_json(&folder.info()?, &columns).to_string())
        })
    }

    fn input_settings(&self, py: Python<'_>) -> Result<InputSettings> {
        let folder = Arc::clone(&self.0);
        run(py, move |_| Ok(InputSettings::of(folder.info()?)))
    }
}
