use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use hazedb::recipes::{CaWorkload, Occurrence, RecordsWorkload, Scatter};
use hazedb::{Object, ObjectColumns, Region, Space};

use crate::destination::{create, is_same_file};
use crate::output::Printer;
use crate::values::With;
use crate::{counted, note, values};

/// Write a seeded data set, after one of the papers or a GBIF download
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb generate ca --objects 1000 -o ca.csv")]
pub struct Generate {
    #[command(subcommand)]
    recipe: Recipe,
}

#[derive(clap::Subcommand)]
enum Recipe {
    Ca(Ca),
    Records(Records),
    /// Rectangles that leave about 20 candidates for the 9 nearest (kNN paper)
    #[command(
        after_help = "Example:\n  hazedb generate rectangles --objects 1000 -o rectangles.csv"
    )]
    Rectangles(Scattered),
    /// The same rectangles, each a Gaussian as a histogram (kNN paper)
    #[command(
        after_help = "Example:\n  hazedb generate histograms --objects 100 -o histograms.csv"
    )]
    Histograms(Scattered),
    /// Clouds of 20 instances in three dimensions (ranking paper)
    #[command(
        after_help = "Example:\n  hazedb generate ranking --objects 1000 --size 2 -o ranking.csv"
    )]
    Ranking(Scattered),
    /// Clouds of 25 samples in the unit cube (similarity join paper)
    #[command(after_help = "Example:\n  hazedb generate features --dimensions 10 -o features.csv")]
    Features {
        #[command(flatten)]
        scattered: Scattered,
        /// The paper has 3, 10, 42 and 120
        #[arg(long, value_name = "D", default_value_t = 3)]
        dimensions: usize,
    },
    /// Points with confidences (top-k join paper)
    #[command(
        after_help = "Example:\n  hazedb generate points --objects 1000 --seed 2 -o points.csv"
    )]
    Points(Scattered),
}

#[derive(clap::Args)]
struct Target {
    /// The CSV file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
    /// Within one release, the same seed gives the same data
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

#[derive(clap::Args)]
struct Scattered {
    #[command(flatten)]
    target: Target,
    /// How many objects [default: as in the paper]
    #[arg(long, value_name = "N")]
    objects: Option<usize>,
    /// The side of each cloud, or the mean side of each rectangle [default: as in the paper]
    #[arg(long, value_name = "SIDE", value_parser = values::number)]
    size: Option<f64>,
    /// Instances of each cloud [default: as in the paper]
    #[arg(long, value_name = "N")]
    instances: Option<usize>,
}

impl Scattered {
    fn run(self, usual_objects: usize, recipe: impl Fn(usize) -> Scatter) -> Result<()> {
        let recipe = recipe(self.objects.unwrap_or(usual_objects)).seed(self.target.seed);
        let recipe = recipe.with(self.size, Scatter::size).with(self.instances, Scatter::instances);
        self.target.write(recipe.space(), recipe.objects())
    }
}

/// Gaussian clouds of instances around places, with a file of range queries (UI-Tree paper)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb generate ca --objects 1000 -o ca.csv")]
struct Ca {
    #[command(flatten)]
    target: Target,
    /// A CSV file of centres, with the columns x and y [default: made-up clusters]
    #[arg(long, value_name = "FILE")]
    centres: Option<PathBuf>,
    /// How many centres to make up
    #[arg(long, value_name = "N", default_value_t = 62_556, conflicts_with = "centres")]
    objects: u32,
    /// Spread the made-up centres evenly
    #[arg(long, conflicts_with = "centres")]
    uniform: bool,
    /// Instances of each object
    #[arg(long, value_name = "N", default_value_t = 400)]
    instances: usize,
    /// Where each Gaussian is cut; sigma is half of this
    #[arg(long, value_name = "R", default_value_t = 100.0, value_parser = values::number)]
    radius: f64,
    /// The file of queries to write [default: the output, with the extension .queries]
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// How many queries to write
    #[arg(long, value_name = "N", default_value_t = 200)]
    query_count: usize,
    /// The radius of each query
    #[arg(long, value_name = "R", default_value_t = 1000.0, value_parser = values::number)]
    query_radius: f64,
}

/// Discs on the sphere with the columns of a GBIF file; seeds 0 to 89 have no id in common
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb generate records --objects 1000 -o records.csv")]
struct Records {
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

impl Generate {
    pub fn run(self) -> Result<()> {
        match self.recipe {
            Recipe::Ca(recipe) => recipe.run(),
            Recipe::Records(recipe) => recipe.run(),
            Recipe::Rectangles(scattered) => scattered.run(53_144, Scatter::rectangles),
            Recipe::Histograms(scattered) => scattered.run(53_144, Scatter::histograms),
            Recipe::Ranking(scattered) => scattered.run(10_000, Scatter::ranking),
            Recipe::Features { scattered, dimensions } => {
                scattered.run(1000, |objects| Scatter::features(objects, dimensions))
            }
            Recipe::Points(scattered) => scattered.run(50_000, Scatter::weighted_points),
        }
    }
}

impl Target {
    fn claim(&self, path: &Path) -> Result<()> {
        if path.is_file() && !self.force {
            bail!(
                "{} already exists; choose another name, or replace it with --force",
                path.display()
            );
        }
        Ok(())
    }

