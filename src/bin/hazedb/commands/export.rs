use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Database, Info, Object, ObjectColumns};

use crate::columns::Where;
use crate::output::{OutputArgs, printable};
use crate::{counted, note};

/// Print every component; `build` reads the CSV, the Parquet and the GeoJSON (--format geojson) back
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb export fixes.haze --format geojson")]
pub struct Export {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Print whatever can be read from a damaged file, and count the rest
    #[arg(long, conflicts_with = "where")]
    salvage: bool,
    #[command(flatten)]
    condition: Where,
    #[command(flatten)]
    output: OutputArgs,
}

impl Export {
    pub fn run(self) -> Result<()> {
        if !self.salvage {
            let database = Database::open(&self.database)?;
            let objects = match self.condition.condition()? {
                Some(condition) => database.objects_where(&condition)?,
                None => database.objects(),
            };
            return self.print(database.columns()?, &database.info(), objects);
        }
        let mut salvage = Database::salvage(&self.database)?;
        let info = salvage.info();
        self.print(salvage.columns()?, &info, salvage.by_ref().map(Ok))?;
        let lost = salvage.missing();
        note(format_args!(
            "salvaged {} of {}; {lost} could not be read",
            info.objects - lost,
            counted(info.objects, "object")
        ));
        let damaged = printable(&salvage.damaged_columns().join(", "));
        if !damaged.is_empty() {
            note(format_args!(
                "warning: these columns have lost their names or values, which are null: {damaged}"
            ));
        }
        Ok(())
    }

    fn print(
        &self,
        columns: ObjectColumns,
        file: &Info,
        objects: impl Iterator<Item = hazedb::Result<Object>>,
    ) -> Result<()> {
        let mut printer = self.output.printer_of_objects(columns.schema(), file)?;
        for batch in columns.batches(objects) {
            printer.write(&batch?)?;
        }
        printer.finish()
    }
}
