use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, bail};
use hazedb::Database;

use super::info::summary;
use crate::note;

/// Verify every page and index of a file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb check fixes.haze")]
pub struct Check {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
}

impl Check {
    pub fn run(self) -> Result<()> {
        let database = Database::open(&self.database)?;
        let path = self.database.display();
        let report = database.check()?;
        for warning in &report.warnings {
            note(format_args!(
                "warning: meta {warning}; its copy is sound, and the next commit mends it"
            ));
        }
        if report.damage.is_empty() {
            return Ok(writeln!(io::stdout(), "{path} is sound: {}", summary(&database.info()))?);
        }
        for damage in &report.damage {
            note(damage);
        }
        bail!(
            "{path} is damaged; restore it from a backup, or rescue its objects with `hazedb export --salvage`"
        )
    }
}
