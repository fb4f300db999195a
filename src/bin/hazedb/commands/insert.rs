use std::path::PathBuf;

use anyhow::Result;
use hazedb::Database;

use crate::input::{InputArgs, report};
use crate::note;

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
        let (database, input) = (Database::open_writable(&self.database)?, self.input.input()?);
        let mut transaction = database.transaction()?.memory(self.input.memory.bytes);
        report(&match self.replace {
            true => transaction.replace_from(&input)?,
            false => transaction.insert_from(&input)?,
        });
        let done = transaction.commit()?;
        note(format_args!(
            "inserted {} objects and replaced {}, writing {} pages",
            done.inserted, done.replaced, done.pages_written
        ));
        Ok(())
    }
}
