//! Everything that can go wrong, as one type.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use crate::message::excerpt;
use crate::message::{Advice, Message, counted, message};
use crate::space::Space;

/// The result of a hazedb operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Each message names the place and, where there is one, the remedy.
///
/// It displays with the program's flags, and [`Error::message`] gives those as data.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation.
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
    #[non_exhaustive]
    NotADatabase {
        /// The file.
        path: PathBuf,
    },

    /// The file was written by a later release.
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
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        damage: Damage,
    },

    /// A build would replace an existing file.
    #[non_exhaustive]
    AlreadyExists {
        /// The existing file.
        path: PathBuf,
    },

    /// Another handle, in this process or another, has the file open in a way that excludes this one.
    #[non_exhaustive]
    Locked {
        /// The file.
        path: PathBuf,
        /// Whether the other handle is a writer.
        by_writer: bool,
    },

    /// A change was asked of a handle that only reads.
    #[non_exhaustive]
    ReadOnly {
        /// The file.
        path: PathBuf,
    },

    /// An earlier write failed, so this handle no longer knows what the disk holds.
    #[non_exhaustive]
    MustReopen {
        /// The file.
        path: PathBuf,
    },

    /// The name no longer leads to the file that was to be replaced.
    #[non_exhaustive]
    Replaced {
        /// The name.
        path: PathBuf,
    },

    /// A build or a compaction has put its whole file in place, but the name may not be durable.
    #[non_exhaustive]
    NotDurable {
        /// The new file.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },

    /// A change was asked of a handle that this process inherited through `fork`.
    #[non_exhaustive]
    Forked {
        /// The file.
        path: PathBuf,
    },

    /// A compaction was asked for while a transaction was open.
    #[non_exhaustive]
    TransactionOpen {
        /// The file.
        path: PathBuf,
    },

    /// An earlier error has spoiled this transaction.
    RolledBack,

    /// An insert would replace an object.
    #[non_exhaustive]
    KnownId {
        /// The id.
        id: String,
    },

    /// There is no such object to delete.
    #[non_exhaustive]
    UnknownId {
        /// The id.
        id: String,
    },

    /// An object breaks a rule or a limit.
    #[non_exhaustive]
    InvalidObject {
        /// The object's id, cut short if it is long.
        id: String,
        /// What is wrong with it.
        problem: String,
        /// The options that `problem` names.
        advice: Box<[Advice]>,
    },

    /// Two objects have the same id.
    #[non_exhaustive]
    DuplicateId {
        /// The id.
        id: String,
    },

    /// A query has another number of dimensions than the file.
    #[non_exhaustive]
    WrongDimensions {
        /// The file's dimensions.
        expected: usize,
        /// The query's dimensions.
        found: usize,
    },

    /// A query other than `match` was asked of a file of masks.
    HoldsMasks,

    /// The two files of a join lie in different spaces.
    #[non_exhaustive]
    DifferentSpaces {
        /// The first file's space.
        left: Space,
        /// The second file's.
        right: Space,
    },

    /// The two files of a join are in different reference systems.
    #[non_exhaustive]
    DifferentSystems {
        /// The name of the first file's system.
        left: String,
        /// That of the second file's.
        right: String,
    },

    /// A cross-match has nothing to weigh a distance against, since both positions are exact.
    #[non_exhaustive]
    ExactPositions {
        /// Two such objects that coincide, or `None` if both files hold only points.
        ids: Option<[String; 2]>,
    },

    /// A query would take more work or memory than it is allowed.
    #[non_exhaustive]
    OverBudget {
        /// Which budget, and what to ask instead.
        problem: String,
        /// The options that `problem` names.
        advice: Box<[Advice]>,
    },

    /// A method needs an index that the file was built without.
    #[non_exhaustive]
    MissingIndex {
        /// The name of the method, and of its index.
        name: &'static str,
    },

    /// A query names a column that the file does not store.
    #[non_exhaustive]
    UnknownColumn {
        /// The name in the query.
        name: String,
        /// The columns that are stored.
        known: Vec<String>,
    },

    /// A query compares values of types that have no order between them.
    #[non_exhaustive]
    WrongType {
        /// Which they are, and what would be right.
        problem: String,
    },

    /// A region, query or option has an impossible value.
    #[non_exhaustive]
    InvalidArgument {
        /// What is wrong, and what would be right.
        problem: String,
        /// The options that `problem` names.
        advice: Box<[Advice]>,
    },

    /// An input file cannot be read as objects.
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
        /// The options that `problem` names.
        advice: Box<[Advice]>,
    },

    /// The work was stopped by its [`CancelFlag`](crate::CancelFlag).
    Cancelled,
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

