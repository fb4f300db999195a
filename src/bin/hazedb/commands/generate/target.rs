//! The flags that all recipes share, and writing objects to the file that they name.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use hazedb::{Object, ObjectColumns, Space};

use crate::destination::create;
use crate::output::Printer;
use crate::{counted, note};

#[derive(clap::Args)]
pub struct Target {
    /// The CSV file to write
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
    /// Within one release, the same seed gives the same data
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

impl Target {
    /// Refuses a file that exists, unless it is to be replaced.
    pub fn expect_free(&self, path: &Path) -> Result<()> {
        if path.is_file() && !self.force {
            bail!(
                "{} already exists; choose another name, or replace it with --force",
                path.display()
            );
        }
        Ok(())
    }

    pub fn write(
        &self,
        space: Space,
        objects: impl Iterator<Item = hazedb::Result<Object>>,
    ) -> Result<()> {
        self.expect_free(&self.output)?;
        let mut objects = objects.peekable();
        // Impossible settings show in the first object, before a file is made.
        if let Some(Err(error)) = objects.next_if(Result::is_err) {
            return Err(error.into());
        }
        let failed = || format!("cannot write {}", self.output.display());
        let mut columns = ObjectColumns::new(space);
        let mut has_weights = false;
        // The objects of a recipe are all of one kind.
        if let Some(Ok(first)) = objects.peek() {
            columns.make_room_for(first);
            let even = 1.0 / first.components().len() as f64;
            has_weights = first.components().any(|(_, weight)| weight != even);
        }
        if !has_weights {
            columns = columns.without_weights();
        }
        let mut printer = Printer::csv(create(&self.output)?, columns.schema());
        let mut count = 0;
        for batch in columns.batches(objects.inspect(|_| count += 1)) {
            printer.write(&batch?).with_context(failed)?;
        }
        printer.finish().with_context(failed)?;
        self.report(count);
        Ok(())
    }

    pub fn report(&self, count: usize) {
        note(format_args!(
            "wrote {} to {}",
            counted(count as u64, "object"),
            self.output.display()
        ));
    }
}
