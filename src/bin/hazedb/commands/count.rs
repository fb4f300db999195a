use std::path::{Path, PathBuf};

use anyhow::Result;
use hazedb::{CountQuery, Database, Info, Query};

use crate::batch::{BatchArgs, QueryFlags};
use crate::columns::Where;
use crate::flags::Measure;
use crate::regions::{GivenRegions, RegionFlags};
use crate::values::{self, With};
use crate::{destination, usage};

/// Count the objects that are expected in a region, in each of many, or in the cells of a grid
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb count fixes.haze --grid 5 --plot cells.svg")]
pub struct Count {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: CountFlags,
    /// In two dimensions, draw a map of the expected counts
    #[arg(long, value_name = "FILE.svg", conflicts_with = "queries")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Count {
    pub fn run(mut self) -> Result<()> {
        if let Some(file) = self.plot.take() {
            destination::write_plot(&file, || self.plot())?;
        }
        self.batch.run(&[self.database], self.flags)
    }

    fn plot(&mut self) -> Result<String> {
        let database = Database::open(&self.database)?;
        let info = database.info();
        if self.flags.region.is_given() {
            self.flags.region.read_ahead(&info)?;
        }
        let query = self.flags.query(&info)?.with(self.batch.threads, CountQuery::threads);
        Ok(database.count_plot(&query)?)
    }
}

#[derive(Clone, clap::Args)]
struct CountFlags {
    #[command(flatten)]
    region: RegionFlags,
    /// Count in square cells of this side, in the file's units; on the sphere, in degrees
    #[arg(
        long,
        value_name = "SIZE",
        value_parser = cell_size,
        allow_hyphen_values = true,
        conflicts_with_all = ["ShapeFlags", "within", "label", "layer", "region_crs", "wrap"],
    )]
    grid: Option<f64>,
    /// Give a row for each value of these stored columns
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    by: Vec<String>,
    #[command(flatten)]
    condition: Where,
    #[command(flatten)]
    measure: Measure,
    /// Memory for the groups; the rest goes to temporary files [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    memory: Option<usize>,
}

fn cell_size(text: &str) -> Result<f64, &'static str> {
    let size = text.trim().parse().ok().filter(|&size: &f64| size > 0.0 && size.is_finite());
    size.ok_or("give a number above 0 without a unit, like 0.5; on the sphere it is in degrees")
}

impl QueryFlags for CountFlags {
    fn or(self, command: &CountFlags) -> CountFlags {
        // A line's own region takes the place of the command's grid, and the other way round.
        let grid = if self.region.is_given() { None } else { self.grid.or(command.grid) };
        CountFlags {
            region: if grid.is_some() { self.region } else { self.region.or(&command.region) },
            grid,
            by: if self.by.is_empty() { command.by.clone() } else { self.by },
            condition: self.condition.or(&command.condition),
            measure: self.measure.or(command.measure),
            memory: self.memory.or(command.memory),
        }
    }

    fn into_query(self, file: &Info) -> Result<Query> {
        Ok(self.query(file)?.into())
    }

    fn has_regions(&self) -> bool {
        self.region.are_many()
    }

    fn input_files(&self) -> Vec<&Path> {
        self.region.input_files()
    }
}

impl CountFlags {
    fn query(&self, file: &Info) -> Result<CountQuery> {
        let query = if let Some(size) = self.grid {
            CountQuery::grid(size)
        } else if self.region.is_given() {
            match self.region.regions(file)? {
                GivenRegions::One(region) => CountQuery::new(region),
                GivenRegions::Many(regions) => CountQuery::regions(regions),
            }
        } else {
            return Err(usage(
                "say where to count: --circle, --box, --polygon, --along, --regions or --grid",
            ));
        };
        Ok(query
            .by(&self.by)
            .with(self.condition.condition()?, CountQuery::filter)
            .with(self.measure.metric, CountQuery::metric)
            .with(self.measure.samples, CountQuery::samples)
            .with(self.memory, CountQuery::memory))
    }
}
