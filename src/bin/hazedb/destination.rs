//! Files to write. A slip of the keyboard must not cost anyone their data.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use hazedb::{Database, Error};

use crate::usage;

/// How the files of `--stats-json` and `--trace-pages` begin.
const REPORT_STARTS: [&[u8]; 2] = [br#"{"query":"#, b"query,file,page,"];

/// Replaces any file but a database.
pub fn create(path: &Path) -> Result<File> {
    expect_no_database(path)?;
    File::create(path).with_context(|| format!("cannot create {}", path.display()))
}

/// Replaces only an empty file or an earlier report.
pub fn create_report(path: &Path) -> Result<File> {
    expect_no_database(path)?;
    let mut start = Vec::new();
    if path.is_file() {
        // A file that can only be written is for the caller to judge.
        let _ = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
    }
    let is_report = REPORT_STARTS.iter().any(|known| start.starts_with(known));
    if !(is_report || start.trim_ascii().is_empty()) {
        let path = path.display();
        return Err(usage(format!(
            "{path} holds something other than a report; choose another name, or delete it"
        )));
    }
    create(path)
}

fn expect_no_database(path: &Path) -> Result<()> {
    let foreign = |error| matches!(error, Error::NotADatabase { .. } | Error::Io { .. });
    if path.is_file() && !Database::open(path).is_err_and(foreign) {
        return Err(usage(format!("{} is a hazedb file; choose another name", path.display())));
    }
    Ok(())
}

/// Whether two names lead to one regular file that exists. `-` is standard input.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let [one, other] = [one, other].map(|path| {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        path.canonicalize().ok().filter(|path| path.is_file())
    });
    one.is_some() && one == other
}
