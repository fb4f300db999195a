//! The extension module `hazedb._native`, which the Python package wraps.
//!
//! It reads keywords, calls the library without the GIL, and exchanges tables as Arrow C streams.
//! `python/hazedb/_native.pyi` has its types.

mod answers;
mod connection;
mod errors;
mod handle;
mod ids;
mod input;
mod keywords;
mod queries;
mod regions;
mod shards;
#[cfg(unix)]
mod signals;
mod spool;
mod stream;
mod updates;
mod values;
mod work;

use std::ffi::OsString;
use std::io::{self, Write};

use pyo3::prelude::*;

/// Runs the program with a command line, and returns its exit code.
#[pyfunction]
fn run_program(py: Python<'_>, arguments: Vec<OsString>, launcher: Vec<OsString>) -> u8 {
    let exit_code = py.detach(|| hazedb_program::run(arguments, &launcher));
    // Rust flushes this when an executable ends, but not when Python does.
    let _ = io::stdout().flush();
    exit_code
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    hazedb_program::hide_parquet_panics();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("SPHERE_RADIUS", hazedb::Space::SPHERE_RADIUS)?;
    module.add_class::<answers::Answer>()?;
    module.add_class::<handle::Handle>()?;
    module.add_class::<updates::Transaction>()?;
    shards::add_to(module)?;
    module.add_function(wrap_pyfunction!(handle::salvage, module)?)?;
    module.add_function(wrap_pyfunction!(run_program, module)?)?;
    module.add_function(wrap_pyfunction!(updates::build, module)?)
}
