use anyhow::Result;
use hazedb::{BlockMethod, Info, MatchMethod, MatchQuery, Query};

use crate::batch::{BatchArgs, QueryFlags, required};
use crate::choices::{BLOCK_METHODS, MATCH_METHODS, OneOf};
use crate::columns::PairColumns;
use crate::flags::{Files, Pairing};
use crate::usage;
use crate::values::{self, With};

/// Find the pairs of objects that score highest by weight and nearness
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb match fixes.haze --lambda 0.5 --top 10")]
pub struct Match {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    flags: MatchFlags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Match {
    pub fn run(self) -> Result<()> {
        self.batch.run(&self.files.paths(), self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct MatchFlags {
    /// How fast the score falls with distance: weights a and b score a·b·L·exp(−L·d)
    #[arg(long, value_name = "L", value_parser = values::number, allow_hyphen_values = true)]
    lambda: Option<f64>,
    /// Keep pairs with at least this score
    #[arg(long, value_name = "T", value_parser = values::number, allow_hyphen_values = true)]
    threshold: Option<f64>,
    #[command(flatten)]
    pairing: Pairing,
    #[command(flatten)]
    columns: PairColumns,
    /// How to find the answer; all give the same [default: auto]
    #[arg(long, value_parser = OneOf(MATCH_METHODS))]
    method: Option<MatchMethod>,
    /// Points in each block, for --method blocks [default: 32768, or what fits --memory]
    #[arg(long, value_name = "N", value_parser = values::count, allow_hyphen_values = true)]
    block_size: Option<usize>,
    /// How to join two blocks, for --method blocks [default: sweep]
    #[arg(long, value_name = "METHOD", value_parser = OneOf(BLOCK_METHODS))]
    block_method: Option<BlockMethod>,
}

impl QueryFlags for MatchFlags {
    const IS_PARALLEL: bool = true;
    const NOTE_ON_SAMPLES: Option<&str> = Some(
        "note: a score is of the best two samples; for the chance that two records are the same thing, use `hazedb crossmatch`",
    );

    fn or(self, command: &MatchFlags) -> MatchFlags {
        MatchFlags {
            lambda: self.lambda.or(command.lambda),
            pairing: self.pairing.or(command.pairing),
            columns: self.columns.or(&command.columns),
            threshold: self.threshold.or(command.threshold),
            method: self.method.or(command.method),
            block_size: self.block_size.or(command.block_size),
            block_method: self.block_method.or(command.block_method),
        }
    }

    fn into_query(self, _: &Info) -> Result<Query> {
        if self.threshold.is_none() && self.pairing.top.is_none() {
            return Err(usage("every pair has a score, so give --threshold or --top"));
        }
        let lambda = required(self.lambda, "the rate of decay with --lambda")?;
        let query = MatchQuery::new(lambda)
            .with(self.threshold, MatchQuery::threshold)
            .with(self.columns.left.condition()?, MatchQuery::filter)
            .with(self.columns.right_condition()?, MatchQuery::right_filter)
            .with(self.columns.same, MatchQuery::same)
            .select(self.columns.select.names)
            .with(self.pairing.top, MatchQuery::top)
            .with(self.pairing.measure.metric, MatchQuery::metric)
            .with(self.pairing.measure.samples, MatchQuery::samples)
            .with(self.pairing.memory, MatchQuery::memory)
            .with(self.method, MatchQuery::method)
            .with(self.block_size, MatchQuery::block_size)
            .with(self.block_method, MatchQuery::block_method);
        Ok(query.into())
    }
}
