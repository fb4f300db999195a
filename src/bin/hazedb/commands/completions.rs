use std::io::{self, Write};

use anyhow::Result;
use clap::CommandFactory;

/// Print a script that completes hazedb's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb completions bash")]
pub struct Completions {
    /// The shell, whose start-up file should source the script
    #[arg(value_enum)]
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        // The generator panics if it cannot write, as into a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::Cli::command(), "hazedb", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}
