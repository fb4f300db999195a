use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Info, KnnMethod, KnnQuery, Query};

use crate::batch::{BatchArgs, QueryFlags, required};
use crate::choices::{KNN_METHODS, OneOf};
use crate::flags::Nearest;
use crate::values::{self, With};

/// Find the sets of objects that are probably the k nearest to a point
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb knn fixes.haze --at 3,4 -k 2 --threshold 0.1")]
pub struct Knn {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: KnnFlags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Knn {
    pub fn run(self) -> Result<()> {
        self.batch.run(&[self.database], self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct KnnFlags {
    #[command(flatten)]
    nearest: Nearest,
    /// Keep sets with at least this probability
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Print only ids, unordered, which needs less refinement
    #[arg(long)]
    ids_only: bool,
    /// Subsets to examine before giving up [default: 1000000]
    #[arg(long, value_name = "N")]
    max_subsets: Option<u64>,
    /// How to find the answer; all give the same [default: auto]
    #[arg(long, value_parser = OneOf(KNN_METHODS))]
    method: Option<KnnMethod>,
}

impl QueryFlags for KnnFlags {
    fn or(self, command: &KnnFlags) -> KnnFlags {
        KnnFlags {
            nearest: self.nearest.or(&command.nearest),
            ids_only: self.ids_only || command.ids_only,
            max_subsets: self.max_subsets.or(command.max_subsets),
            threshold: self.threshold.or(command.threshold),
            method: self.method.or(command.method),
        }
    }

    fn into_query(self, _: &Info) -> Result<Query> {
        let memory = self.nearest.memory;
        let (origin, k) = self.nearest.origin_and_k()?;
        let threshold =
            required(self.threshold, "the least probability of a set with --threshold")?;
        let query = KnnQuery::new(origin, k, threshold)
            .ids_only(self.ids_only)
            .with(memory, KnnQuery::memory)
            .with(self.method, KnnQuery::method)
            .with(self.max_subsets, KnnQuery::max_subsets);
        Ok(query.into())
    }
}
