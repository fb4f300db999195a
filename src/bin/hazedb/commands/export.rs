use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Database, Info, Object};

use crate::note;
use crate::output::{Cell, OutputArgs, Printer};

/// Print every instance, as CSV that `build` reads back
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb export fixes.haze --format csv")]
pub struct Export {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Print whatever can be read from a damaged file, and count the rest
    #[arg(long)]
    salvage: bool,
    #[command(flatten)]
    output: OutputArgs,
}

impl Export {
    pub fn run(self) -> Result<()> {
        if !self.salvage {
            let database = Database::open(&self.database)?;
            return self.print_all(&database.info(), database.objects());
        }
        let mut salvage = Database::salvage(&self.database)?;
        let info = salvage.info();
        self.print_all(&info, salvage.by_ref().map(Ok))?;
        let (all, lost) = (info.objects, salvage.missing());
        note(format_args!("salvaged {} of {all} objects; {lost} could not be read", all - lost));
        Ok(())
    }

    fn print_all(
        &self,
        info: &Info,
        objects: impl Iterator<Item = hazedb::Result<Object>>,
    ) -> Result<()> {
        let mut printer = self.output.printer(&columns(info.dimensions, true));
        for object in objects {
            print(&mut printer, &object?, true)?;
        }
        Ok(printer.finish()?)
    }
}

pub fn columns(dimensions: usize, weights: bool) -> Vec<String> {
    let position = (0..dimensions).map(|axis| match dimensions {
        ..=3 => ["x", "y", "z"][axis].to_owned(),
        _ => format!("x{}", axis + 1),
    });
    ["id".to_owned()].into_iter().chain(position).chain(weights.then(|| "p".to_owned())).collect()
}

pub fn print(printer: &mut Printer, object: &Object, weights: bool) -> std::io::Result<()> {
    let mut row = vec![Cell::Text(object.id())];
    object.instances().try_for_each(|(position, weight)| {
        row.truncate(1);
        row.extend(position.iter().copied().chain(weights.then_some(weight)).map(Cell::Number));
        printer.row(&row)
    })
}
