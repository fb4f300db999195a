//! The `hazedb` program. Each command parses its flags, calls the library and prints.
//!
//! `python/program` includes this file as a module, and passes its items on as its own. So those
//! that other files use are `pub(crate)`, and those that serve the Python package are `pub`.

pub(crate) mod batch;
pub(crate) mod choices;
pub(crate) mod columns;
pub(crate) mod commands;
pub(crate) mod destination;
pub(crate) mod flags;
pub(crate) mod input;
pub(crate) mod labels;
pub(crate) mod output;
pub(crate) mod progress;
pub(crate) mod query_file;
pub(crate) mod regions;
pub(crate) mod stats;
pub(crate) mod values;

use std::ffi::OsString;
use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

pub use crate::commands::info::as_json as info_as_json;
pub use crate::stats::{cost_as_json, trace_rows};
pub use crate::values::crs as read_crs;

const SUCCESS_EXIT_CODE: u8 = 0;
const FAILURE_EXIT_CODE: u8 = 1;
/// The exit code for a wrong command line, as clap has it.
const USAGE_EXIT_CODE: u8 = 2;

/// A storage engine for data whose position is uncertain.
#[derive(Parser)]
#[command(name = "hazedb", version, after_help = "Example:\n  hazedb demo")]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Flags that are each valid, and wrong together.
#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
struct UsageError {
    problem: String,
}

pub(crate) fn usage(problem: impl Into<String>) -> anyhow::Error {
    UsageError { problem: problem.into() }.into()
}

/// Prints to stderr. Unlike `eprintln!`, it does not panic when stderr is closed.
pub(crate) fn note(message: impl fmt::Display) {
    progress::suspended(|| {
        let _ = writeln!(io::stderr(), "{message}");
    });
}

/// Runs the program as an executable of its own.
pub fn main() -> ExitCode {
    hide_parquet_panics();
    ExitCode::from(run(std::env::args_os().collect(), &[]))
}

/// Runs a command line, and returns its exit code. Where the program is not an executable of its
/// own, `launcher` is the command that starts it.
pub fn run(arguments: Vec<OsString>, launcher: &[OsString]) -> u8 {
    match Cli::parse_from(arguments).command.run(launcher) {
        Ok(()) => SUCCESS_EXIT_CODE,
        Err(error) => report_failure(error),
    }
}

/// The library turns the parquet crate's panics into errors, so they need not be shown too.
pub fn hide_parquet_panics() {
    let show = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("parquet-")) {
            show(panic);
        }
    }));
}

fn report_failure(mut error: anyhow::Error) -> u8 {
    // The reader of the output has had enough, as `head` does.
    if let Some(cause) = error.downcast_ref::<io::Error>()
        && cause.kind() == io::ErrorKind::BrokenPipe
    {
        return SUCCESS_EXIT_CODE;
    }
    // An error on a named file has that name as its context, so a bare one is on standard output.
    if error.chain().count() == 1 && error.is::<io::Error>() {
        error = error.context("cannot write the output");
    }
    note(format_args!("error: {}", with_causes(&error)));
    let is_misuse = error.is::<UsageError>()
        || matches!(error.downcast_ref(), Some(hazedb::Error::InvalidArgument { .. }));
    if is_misuse { USAGE_EXIT_CODE } else { FAILURE_EXIT_CODE }
}

/// An error and those behind it. One of the library's tells its own cause.
fn with_causes(error: &anyhow::Error) -> String {
    let mut parts = Vec::new();
    for cause in error.chain() {
        parts.push(cause.to_string());
        if cause.is::<hazedb::Error>() {
            break;
        }
    }
    parts.join(": ")
}

/// "1 object" or "2 objects".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    if count == 1 { format!("1 {noun}") } else { format!("{count} {noun}s") }
}
