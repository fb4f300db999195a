//! The `hazedb` program. Each command parses its flags, calls the library and prints.

mod batch;
mod choices;
mod commands;
mod destination;
mod flags;
mod input;
mod labels;
mod output;
mod progress;
mod query_file;
mod regions;
mod stats;
mod values;

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

/// The exit code for a wrong command line, as clap has it. Any other failure gives 1.
const USAGE_EXIT_CODE: u8 = 2;

/// A storage engine for data whose position is uncertain.
#[derive(Parser)]
#[command(name = "hazedb", version, after_help = "Example:\n  hazedb demo")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Flags that are each valid, and wrong together.
#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
struct UsageError {
    problem: String,
}

fn usage(problem: impl Into<String>) -> anyhow::Error {
    UsageError { problem: problem.into() }.into()
}

/// Prints to stderr. Unlike `eprintln!`, it does not panic when stderr is closed.
fn note(message: impl fmt::Display) {
    progress::suspended(|| {
        let _ = writeln!(io::stderr(), "{message}");
    });
}

fn main() -> ExitCode {
    hide_parquet_panics();
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report_failure(error),
    }
}

/// The library turns the parquet crate's panics into errors, so they need not be shown too.
fn hide_parquet_panics() {
    let show = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("parquet-")) {
            show(panic);
        }
    }));
}

fn report_failure(mut error: anyhow::Error) -> ExitCode {
    // The reader of the output has had enough, as `head` does.
    if let Some(cause) = error.downcast_ref::<io::Error>()
        && cause.kind() == io::ErrorKind::BrokenPipe
    {
        return ExitCode::SUCCESS;
    }
    // An error on a named file has that name as its context, so a bare one is on standard output.
    if error.chain().count() == 1 && error.is::<io::Error>() {
        error = error.context("cannot write the output");
    }
    note(format_args!("error: {}", with_causes(&error)));
    let is_misuse = error.is::<UsageError>()
        || matches!(error.downcast_ref(), Some(hazedb::Error::InvalidArgument { .. }));
    if is_misuse { ExitCode::from(USAGE_EXIT_CODE) } else { ExitCode::FAILURE }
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
fn counted(count: u64, noun: &str) -> String {
    if count == 1 { format!("1 {noun}") } else { format!("{count} {noun}s") }
}