impl Error {
    /// The text that the error displays, with the options that it advises.
    pub fn message(&self) -> Message {
        match self {
            Error::Io { action, path, cause } => {
                message!("cannot {action} {}: {cause}", path.display())
            }
            Error::NotADatabase { path } => message!("{} is not a hazedb file; ", path.display())
                .then("make one with `hazedb build`"),
            Error::NewerFormat { path, found, supported } => message!(
                "{} has format version {found}, and this hazedb reads up to version {supported}; \
                 install a newer hazedb",
                path.display()
            ),
            Error::Damaged { path, damage } => message!(
                "{} is damaged: {damage}; ",
                path.display()
            )
            .then("restore it from a backup, or rescue its objects with `hazedb export --salvage`"),
            Error::AlreadyExists { path } => message!("{} already exists; ", path.display())
                .then("choose another name, or replace it with --force"),
            Error::Locked { path, by_writer } => message!(
                "{} is open for {} elsewhere, and a file has many readers or one writer; \
                 try again when that has ended",
                path.display(),
                if *by_writer { "writing" } else { "reading" }
            ),
            Error::ReadOnly { path } => message!(
                "this handle only reads {}; drop it, and use Database::open_writable",
                path.display()
            ),
            Error::MustReopen { path } => message!(
                "an earlier write to {} failed; open the file again before changing it",
                path.display()
            ),
            Error::Replaced { path } => message!(
                "{} was moved, deleted or replaced meanwhile, and is left as it is; open it and try again",
                path.display()
            ),
            Error::NotDurable { path, cause } => message!(
                "the new {} is complete and in place, but a power cut may undo that, since its folder cannot be synced: {cause}",
                path.display()
            ),
            Error::Forked { path } => message!(
                "{} was opened before this process was forked; open it again here to change it",
                path.display()
            ),
            Error::TransactionOpen { path } => message!(
                "a transaction on {} is still open; commit it or drop it first",
                path.display()
            ),
            Error::RolledBack => {
                "an earlier error has rolled this transaction back; begin a new one".into()
            }
            Error::KnownId { id } => message!("the file already has an object {id:?}; ")
                .then("use --replace to replace it"),
            Error::UnknownId { id } => message!("the file has no object {id:?}"),
            Error::InvalidObject { id, problem, advice } => {
                message!("object {id:?}: ").then(Message::from_parts(problem, advice))
            }
            Error::DuplicateId { id } => message!(
                "two objects have the id {id:?}; give each its own, or make them one object"
            ),
            Error::WrongDimensions { expected, found } => message!(
                "the query has {} and the file has {expected}; give {} for each position",
                counted(*found as u64, "dimension"),
                counted(*expected as u64, "coordinate")
            ),
            Error::HoldsMasks => "the file holds masks, which only `match` and `export` can use; \
                                  for this query, build it without --mask"
                .into(),
            Error::DifferentSpaces { left, right } => message!(
                "one file is in {left} and the other in {right}; a join needs both in the same space"
            ),
            Error::DifferentSystems { left, right } => message!(
                "one file is in {left} and the other in {right}; reproject the input of one, as \
                 GeoPandas' to_crs does, and build it again"
            ),
            Error::ExactPositions { ids: None } => {
                "both files hold only exact points, and a cross-match needs errors; \
                 build one of them again with an error column, such as --sigma or --radius"
                    .into()
            }
            Error::ExactPositions { ids: Some([left, right]) } => message!(
                "{left:?} and {right:?} coincide in a direction in which neither has an error, so their odds are infinite; "
            )
            .then("give them an error, as --sigma or --missing NUMBER does at a build"),
            Error::MissingIndex { name } => {
                message!("the method {name} needs an index that the file lacks; build it with ")
                    .then(Message::option("index", name))
                    .then(", or use another method")
            }
            Error::UnknownColumn { name, known } if known.is_empty() => {
                message!("there is no column {:?}, and none is stored; ", excerpt(name))
                    .then("build the file with --keep")
            }
            Error::UnknownColumn { name, known } => message!(
                "there is no column {:?}; the stored columns are {}, and text goes in single quotes",
                excerpt(name),
                known.join(", ").escape_debug()
            ),
            Error::WrongType { problem } => message!("the types do not compare: {problem}"),
            Error::OverBudget { problem, advice } | Error::InvalidArgument { problem, advice } => {
                Message::from_parts(problem, advice)
            }
            Error::Input { path, line, column, problem, advice } => {
                let mut place = path.display().to_string();
                if let Some(line) = line {
                    place += &format!(", line {line}");
                }
                if let Some(column) = column {
                    place += &format!(", column {column}");
                }
                message!("{place}: ").then(Message::from_parts(problem, advice))
            }
            Error::Cancelled => "the work was cancelled".into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Error::Io { cause, .. } | Error::NotDurable { cause, .. } => Some(cause),
            _ => None,
        }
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
    pub(crate) fn bad_page(page: impl Into<u64>, problem: impl Into<String>) -> Error {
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
    pub(crate) fn argument(problem: impl Into<Message>) -> Error {
        let (problem, advice) = problem.into().into_parts();
        Error::InvalidArgument { problem, advice }
    }

    #[cold]
    pub(crate) fn over_budget(problem: impl Into<Message>) -> Error {
        let (problem, advice) = problem.into().into_parts();
        Error::OverBudget { problem, advice }
    }

    #[cold]
    pub(crate) fn object(id: &str, problem: impl Into<Message>) -> Error {
        let (problem, advice) = problem.into().into_parts();
        Error::InvalidObject { id: excerpt(id), problem, advice }
    }
}
