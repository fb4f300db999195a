//! Files to write. A slip of the keyboard must not cost anyone their data.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hazedb::{Database, Error};

use crate::usage;

/// How the files of `--stats-json` and `--trace-pages` begin.
const REPORT_STARTS: [&[u8]; 2] = [br#"{"query":"#, b"query,file,page,"];
/// Enough of a file to tell a report, or a blank file, from anything else.
const BYTES_TO_INSPECT: u64 = 64;

/// Replaces any file but a database.
pub fn create(path: &Path) -> Result<File> {
    expect_no_database(path)?;
    File::create(path).with_context(|| format!("cannot create {}", path.display()))
}

/// Writes the picture of `--plot`, which is drawn only if the name is right.
pub fn write_plot(path: &Path, draw: impl FnOnce() -> Result<String>) -> Result<()> {
    if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) {
        return Err(usage("--plot writes SVG; give a name that ends in .svg"));
    }
    let picture = draw()?;
    create(path)?
        .write_all(picture.as_bytes())
        .with_context(|| format!("cannot write {}", path.display()))
}

/// The file of `-o`. Rows wait in a file without a name, so a query that fails or is stopped
/// leaves nothing behind, and an earlier answer as it was.
pub struct ResultFile {
    path: PathBuf,
    /// `None` for a pipe or a device, which gets the rows as they come.
    waiting: Option<File>,
}

impl ResultFile {
    /// Returns where to write the rows. `others` are the files that the command reads or writes besides.
    pub fn create(path: &Path, others: &[&Path]) -> Result<(ResultFile, Box<dyn Write>)> {
        expect_no_database(path)?;
        if others.iter().any(|&other| other == path || is_same_file(other, path)) {
            let path = path.display();
            return Err(usage(format!("the command uses {path} already; give -o another name")));
        }
        if let Some(stream) = standard_stream(path) {
            return Ok((ResultFile { path: path.to_owned(), waiting: None }, stream));
        }
        if path.exists() && !path.is_file() {
            return Ok((
                ResultFile { path: path.to_owned(), waiting: None },
                Box::new(create(path)?),
            ));
        }
        let failed = || format!("cannot create {}", path.display());
        let path_in_full = std::path::absolute(path).with_context(failed)?;
        let waiting = match tempfile::tempfile_in(path_in_full.parent().unwrap_or(&path_in_full)) {
            // A file may be writable in a folder that is not.
            Err(_) if path.is_file() => tempfile::tempfile(),
            other => other,
        };
        let waiting = waiting.with_context(failed)?;
        let out = Box::new(waiting.try_clone().with_context(failed)?);
        Ok((ResultFile { path: path.to_owned(), waiting: Some(waiting) }, out))
    }

    pub fn failure(&self) -> String {
        format!("cannot write {}", self.path.display())
    }

    pub fn publish(self) -> Result<()> {
        let Some(mut waiting) = self.waiting.as_ref() else { return Ok(()) };
        let mut file = create(&self.path)?;
        waiting.rewind().with_context(|| self.failure())?;
        io::copy(&mut waiting, &mut file).with_context(|| self.failure())?;
        Ok(())
    }
}

/// Refuses any file but an empty one, an earlier report, or the program's own output.
pub fn expect_room_for_report(path: &Path) -> Result<()> {
    expect_no_database(path)?;
    let mut start = Vec::new();
    if path.is_file() && standard_stream(path).is_none() {
        // A file that can only be written is for the caller to judge.
        let _ =
            File::open(path).and_then(|file| file.take(BYTES_TO_INSPECT).read_to_end(&mut start));
    }
    if REPORT_STARTS.iter().any(|known| start.starts_with(known)) || start.trim_ascii().is_empty() {
        return Ok(());
    }
    let path = path.display();
    Err(usage(format!(
        "{path} holds something other than a report; choose another name, or delete it"
    )))
}

pub fn create_report(path: &Path) -> Result<Box<dyn Write>> {
    match standard_stream(path) {
        Some(stream) => Ok(stream),
        None => Ok(Box::new(create(path)?)),
    }
}

/// Standard output or error, if it goes to this file. Opening that again would empty it.
fn standard_stream(path: &Path) -> Option<Box<dyn Write>> {
    if is_same_file(path, Path::new("/dev/stdout")) {
        return Some(Box::new(io::stdout()));
    }
    if is_same_file(path, Path::new("/dev/stderr")) {
        return Some(Box::new(io::stderr()));
    }
    None
}

fn expect_no_database(path: &Path) -> Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    match Database::open(path) {
        Err(Error::NotADatabase { .. } | Error::Io { .. }) => Ok(()),
        // A locked or damaged database is still one.
        _ => Err(usage(format!("{} is a hazedb file; choose another name", path.display()))),
    }
}

/// Whether two names lead to one regular file that exists. `-` is standard input.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let [one, other] = [one, other].map(|path| {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        path.canonicalize().ok().filter(|path| path.is_file())
    });
    one.is_some() && one == other
}
