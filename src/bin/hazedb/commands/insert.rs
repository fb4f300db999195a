use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Database, Transaction};

use crate::input::{InputArgs, report};
use crate::values::With;
use crate::{counted, note, progress};

/// Add objects to a file, all or none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb insert fixes.haze today.csv --replace")]
pub struct Insert {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Replace objects whose ids the file already has
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl Insert {
    pub fn run(self) -> Result<()> {
        let database = Database::open_writable(&self.database)?;
        let input = self.input.input()?;
        let mut transaction = database
            .transaction()?
            .memory(self.input.memory.bytes)
            .with(self.input.threads, Transaction::threads)
            .progress(progress::bar());
        let input_report = if self.replace {
            transaction.replace_from(&input)?
        } else {
            transaction.insert_from(&input)?
        };
        let done = transaction.commit()?;
        report(&input_report);
        note(format_args!(
            "inserted {} and replaced {}, writing {} pages",
            counted(done.inserted, "object"),
            done.replaced,
            done.pages_written
        ));
        if let Some(version) = done.upgraded_to {
            note(format_args!(
                "note: what was added needs format version {version}, so the file was upgraded; \
                 releases of hazedb from before that version cannot open it"
            ));
        }
        Ok(())
    }
}
