//! The library's errors and notices as Python's, with keywords in place of flags.

use std::io;

use arrow_schema::ArrowError;
use hazedb::{Advice, Error, Message, Notice, Severity};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(hazedb.errors, AccessError);
import_exception!(hazedb.errors, ArgumentError);
import_exception!(hazedb.errors, BudgetError);
import_exception!(hazedb.errors, ClosedError);
import_exception!(hazedb.errors, DamagedError);
import_exception!(hazedb.errors, ExistsError);
import_exception!(hazedb.errors, FileError);
import_exception!(hazedb.errors, FormatError);
import_exception!(hazedb.errors, InputError);
import_exception!(hazedb.errors, InternalError);
import_exception!(hazedb.errors, KnownIdError);
import_exception!(hazedb.errors, LockedError);
import_exception!(hazedb.errors, NotFoundError);
import_exception!(hazedb.errors, ReadOnlyError);
import_exception!(hazedb.errors, TransactionError);
import_exception!(hazedb.errors, UnknownIdError);

/// The flags that take no value, and so are keywords that take `True`.
const SWITCHES: [&str; 10] = [
    "best",
    "estimate",
    "expected-distance",
    "force",
    "ids-only",
    "instances",
    "mask",
    "normalize",
    "replace",
    "wrap",
];

pub type Result<T> = std::result::Result<T, Failure>;

/// An exception that is yet to be raised. Making one needs no GIL.
pub struct Failure(pub PyErr);

pub fn argument(problem: impl Into<String>) -> Failure {
    ArgumentError::new_err(problem.into()).into()
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Failure {
        Failure(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> PyErr {
        failure.0
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Failure {
        Failure(match error {
            ArrowError::IoError(_, cause) => file_error(
                format!("cannot keep a large answer in the folder for temporary files: {cause}"),
                &cause,
            ),
            other => InputError::new_err(format!("the table cannot be read: {other}")),
        })
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        let text = spelled(&error.message());
        Failure(match error {
            Error::Io { cause, .. } | Error::NotDurable { cause, .. } => file_error(text, &cause),
            Error::AlreadyExists { .. } => ExistsError::new_err(text),
            Error::NotADatabase { .. } | Error::NewerFormat { .. } => FormatError::new_err(text),
            Error::Damaged { .. } => DamagedError::new_err(text),
            Error::Locked { .. } => LockedError::new_err(text),
            Error::MustReopen { .. } | Error::Replaced { .. } => FileError::new_err(text),
            Error::Forked { .. } => ReadOnlyError::new_err(text),
            Error::ReadOnly { path, .. } => ReadOnlyError::new_err(format!(
                "this handle only reads {}; close it, and open the file with writable=True",
                path.display()
            )),
            Error::TransactionOpen { .. } | Error::RolledBack => TransactionError::new_err(text),
            Error::KnownId { .. } => KnownIdError::new_err(text),
            Error::UnknownId { .. } => UnknownIdError::new_err(text),
            Error::Input { .. } | Error::InvalidObject { .. } | Error::DuplicateId { .. } => {
                InputError::new_err(text)
            }
            Error::OverBudget { .. } => BudgetError::new_err(text),
            _ => ArgumentError::new_err(text),
        })
    }
}

fn file_error(text: String, cause: &io::Error) -> PyErr {
    let Some(number) = cause.raw_os_error() else { return FileError::new_err(text) };
    // Python shows the number itself.
    let arguments = (number, text.replace(&format!(" (os error {number})"), ""));
    match cause.kind() {
        io::ErrorKind::NotFound => NotFoundError::new_err(arguments),
        io::ErrorKind::PermissionDenied => AccessError::new_err(arguments),
        _ => FileError::new_err(arguments),
    }
}

/// A notice, as the package gets it.
#[derive(Clone, IntoPyObject)]
pub struct Remark {
    is_warning: bool,
    topic: &'static str,
    text: String,
}

impl Remark {
    pub fn warning(topic: &'static str, text: impl Into<String>) -> Remark {
        Remark { is_warning: true, topic, text: text.into() }
    }

    pub fn of_all(notices: &[Notice]) -> Vec<Remark> {
        let remark = |notice: &Notice| Remark {
            is_warning: notice.severity == Severity::Warning,
            topic: notice.topic,
            text: spelled(&notice.message),
        };
        notices.iter().map(remark).collect()
    }
}

fn spelled(message: &Message) -> String {
    message.spell(|advice| {
        let keyword = keyword(advice);
        match (advice.command, advice.option) {
            (None, _) => keyword,
            (Some("export"), Some("salvage")) => "hazedb.salvage(path)".to_owned(),
            (Some("build"), _) => format!("hazedb.build({keyword})"),
            (Some(command), _) => format!("Database.{command}({keyword})"),
        }
    })
}

fn keyword(advice: &Advice) -> String {
    let Some(option) = advice.option else { return String::new() };
    let name = if option == "lambda" { "lambda_".to_owned() } else { option.replace('-', "_") };
    match advice.value {
        Some(value) => format!("{name}={}", literal(value)),
        None if SWITCHES.contains(&option) => format!("{name}=True"),
        None => format!("{name}="),
    }
}

/// A flag's value as Python writes it. A placeholder in capitals stays as it is.
fn literal(value: &str) -> String {
    if value.contains(',') {
        let items: Vec<String> = value.split(',').map(literal).collect();
        format!("[{}]", items.join(", "))
    } else if value.chars().any(char::is_lowercase) {
        format!("{value:?}")
    } else {
        value.to_owned()
    }
}
