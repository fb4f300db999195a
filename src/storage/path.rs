//! The path of an index file, which may be used long after it was given.

use std::io;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Clone)]
pub(crate) struct FilePath {
    given: PathBuf,
    absolute: PathBuf,
}

impl FilePath {
    pub fn new(given: &Path) -> FilePath {
        let absolute = match std::path::absolute(given) {
            Ok(absolute) if folder_of(&absolute).exists() => absolute,
            // A user may have the right to work in a folder, and not to reach it from the root.
            _ => given.to_owned(),
        };
        FilePath { given: given.to_owned(), absolute }
    }

    /// For messages.
    pub fn given(&self) -> &Path {
        &self.given
    }

    /// For system calls, since it means the same after a change of directory.
    pub fn absolute(&self) -> &Path {
        &self.absolute
    }

    /// Where symbolic links lead, whether or not a file is there.
    pub fn follow_links(&self) -> io::Result<PathBuf> {
        let mut path = self.absolute.clone();
        for _ in 0..MAX_LINKS {
            if !path.is_symlink() {
                return Ok(path);
            }
            path = folder_of(&path).join(path.read_link()?);
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}
