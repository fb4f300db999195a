use std::path::PathBuf;

use anyhow::Result;
use hazedb::Database;
use parking_lot::Mutex;

use super::info::summary;
use crate::input::MemoryArg;
use crate::{note, progress};

/// Rewrite a file as a build would, giving back the space that updates left
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb compact fixes.haze")]
pub struct Compact {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    memory: MemoryArg,
}

impl Compact {
    pub fn run(self) -> Result<()> {
        let database = Database::open_writable(&self.database)?;
        let bar = Mutex::new(progress::bar());
        let mut database = database.progress(move |progress| bar.lock()(progress));
        let before = database.info().pages;
        database.compact_with_memory(self.memory.bytes)?;
        let after = summary(&database.info());
        // This takes the bar off the terminal.
        drop(database);
        note(format_args!("compacted {before} pages to {after}"));
        Ok(())
    }
}