    fn write(
        &self,
        space: Space,
        objects: impl Iterator<Item = hazedb::Result<Object>>,
    ) -> Result<()> {
        self.claim(&self.output)?;
        let mut objects = objects.peekable();
        // Impossible settings show in the first object, before a file is made.
        objects.next_if(Result::is_err).transpose()?;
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

    fn report(&self, count: usize) {
        note(format_args!(
            "wrote {} to {}",
            counted(count as u64, "object"),
            self.output.display()
        ));
    }
}

impl Ca {
    fn run(self) -> Result<()> {
        let workload = match &self.centres {
            Some(file) => CaWorkload::from_file(file, self.target.seed)?,
            None if self.uniform => CaWorkload::uniform(self.objects as usize, self.target.seed),
            None => CaWorkload::clustered(self.objects as usize, self.target.seed),
        };
        let workload = workload.instances(self.instances).radius(self.radius);
        let path = self.queries.unwrap_or_else(|| self.target.output.with_extension("queries"));
        if path == self.target.output {
            return Err(crate::usage(
                "the objects and the queries need a file each; set --queries",
            ));
        }
        let outputs = [&self.target.output, &path];
        if self.centres.is_some_and(|centres| outputs.iter().any(|own| is_same_file(own, &centres)))
        {
            return Err(crate::usage("the file of centres would be replaced; choose another name"));
        }
        self.target.claim(&path)?;
        self.target.write(Space::Flat(2), workload.objects())?;
        let mut out = BufWriter::new(create(&path)?);
        (workload.queries(self.query_count))
            .try_for_each(|query| {
                let ([x, y], radius, threshold) =
                    (query.centre, self.query_radius, query.threshold);
                writeln!(out, "--circle {x},{y},{radius} --threshold {threshold} --ids-only")
            })
            .and_then(|()| out.flush())
            .with_context(|| format!("cannot write {}", path.display()))?;
        note(format_args!("wrote their queries to {}", path.display()));
        Ok(())
    }
}

impl Records {
    fn run(self) -> Result<()> {
        let output = &self.target.output;
        if let Some(file) = &self.regions {
            if is_same_file(file, output) {
                return Err(crate::usage(
                    "the file of regions would be replaced; choose another name",
                ));
            }
            let workload = self.workload(&values::read_text(file)?);
            return self.write(&workload.with_context(|| file.display().to_string())?);
        }
        let path = output.with_extension("geojson");
        if path == *output {
            return Err(crate::usage(
                "the records and the regions need a file each; give a name that ends in .csv",
            ));
        }
        self.target.claim(&path)?;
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
        self.target.claim(output)?;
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
