//! What the benchmarks share. Each uses a part.
#![allow(dead_code)]

use hazedb::recipes::CaWorkload;

/// The CA workload around the centres in the file `HAZEDB_CENTRES`, or around made-up ones.
pub fn workload() -> CaWorkload {
    match std::env::var_os("HAZEDB_CENTRES") {
        Some(file) => CaWorkload::from_file(file, 1).expect("a readable file of centres"),
        None => CaWorkload::clustered(62_556, 1),
    }
}

/// A folder on the disk that holds `target/`, since the system's temporary one may be in memory.
pub fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder")
}
