use anyhow::Result;
use hazedb::{Database, MatchMethod, MatchQuery, Space};

use crate::batch::{Answer, BatchArgs, Query, QueryFlags, names, only, required};
use crate::choices::{MATCH_METHODS, one_of};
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
    flags: Flags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Match {
    pub fn run(self) -> Result<()> {
        self.batch.run(&self.files.paths(), self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct Flags {
    /// How fast the score falls with distance: weights a and b score a·b·L·exp(−L·d)
    #[arg(long, value_name = "L", value_parser = values::number, allow_hyphen_values = true)]
    lambda: Option<f64>,
    /// Keep pairs with at least this score
    #[arg(long, value_name = "T", value_parser = values::number, allow_hyphen_values = true)]
    threshold: Option<f64>,
    #[command(flatten)]
    pairing: Pairing,
    /// How to find the answer; all give the same [default: auto]
    #[arg(long, value_parser = one_of(MATCH_METHODS))]
    method: Option<MatchMethod>,
}

impl QueryFlags for Flags {
    type Query = Request;
    const IS_PARALLEL: bool = true;

    fn or(self, command: &Flags) -> Flags {
        Flags {
            lambda: self.lambda.or(command.lambda),
            pairing: self.pairing.or(command.pairing),
            threshold: self.threshold.or(command.threshold),
            method: self.method.or(command.method),
        }
    }

    fn into_queries(self, _: Space) -> Result<Vec<(Option<String>, Request)>> {
        if self.threshold.is_none() && self.pairing.top.is_none() {
            return Err(usage("every pair has a score, so give --threshold or --top"));
        }
        let query = MatchQuery::new(required(self.lambda, "the rate of decay with --lambda")?)
            .with(self.threshold, MatchQuery::threshold)
            .with(self.pairing.top, MatchQuery::top)
            .with(self.pairing.measure.metric, MatchQuery::metric)
            .with(self.pairing.measure.samples, MatchQuery::samples)
            .with(self.pairing.memory, MatchQuery::memory)
            .with(self.method, MatchQuery::method);
        only(Request(query))
    }
}

struct Request(MatchQuery);

impl Query for Request {
    fn columns(&self) -> Vec<String> {
        names(&["left", "right", "score"])
    }

    fn run(&self, databases: &[Database], threads: usize) -> hazedb::Result<Box<dyn Answer>> {
        Ok(Box::new((databases[0].matches(databases.get(1), &self.0.clone().threads(threads))?, 3)))
    }
}
