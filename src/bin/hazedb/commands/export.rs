use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Component, Database, Info, Object, Space};
use serde_json::{Map, json};

use crate::components::Columns;
use crate::output::{Cell, Format, GuardArg, OutputArgs, json_cell, json_text};
use crate::{note, usage};

/// Print every component; `build` reads the CSV and the GeoJSON back
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb export fixes.haze --format geojson")]
pub struct Export {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Print whatever can be read from a damaged file, and count the rest
    #[arg(long)]
    salvage: bool,
    /// How to print [default: table on a terminal, otherwise csv]
    #[arg(long, value_enum)]
    format: Option<ExportFormat>,
    #[command(flatten)]
    guard: GuardArg,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExportFormat {
    Table,
    Csv,
    Json,
    Geojson,
}

type Objects<'a> = &'a mut dyn Iterator<Item = hazedb::Result<Object>>;

impl Export {
    pub fn run(self) -> Result<()> {
        if !self.salvage {
            let database = Database::open(&self.database)?;
            return self.print(
                columns(&database.info(), &mut database.objects())?,
                &database.info(),
                &mut database.objects(),
            );
        }
        let mut salvage = Database::salvage(&self.database)?;
        let info = salvage.info();
        let again = info.continuous.then(|| Database::salvage(&self.database)).transpose()?;
        let columns = columns(&info, &mut again.into_iter().flatten().map(Ok))?;
        self.print(columns, &info, &mut salvage.by_ref().map(Ok))?;
        let (all, lost) = (info.objects, salvage.missing());
        note(format_args!("salvaged {} of {all} objects; {lost} could not be read", all - lost));
        Ok(())
    }

    fn print(&self, columns: Columns, info: &Info, objects: Objects<'_>) -> Result<()> {
        let format = match self.format {
            Some(ExportFormat::Geojson) => return geojson(columns, info.space, objects),
            Some(ExportFormat::Table) => Some(Format::Table),
            Some(ExportFormat::Csv) => Some(Format::Csv),
            Some(ExportFormat::Json) => Some(Format::Json),
            None => None,
        };
        let mut printer = OutputArgs { format, guard: self.guard }.printer(&columns.names());
        for object in objects {
            columns.rows(&object?, |_, cells| printer.row(cells))?;
        }
        Ok(printer.finish()?)
    }
}

/// Only a file with continuous components has to be read to know its columns.
fn columns(info: &Info, objects: Objects<'_>) -> Result<Columns> {
    let mut columns = Columns::new(info.space);
    columns.weights = true;
    for object in objects.take(if info.continuous { usize::MAX } else { 0 }) {
        columns.make_room_for(&object?);
    }
    Ok(columns)
}

/// A point for each component, with the other columns as its properties.
fn geojson(columns: Columns, space: Space, objects: Objects<'_>) -> Result<()> {
    if space.dimensions() != 2 {
        return Err(usage(format!(
            "GeoJSON needs two dimensions, and the file has {space}; use --format csv"
        )));
    }
    let (mut out, names, position) =
        (BufWriter::new(io::stdout().lock()), columns.names(), columns.axes(""));
    // A null reference system says that these are no longitudes and latitudes.
    let crs = if space == Space::Sphere { "" } else { r#""crs":null,"# };
    write!(out, r#"{{"type":"FeatureCollection",{crs}"features":["#)?;
    let mut comma = "";
    for object in objects {
        columns.rows(&object?, |component, cells| {
            let filled = names.iter().zip(cells).filter(|(name, cell)| !position.contains(name) && !matches!(cell, Cell::Empty));
            let properties: Map<_, _> = filled.map(|(name, &cell)| (name.clone(), json_cell(cell))).collect();
            let point = [0, 1].map(|axis| match component {
                Component::Rectangle { low, high } => low[axis].midpoint(high[axis]),
                _ => component.position()[axis],
            });
            let feature = json!({"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": properties});
            write!(out, "{}\n{}", std::mem::replace(&mut comma, ","), json_text(&feature))
        })?;
    }
    writeln!(out, "\n]}}")?;
    Ok(out.flush()?)
}
