//! One file for each command.

mod build;
mod demo;
mod export;
mod generate;
mod info;
mod range;

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::Demo),
    Generate(generate::Generate),
    Build(build::Build),
    Info(info::Info),
    Export(export::Export),
    Range(range::Range),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Command::Demo(command) => command.run(),
            Command::Generate(command) => command.run(),
            Command::Build(command) => command.run(),
            Command::Info(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Range(command) => command.run(),
        }
    }
}
