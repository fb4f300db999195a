use std::path::{Path, PathBuf};

use anyhow::Result;
use hazedb::{Database, Info, OverlayQuery, Query, RangeMethod, RangeQuery, Region};

use crate::batch::{BatchArgs, QueryFlags};
use crate::choices::{OneOf, RANGE_METHODS};
use crate::columns::{Select, Where};
use crate::flags::Measure;
use crate::regions::{GivenRegions, RegionFlags};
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
            destination::write_plot(&file, || self.plot())?;
        }
        self.batch.run(&[self.database], self.flags)
    }

    fn plot(&mut self) -> Result<String> {
        let database = Database::open(&self.database)?;
        let info = database.info();
        self.flags.region.read_ahead(&info)?;
        match self.flags.region.regions(&info)? {
            GivenRegions::One(region) => Ok(database.range_plot(&self.flags.of_one(region)?)?),
            GivenRegions::Many(_) => Err(usage("--plot draws one region; count draws many")),
        }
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

    fn into_query(self, file: &Info) -> Result<Query> {
        Ok(match self.region.regions(file)? {
            GivenRegions::One(region) if self.estimate => {
                Query::RangeEstimate(self.of_one(region)?)
            }
            GivenRegions::One(region) if self.ids_only => Query::RangeIds(self.of_one(region)?),
            GivenRegions::One(region) => self.of_one(region)?.into(),
            GivenRegions::Many(regions) if self.estimate => {
                self.of_many(regions)?.estimate().into()
            }
            GivenRegions::Many(regions) if self.ids_only => {
                self.of_many(regions)?.ids_only().into()
            }
            GivenRegions::Many(regions) => self.of_many(regions)?.into(),
        })
    }

    fn has_regions(&self) -> bool {
        self.region.are_many()
    }

    fn input_files(&self) -> Vec<&Path> {
        self.region.input_files()
    }
}

impl RangeFlags {
    fn of_one(&self, region: Region) -> Result<RangeQuery> {
        Ok(RangeQuery::new(region)
            .with(self.condition.condition()?, RangeQuery::filter)
            .select(&self.select.names)
            .with(self.measure.metric, RangeQuery::metric)
            .with(self.threshold, RangeQuery::threshold)
            .with(self.method, RangeQuery::method)
            .with(self.measure.samples, RangeQuery::samples)
            .with(self.top, RangeQuery::top))
    }

    fn of_many(&self, regions: Vec<(String, Region)>) -> Result<OverlayQuery> {
        Ok(OverlayQuery::new(regions)
            .with(self.condition.condition()?, OverlayQuery::filter)
            .select(&self.select.names)
            .with(self.measure.metric, OverlayQuery::metric)
            .with(self.threshold, OverlayQuery::threshold)
            .with(self.method, OverlayQuery::method)
            .with(self.measure.samples, OverlayQuery::samples)
            .with(self.top, OverlayQuery::top))
    }
}
