//! The flags that say what to read and how, which `build` and `insert` share.

use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Input, InputReport};

use crate::{note, values};

#[derive(clap::Args)]
pub struct MemoryArg {
    /// Memory to work in; the rest goes to temporary files
    #[arg(long = "memory", value_name = "SIZE", default_value = "256M", value_parser = values::bytes)]
    pub bytes: usize,
}

#[derive(clap::Args)]
pub struct InputArgs {
    /// CSV files with the columns id, x,y[,z] or x1..xd, and optionally p and confidence
    #[arg(required = true, value_name = "INPUT")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub memory: MemoryArg,
    /// Scale each object's weights to sum to 1
    #[arg(long)]
    normalize: bool,
}

impl InputArgs {
    pub fn input(&self) -> Result<Input> {
        Ok(Input::new(&self.paths).normalize(self.normalize))
    }
}

/// Says how the input was read, and what was skipped.
pub fn report(report: &InputReport) {
    note(format_args!("read {} rows as {}", report.rows, report.description));
    if report.rows_without_position > 0 {
        note(format_args!(
            "warning: skipped {} rows without a position",
            report.rows_without_position
        ));
    }
}
