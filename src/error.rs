//! Everything that can go wrong, as one type.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// The result of a hazedb operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Each message names the place and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `open` or `write`.
        action: &'static str,
        /// The file or folder concerned.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },

    /// The file was not written by hazedb.
    #[error("{} is not a hazedb file; make one with `hazedb build`", path.display())]
    #[non_exhaustive]
    NotADatabase {
        /// The file.
        path: PathBuf,
    },

    /// The file was written by a later release.
    #[error(
        "{} has format version {found}, and this hazedb reads up to version {supported}; \
         install a newer hazedb",
        path.display()
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// The file's format version.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },

    /// A page fails its checksum or holds something impossible.
    #[error("{} is damaged: {damage}; restore it from a backup, or rescue its objects with `hazedb export --salvage`", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        damage: Damage,
    },

    /// A build would replace an existing file.
    #[error("{} already exists; choose another name, or replace it with --force", path.display())]
    #[non_exhaustive]
    AlreadyExists {
        /// The existing file.
        path: PathBuf,
    },

    /// Another handle, in this process or another, has the file open in a way that excludes this one.
    #[error(
        "{} is open for {} elsewhere, and a file has many readers or one writer; try again when that has ended",
        path.display(),
        if *by_writer { "writing" } else { "reading" }
    )]
    #[non_exhaustive]
    Locked {
        /// The file.
        path: PathBuf,
        /// Whether the other handle is a writer.
        by_writer: bool,
    },

    /// A change was asked of a handle that only reads.
    #[error("this handle only reads {}; drop it, and use Database::open_writable", path.display())]
    #[non_exhaustive]
    ReadOnly {
        /// The file.
        path: PathBuf,
    },

    /// An earlier write failed, so this handle no longer knows what the disk holds.
    #[error("an earlier write to {} failed; open the file again before changing it", path.display())]
    #[non_exhaustive]
    MustReopen {
        /// The file.
        path: PathBuf,
    },

    /// The name no longer leads to the file that was to be replaced.
    #[error(
        "{} was moved, deleted or replaced meanwhile, and is left as it is; open it and try again",
        path.display()
    )]
    #[non_exhaustive]
    Replaced {
        /// The name.
        path: PathBuf,
    },

    /// A build or a compaction has put its whole file in place, but the name may not be durable.
    #[error(
        "the new {} is complete and in place, but a power cut may undo that, since its folder cannot be synced: {cause}",
        path.display()
    )]
    #[non_exhaustive]
    NotDurable {
        /// The new file.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },

    /// A change was asked of a handle that this process inherited through `fork`.
    #[error(
        "{} was opened before this process was forked; open it again here to change it",
        path.display()
    )]
    #[non_exhaustive]
    Forked {
        /// The file.
        path: PathBuf,
    },

    /// A compaction was asked for while a transaction was open.
    #[error("a transaction on {} is still open; commit it or drop it first", path.display())]
    #[non_exhaustive]
    TransactionOpen {
        /// The file.
        path: PathBuf,
    },

    /// An earlier error has spoiled this transaction.
    #[error("an earlier error has rolled this transaction back; begin a new one")]
    RolledBack,

    /// An insert would replace an object.
    #[error("the file already has an object {id:?}; use --replace to replace it")]
    #[non_exhaustive]
    KnownId {
        /// The id.
        id: String,
    },

    /// There is no such object to delete.
    #[error("the file has no object {id:?}")]
    #[non_exhaustive]
    UnknownId {
        /// The id.
        id: String,
    },

    /// An object breaks a rule or a limit.
    #[error("object {id:?}: {problem}")]
    #[non_exhaustive]
    InvalidObject {
        /// The object's id, cut short if it is long.
        id: String,
        /// What is wrong with it.
        problem: String,
    },

    /// Two objects have the same id.
    #[error("two objects have the id {id:?}; give each its own, or make them one object")]
    #[non_exhaustive]
    DuplicateId {
        /// The id.
        id: String,
    },

    /// A query has another number of dimensions than the file.
    #[error(
        "the query has {found} dimensions and the file has {expected}; give {expected} coordinates for each position"
    )]
    #[non_exhaustive]
    WrongDimensions {
        /// The file's dimensions.
        expected: usize,
        /// The query's dimensions.
        found: usize,
    },

    /// A query other than `match` was asked of a file of masks.
    #[error(
        "the file holds masks, which only `match` and `export` can use; for this query, build it without --mask"
    )]
    HoldsMasks,

    /// The two files of a join lie in different spaces.
    #[error("one file is in {left} and the other in {right}; a join needs both in the same space")]
    #[non_exhaustive]
    DifferentSpaces {
        /// The first file's space.
        left: crate::geometry::Space,
        /// The second file's.
        right: crate::geometry::Space,
    },

    /// A query would take more work or memory than it is allowed.
    #[error("{problem}")]
    #[non_exhaustive]
    OverBudget {
        /// Which budget, and what to ask instead.
        problem: String,
    },

    /// A method needs an index that the file was built without.
    #[error(
        "the method {name} needs an index that the file lacks; build it with --index {name}, or use another method"
    )]
    #[non_exhaustive]
    MissingIndex {
        /// The name of the method, and of its index.
        name: &'static str,
    },

    /// A region, query or option has an impossible value.
    #[error("{problem}")]
    #[non_exhaustive]
    InvalidArgument {
        /// What is wrong, and what would be right.
        problem: String,
    },

    /// An input file cannot be read as objects.
    #[error("{}{}: {problem}", path.display(), Place(*line, column.as_deref()))]
    #[non_exhaustive]
    Input {
        /// The input file.
        path: PathBuf,
        /// The line, counted from 1.
        line: Option<u64>,
        /// The column's number, counted from 1, and its name.
        column: Option<String>,
        /// What is wrong, and what would be right.
        problem: String,
    },
}

