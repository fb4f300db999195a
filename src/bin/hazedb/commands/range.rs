use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hazedb::{Condition, Database, Info, Query, RangeMethod, RangeQuery, Region};

use crate::batch::{BatchArgs, NamedQuery, QueryFlags};
use crate::choices::{OneOf, RANGE_METHODS};
use crate::columns::{Select, Where};
use crate::flags::Measure;
use crate::regions::RegionFlags;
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
        let database = Database::open(&self.database)?;
        let info = database.info();
        self.flags.region.read_ahead(&info)?;
        for named in self.flags.region.regions(&info)? {
            let picture = database
                .range_plot(&self.flags.query(named.region, self.flags.condition.condition()?))?;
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
    #[command(flatten)]
    measure: Measure,
    /// Keep objects with at least this probability [default: all that may be inside]
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Keep only the K most probable objects
    #[arg(long, value_name = "K", value_parser = values::count)]
    top: Option<usize>,
    #[command(flatten)]
    condition: Where,
    #[command(flatten)]
    select: Select,
    /// Print about how many objects reach the threshold, from index pages alone
    #[arg(long)]
    estimate: bool,
    /// Print only ids, unordered, which needs less verification
    #[arg(long)]
    ids_only: bool,
    /// The filter to use; all give the same answer [default: auto]
    #[arg(long, value_parser = OneOf(RANGE_METHODS))]
    method: Option<RangeMethod>,
}

impl QueryFlags for RangeFlags {
    fn or(self, command: &RangeFlags) -> RangeFlags {
        RangeFlags {
            region: self.region.or(&command.region),
            measure: self.measure.or(command.measure),
            threshold: self.threshold.or(command.threshold),
            top: self.top.or(command.top),
            condition: self.condition.or(&command.condition),
            select: self.select.or(&command.select),
            estimate: self.estimate || command.estimate,
            ids_only: self.ids_only || command.ids_only,
            method: self.method.or(command.method),
        }
    }

    fn into_queries(self, file: &Info) -> Result<Vec<NamedQuery>> {
        let kind = match (self.estimate, self.ids_only) {
            (true, _) => Query::RangeEstimate,
            (false, true) => Query::RangeIds,
            (false, false) => Query::Range,
        };
        let condition = self.condition.condition()?;
        let mut queries = Vec::new();
        for named in self.region.regions(file)? {
            queries.push(NamedQuery {
                region: named.name,
                query: kind(self.query(named.region, condition.clone())),
            });
        }
        Ok(queries)
    }

    fn input_files(&self) -> Vec<&Path> {
        self.region.input_files()
    }
}

impl RangeFlags {
    fn query(&self, region: Region, condition: Option<Condition>) -> RangeQuery {
        RangeQuery::new(region)
            .with(condition, RangeQuery::filter)
            .select(&self.select.names)
            .with(self.measure.metric, RangeQuery::metric)
            .with(self.threshold, RangeQuery::threshold)
            .with(self.method, RangeQuery::method)
            .with(self.measure.samples, RangeQuery::samples)
            .with(self.top, RangeQuery::top)
    }
}
