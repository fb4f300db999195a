//! The steps that `hazedb.dask` has Dask run. What goes between workers pickles as text.

mod asking;
mod folder;
mod packets;
mod writing;

use pyo3::prelude::*;
use pyo3::types::PyBool;

use crate::errors::Result;
use crate::work::{self, Watch};

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<asking::Plan>()?;
    module.add_class::<folder::Folder>()?;
    module.add_class::<writing::Change>()?;
    module.add_class::<writing::Layout>()?;
    module.add_class::<writing::Removal>()?;
    module.add_function(wrap_pyfunction!(writing::check_shard_keywords, module)?)?;
    module.add_function(wrap_pyfunction!(writing::files_of_source, module)?)?;
    module.add_function(wrap_pyfunction!(writing::join_intakes, module)?)?;
    module.add_function(wrap_pyfunction!(writing::lay_out, module)?)?;
    module.add_function(wrap_pyfunction!(writing::stage, module)?)
}

/// Runs a step without the GIL. Its progress is Dask's to show.
fn run<T: Send + 'static>(
    py: Python<'_>,
    step: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
) -> Result<T> {
    work::run(PyBool::new(py, false).as_any(), step)
}