/// One fault in a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Damage {
    /// The page at fault, where one can be named.
    pub page: Option<u64>,
    /// What is wrong.
    pub problem: String,
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.page {
            Some(page) => write!(f, "page {page} {}", self.problem),
            None => f.write_str(&self.problem),
        }
    }
}

struct Place<'a>(Option<u64>, Option<&'a str>);

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.0 {
            write!(f, ", line {line}")?;
        }
        if let Some(column) = self.1 {
            write!(f, ", column {column}")?;
        }
        Ok(())
    }
}

impl Error {
    /// For `map_err` on a system call.
    pub(crate) fn io<'a>(
        action: &'static str,
        path: &'a Path,
    ) -> impl FnOnce(io::Error) -> Error + 'a {
        move |cause| Error::Io { action, path: path.to_owned(), cause }
    }

    /// `problem` continues the sentence "page N ...".
    #[cold]
    pub(crate) fn bad_page(page: u32, problem: impl Into<String>) -> Error {
        let damage = Damage { page: Some(page.into()), problem: problem.into() };
        Error::Damaged { path: PathBuf::new(), damage }
    }

    #[cold]
    pub(crate) fn damaged(problem: impl Into<String>) -> Error {
        let damage = Damage { page: None, problem: problem.into() };
        Error::Damaged { path: PathBuf::new(), damage }
    }

    /// Names the file in a report of damage: the code that reads pages does not know it.
    pub(crate) fn in_file(mut self, file: &Path) -> Error {
        if let Error::Damaged { path, .. } = &mut self
            && path.as_os_str().is_empty()
        {
            *path = file.to_owned();
        }
        self
    }

    #[cold]
    pub(crate) fn argument(problem: impl Into<String>) -> Error {
        Error::InvalidArgument { problem: problem.into() }
    }

    #[cold]
    pub(crate) fn object(id: &str, problem: impl Into<String>) -> Error {
        Error::InvalidObject { id: excerpt(id), problem: problem.into() }
    }
}

/// The start of a text that may be too long for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
