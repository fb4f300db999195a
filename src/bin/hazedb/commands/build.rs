use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use hazedb::{Builder, Input};

use super::info::summary;
use crate::{note, progress, usage, values};

/// Build an index file from rows of positions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb build fixes.csv -o fixes.haze")]
pub struct Build {
    /// CSV files with the columns id, x,y[,z] or x1..xd, and optionally p and confidence
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Memory to work in; the rest goes to temporary files beside the output
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = values::bytes)]
    memory: usize,
    /// Scale each object's weights to sum to 1
    #[arg(long)]
    normalize: bool,
}

impl Build {
    pub fn run(self) -> Result<()> {
        let started = Instant::now();
        if let Ok(output) = self.output.canonicalize()
            && self.inputs.iter().any(|input| input.canonicalize().is_ok_and(|path| path == output))
        {
            return Err(usage("the output is one of the inputs; choose another name"));
        }
        let input = Input::new(&self.inputs).normalize(self.normalize);
        let builder = Builder::new(&self.output).memory(self.memory).force(self.force);
        let (database, report) = builder.progress(progress::bar()).build_from(&input)?;
        note(format_args!("read {} rows as {}", report.rows, report.description));
        if report.rows_without_position > 0 {
            let rows = report.rows_without_position;
            note(format_args!("warning: skipped {rows} rows without a position"));
        }
        let (path, seconds) = (self.output.display(), started.elapsed().as_secs_f64());
        note(format_args!("built {path} in {seconds:.1} s: {}", summary(&database.info())));
        Ok(())
    }
}
