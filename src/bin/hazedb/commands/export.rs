use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Database, Object};

use crate::output::{Cell, OutputArgs, Printer};

/// Print every instance, as CSV that `build` reads back
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb export fixes.haze --format csv")]
pub struct Export {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let database = Database::open(&self.database)?;
        let mut printer = self.output.printer(&columns(database.info().dimensions, true));
        for object in database.objects() {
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
