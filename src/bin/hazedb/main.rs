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
mod stats;
mod values;

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

/// A storage engine for data whose position is uncertain.
#[derive(Parser)]
#[command(name = "hazedb", version, after_help = "Example:\n  hazedb demo")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Flags that are each valid, and wrong together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

fn usage(problem: impl Into<String>) -> anyhow::Error {
    Usage(problem.into()).into()
}

/// Prints to stderr. Unlike `eprintln!`, it does not panic when stderr is closed.
fn note(message: impl fmt::Display) {
    progress::suspended(|| {
        let _ = writeln!(io::stderr(), "{message}");
    });
}

fn main() -> ExitCode {
    // The library turns the parquet crate's panics into errors, so they need not be shown too.
    let show = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("parquet-")) {
            show(panic);
        }
    }));
    let Err(error) = Cli::parse().command.run() else { return ExitCode::SUCCESS };
    if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    // Whatever reads or writes a named file says so, which leaves standard output.
    let bare = error.chain().count() == 1 && error.is::<io::Error>();
    let error = if bare { error.context("cannot write the output") } else { error };
    note(format_args!("error: {}", with_causes(&error)));
    let misused = error.is::<Usage>()
        || matches!(error.downcast_ref(), Some(hazedb::Error::InvalidArgument { .. }));
    ExitCode::from(if misused { 2 } else { 1 })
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
