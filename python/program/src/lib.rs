//! The program's own source as a library, so that the extension module can run it, and a wheel
//! holds the engine only once.

#[path = "../../../src/bin/hazedb/main.rs"]
mod program;

pub use program::*;
