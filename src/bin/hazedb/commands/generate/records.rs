//! `generate records`: a file with GBIF's columns, and the regions that its records lie in.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use hazedb::Region;
use hazedb::recipes::{Occurrence, RecordsWorkload};

use super::target::Target;
use crate::destination::{create, is_same_file};
use crate::{note, usage, values};

/// Discs on the sphere with the columns of a GBIF file; seeds 0 to 89 have no id in common
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb generate records --objects 1000 -o records.csv")]
pub struct Records {
    #[command(flatten)]
    target: Target,
    /// A GeoJSON file of polygons, in whose boxes the records lie [default: 3,000 made-up counties,
    /// written beside the output with the extension .geojson]
    #[arg(long, value_name = "FILE")]
    regions: Option<PathBuf>,
    /// How many records
    #[arg(long, value_name = "N", default_value_t = 2_000_000)]
    objects: usize,
}

impl Records {
    pub fn run(self) -> Result<()> {
        let output = &self.target.output;
        if let Some(file) = &self.regions {
            if is_same_file(file, output) {
                return Err(usage("the file of regions would be replaced; choose another name"));
            }
            let workload = self.workload(&values::read_text(file)?);
            return self.write(&workload.with_context(|| file.display().to_string())?);
        }
        let path = output.with_extension("geojson");
        if path == *output {
            return Err(usage(
                "the records and the regions need a file each; give a name that ends in .csv",
            ));
        }
        self.target.expect_free(&path)?;
        let geojson = RecordsWorkload::made_up_regions();
        self.write(&self.workload(&geojson)?)?;
        create(&path)?
            .write_all(geojson.as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
        note(format_args!("wrote their regions to {}", path.display()));
        Ok(())
    }

    fn workload(&self, geojson: &str) -> hazedb::Result<RecordsWorkload> {
        let named = Region::parse_named_polygons(geojson)?;
        RecordsWorkload::new(named.iter().map(|(_, region)| region), self.target.seed)
    }

    fn write(&self, workload: &RecordsWorkload) -> Result<()> {
        let output = &self.target.output;
        self.target.expect_free(output)?;
        let records = workload.records(self.objects)?;
        write_as_gbif(create(output)?, records)
            .with_context(|| format!("cannot write {}", output.display()))?;
        self.target.report(self.objects);
        Ok(())
    }
}

fn write_as_gbif(file: File, records: impl Iterator<Item = Occurrence>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    writeln!(
        out,
        "gbifID,decimalLongitude,decimalLatitude,coordinateUncertaintyInMeters,species,year"
    )?;
    for Occurrence { id, longitude, latitude, radius, species, year, .. } in records {
        writeln!(out, "{id},{longitude:.6},{latitude:.6},{radius:.1},{species},{year}")?;
    }
    out.flush()
}
