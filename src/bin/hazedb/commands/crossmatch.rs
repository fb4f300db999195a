use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Area, CrossmatchQuery, Info, Query};

use crate::batch::{BatchArgs, QueryFlags, required};
use crate::columns::PairColumns;
use crate::values::{self, With};

/// Find which object of a second file is the same thing as each object of the first
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb crossmatch xray.haze optical.haze --area 2deg2 --best")]
pub struct Crossmatch {
    /// The index file whose objects each have at most one counterpart
    #[arg(value_name = "A")]
    left: PathBuf,
    /// The index file to look for counterparts in
    #[arg(value_name = "B")]
    right: PathBuf,
    #[command(flatten)]
    flags: CrossmatchFlags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Crossmatch {
    pub fn run(self) -> Result<()> {
        self.batch.run(&[self.left, self.right], self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct CrossmatchFlags {
    /// The area that B covers; on the sphere in square metres, or like 900km2 or 2deg2
    #[arg(long, allow_hyphen_values = true)]
    area: Option<Area>,
    /// The chance that an object of A has a counterpart, before its position is known [default: 0.5]
    #[arg(long, value_name = "P", value_parser = values::probability, allow_hyphen_values = true)]
    prior: Option<f64>,
    /// Keep rows with at least this probability [default: all that may be the same]
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Keep only the likeliest row of each object of A
    #[arg(long)]
    best: bool,
    #[command(flatten)]
    columns: PairColumns,
    /// Points that stand in for a ball or a box in more than three dimensions [default: 256]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// Memory to work in; the rest goes to temporary files [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    memory: Option<usize>,
}

impl QueryFlags for CrossmatchFlags {
    const IS_PARALLEL: bool = true;

    fn or(self, command: &CrossmatchFlags) -> CrossmatchFlags {
        CrossmatchFlags {
            area: self.area.or(command.area),
            prior: self.prior.or(command.prior),
            threshold: self.threshold.or(command.threshold),
            best: self.best || command.best,
            columns: self.columns.or(&command.columns),
            samples: self.samples.or(command.samples),
            memory: self.memory.or(command.memory),
        }
    }

    fn into_query(self, file: &Info) -> Result<Query> {
        let area = required(self.area, "the area that the second file covers with --area")?;
        let query = CrossmatchQuery::new(area.in_file(file)?)
            .best(self.best)
            .with(self.prior, CrossmatchQuery::prior)
            .with(self.threshold, CrossmatchQuery::threshold)
            .with(self.columns.left.condition()?, CrossmatchQuery::filter)
            .with(self.columns.right_condition()?, CrossmatchQuery::right_filter)
            .with(self.columns.same, CrossmatchQuery::same)
            .select(self.columns.select.names)
            .with(self.samples, CrossmatchQuery::samples)
            .with(self.memory, CrossmatchQuery::memory);
        Ok(query.into())
    }
}
