use anyhow::Result;
use hazedb::{Distance, Info, JoinMethod, JoinQuery, Query};

use crate::batch::{BatchArgs, QueryFlags, required};
use crate::choices::{JOIN_METHODS, OneOf};
use crate::columns::PairColumns;
use crate::flags::{Files, Pairing};
use crate::values::{self, With};

/// Find the pairs of objects that may lie within a distance of each other
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb join fixes.haze --within 2 --top 10")]
pub struct Join {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    flags: JoinFlags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Join {
    pub fn run(self) -> Result<()> {
        self.batch.run(&self.files.paths(), self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct JoinFlags {
    /// The distance; on the sphere, like 12km
    #[arg(long, value_name = "EPS", allow_hyphen_values = true)]
    within: Option<Distance>,
    /// Keep pairs with at least this probability [default: all that may be so near]
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Print only ids, unordered, which needs less verification
    #[arg(long)]
    ids_only: bool,
    /// Keep the pairs whose expected distance is within EPS, whatever their probability
    #[arg(long)]
    expected_distance: bool,
    #[command(flatten)]
    pairing: Pairing,
    #[command(flatten)]
    columns: PairColumns,
    /// Clusters of each object, for --method clusters [default: 7]
    #[arg(long, value_name = "K")]
    clusters: Option<usize>,
    /// How to find the answer; all give the same [default: auto]
    #[arg(long, value_parser = OneOf(JOIN_METHODS))]
    method: Option<JoinMethod>,
}

impl QueryFlags for JoinFlags {
    const IS_PARALLEL: bool = true;

    fn or(self, command: &JoinFlags) -> JoinFlags {
        JoinFlags {
            within: self.within.or(command.within),
            ids_only: self.ids_only || command.ids_only,
            expected_distance: self.expected_distance || command.expected_distance,
            pairing: self.pairing.or(command.pairing),
            columns: self.columns.or(&command.columns),
            clusters: self.clusters.or(command.clusters),
            threshold: self.threshold.or(command.threshold),
            method: self.method.or(command.method),
        }
    }

    fn into_query(self, file: &Info) -> Result<Query> {
        let within = required(self.within, "the distance with --within")?;
        let query = JoinQuery::new(within.in_file(file)?)
            .eager(self.pairing.top.is_none())
            .ids_only(self.ids_only)
            .expected_distance(self.expected_distance)
            .with(self.pairing.top, JoinQuery::top)
            .with(self.threshold, JoinQuery::threshold)
            .with(self.columns.left.condition()?, JoinQuery::filter)
            .with(self.columns.right_condition()?, JoinQuery::right_filter)
            .with(self.columns.same, JoinQuery::same)
            .select(self.columns.select.names)
            .with(self.clusters, JoinQuery::clusters)
            .with(self.pairing.measure.metric, JoinQuery::metric)
            .with(self.pairing.measure.samples, JoinQuery::samples)
            .with(self.pairing.memory, JoinQuery::memory)
            .with(self.method, JoinQuery::method);
        Ok(query.into())
    }
}
