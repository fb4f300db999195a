use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Info, Query, RankMethod, RankModel, RankQuery};

use crate::batch::{BatchArgs, QueryFlags};
use crate::choices::{OneOf, RANK_METHODS, RANK_MODELS};
use crate::columns::Select;
use crate::flags::Nearest;
use crate::values::{self, With};

/// Find each object's chance to be the nearest to a point, the second nearest, and so on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb rank fixes.haze --at 3,4 -k 2 --model ukranks")]
pub struct Rank {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: RankFlags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Rank {
    pub fn run(self) -> Result<()> {
        self.batch.run(&[self.database], self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct RankFlags {
    #[command(flatten)]
    nearest: Nearest,
    /// What to make of the chances [default: matrix]
    #[arg(long, value_parser = OneOf(RANK_MODELS))]
    model: Option<RankModel>,
    /// Keep rows with at least this probability
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Rank instances instead of objects; those of a continuous object are its samples
    #[arg(long)]
    instances: bool,
    #[command(flatten)]
    select: Select,
    /// How to find the answer; all give the same [default: auto]
    #[arg(long, value_parser = OneOf(RANK_METHODS))]
    method: Option<RankMethod>,
}

impl QueryFlags for RankFlags {
    fn or(self, command: &RankFlags) -> RankFlags {
        RankFlags {
            nearest: self.nearest.or(&command.nearest),
            model: self.model.or(command.model),
            instances: self.instances || command.instances,
            select: self.select.or(&command.select),
            threshold: self.threshold.or(command.threshold),
            method: self.method.or(command.method),
        }
    }

    fn into_query(self, _: &Info) -> Result<Query> {
        let memory = self.nearest.memory;
        let (origin, k) = self.nearest.origin_and_k()?;
        let query = RankQuery::new(origin, k)
            .with(self.model, RankQuery::model)
            .instances(self.instances)
            .select(self.select.names)
            .with(self.threshold, RankQuery::threshold)
            .with(memory, RankQuery::memory)
            .with(self.method, RankQuery::method);
        Ok(query.into())
    }
}
