mod regions;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hazedb::{Database, Distance, Query, RangeMethod, RangeQuery, Region, Space};

use self::regions::{NamedRegion, RegionFlags, Warner};
use crate::batch::{BatchArgs, NamedQuery, QueryFlags};
use crate::choices::{OneOf, RANGE_METHODS};
use crate::flags::Measure;
use crate::values::{self, With};
use crate::{destination, usage};

/// Find the objects in a region, with the chance that each is inside
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb range fixes.haze --circle 3,4,10 --threshold 0.5")]
pub struct Range {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: RangeFlags,
    /// In two dimensions, draw the region and how each object was decided, with the costs of --ids-only
    #[arg(long, value_name = "FILE.svg", conflicts_with_all = ["queries", "regions", "top", "estimate"])]
    plot: Option<PathBuf>,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Range {
    pub fn run(mut self) -> Result<()> {
        if let Some(file) = self.plot.take() {
            self.write_plot(&file)?;
        }
        self.batch.run(&[self.database], self.flags)
    }

    fn write_plot(&mut self, file: &Path) -> Result<()> {
        if !file.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) {
            return Err(usage("--plot writes SVG; give a name that ends in .svg"));
        }
        // The region is used twice, and a pipe can be read only once.
        self.flags.region.read_geometry_files()?;
        let database = Database::open(&self.database)?;
        for named in self.flags.regions(database.info().space)? {
            let picture = database.range_plot(&self.flags.query(named.region))?;
            destination::create(file)?
                .write_all(picture.as_bytes())
                .with_context(|| format!("cannot write {}", file.display()))?;
        }
        Ok(())
    }
}

#[derive(Clone, clap::Args)]
struct RangeFlags {
    #[command(flatten)]
    region: RegionFlags,
    /// The distance from the line of --along
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    within: Option<Distance>,
    #[command(flatten)]
    measure: Measure,
    /// Keep objects with at least this probability [default: all that may be inside]
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Keep only the K most probable objects
    #[arg(long, value_name = "K", value_parser = values::count)]
    top: Option<usize>,
    /// Print about how many objects reach the threshold, from index pages alone
    #[arg(long)]
    estimate: bool,
    /// Print only ids, unordered, which needs less verification
    #[arg(long)]
    ids_only: bool,
    /// The filter to use; all give the same answer [default: auto]
    #[arg(long, value_parser = OneOf(RANGE_METHODS))]
    method: Option<RangeMethod>,
    #[arg(skip)]
    warner: Warner,
}

impl QueryFlags for RangeFlags {
    fn or(self, command: &RangeFlags) -> RangeFlags {
        let region = if self.region.is_given() { self.region } else { command.region.clone() };
        let inherited_within = if region.is_along_a_line() { command.within } else { None };
        RangeFlags {
            within: self.within.or(inherited_within),
            region,
            measure: self.measure.or(command.measure),
            threshold: self.threshold.or(command.threshold),
            top: self.top.or(command.top),
            estimate: self.estimate || command.estimate,
            ids_only: self.ids_only || command.ids_only,
            method: self.method.or(command.method),
            warner: command.warner.clone(),
        }
    }

    fn into_queries(self, space: Space) -> Result<Vec<NamedQuery>> {
        let kind = match (self.estimate, self.ids_only) {
            (true, _) => Query::RangeEstimate,
            (false, true) => Query::RangeIds,
            (false, false) => Query::Range,
        };
        let mut queries = Vec::new();
        for named in self.regions(space)? {
            queries.push(NamedQuery { region: named.name, query: kind(self.query(named.region)) });
        }
        Ok(queries)
    }

    fn input_files(&self) -> Vec<&Path> {
        self.region.input_files()
    }
}

impl RangeFlags {
    /// The regions, after printing any warnings about them.
    fn regions(&self, space: Space) -> Result<Vec<NamedRegion>> {
        if self.within.is_some() && !self.region.is_along_a_line() {
            return Err(usage("--within is the distance from a line; add --along, or drop it"));
        }
        let regions = self.region.regions(self.within, space)?;
        self.warner.warn(&self.region.source(), &regions, space);
        Ok(regions)
    }

    fn query(&self, region: Region) -> RangeQuery {
        RangeQuery::new(region)
            .with(self.measure.metric, RangeQuery::metric)
            .with(self.threshold, RangeQuery::threshold)
            .with(self.method, RangeQuery::method)
            .with(self.measure.samples, RangeQuery::samples)
            .with(self.top, RangeQuery::top)
    }
}
