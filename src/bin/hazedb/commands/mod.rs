//! One file for each command.

mod build;
mod check;
mod compact;
mod completions;
mod count;
mod crossmatch;
mod delete;
mod demo;
mod export;
mod generate;
pub mod info;
mod insert;
mod join;
mod knn;
mod matches;
mod range;
mod rank;

use std::ffi::OsString;

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::Demo),
    Generate(generate::Generate),
    Build(build::Build),
    Insert(insert::Insert),
    Delete(delete::Delete),
    Info(info::Info),
    Check(check::Check),
    Compact(compact::Compact),
    Export(export::Export),
    Range(range::Range),
    Count(count::Count),
    Knn(knn::Knn),
    Rank(rank::Rank),
    Join(join::Join),
    Match(matches::Match),
    Crossmatch(crossmatch::Crossmatch),
    Completions(completions::Completions),
}

impl Command {
    pub fn run(self, launcher: &[OsString]) -> anyhow::Result<()> {
        match self {
            Command::Demo(command) => command.run(launcher),
            Command::Generate(command) => command.run(),
            Command::Build(command) => command.run(),
            Command::Insert(command) => command.run(),
            Command::Delete(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Compact(command) => command.run(),
            Command::Info(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Knn(command) => command.run(),
            Command::Rank(command) => command.run(),
            Command::Join(command) => command.run(),
            Command::Match(command) => command.run(),
            Command::Crossmatch(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Range(command) => command.run(),
            Command::Count(command) => command.run(),
        }
    }
}
