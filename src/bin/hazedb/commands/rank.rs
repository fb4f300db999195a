use std::path::PathBuf;

use anyhow::Result;
use hazedb::{Cost, Database, RankAnswer, RankMethod, RankModel, RankQuery, Space};

use crate::batch::{Answer, BatchArgs, EachRow, Query, QueryFlags, names, only};
use crate::choices::{RANK_METHODS, RANK_MODELS, one_of};
use crate::flags::Nearest;
use crate::output::Cell;
use crate::values::{self, With};

/// Find each object's chance to be the nearest to a point, the second nearest, and so on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb rank fixes.haze --at 3,4 -k 2 --model ukranks")]
pub struct Rank {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    batch: BatchArgs,
}

impl Rank {
    pub fn run(self) -> Result<()> {
        self.batch.run(&[self.database], self.flags)
    }
}

#[derive(Clone, clap::Args)]
struct Flags {
    #[command(flatten)]
    nearest: Nearest,
    /// What to make of the chances [default: matrix]
    #[arg(long, value_parser = one_of(RANK_MODELS))]
    model: Option<RankModel>,
    /// Keep rows with at least this probability
    #[arg(long, value_name = "T", value_parser = values::probability, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// Rank instances instead of objects
    #[arg(long)]
    instances: bool,
    /// How to find the answer; all give the same [default: auto]
    #[arg(long, value_parser = one_of(RANK_METHODS))]
    method: Option<RankMethod>,
}

impl QueryFlags for Flags {
    type Query = Request;

    fn or(self, command: &Flags) -> Flags {
        Flags {
            nearest: self.nearest.or(&command.nearest),
            model: self.model.or(command.model),
            instances: self.instances || command.instances,
            threshold: self.threshold.or(command.threshold),
            method: self.method.or(command.method),
        }
    }

    fn into_queries(self, _: Space) -> Result<Vec<(Option<String>, Request)>> {
        let memory = self.nearest.memory;
        let ((origin, k), model) = (self.nearest.origin_and_k()?, self.model.unwrap_or_default());
        let query = RankQuery::new(origin, k).model(model).instances(self.instances);
        let query = query
            .with(self.threshold, RankQuery::threshold)
            .with(memory, RankQuery::memory)
            .with(self.method, RankQuery::method);
        let mut columns = match model {
            RankModel::Matrix => vec!["id", "instance", "rank", "probability"],
            RankModel::Ukranks => vec!["rank", "id", "instance", "probability"],
            RankModel::ExpectedRank => vec!["id", "instance", "expected_rank"],
            RankModel::ExpectedDistance => vec!["id", "instance", "expected_distance"],
            _ => vec!["id", "instance", "probability"],
        };
        columns.retain(|&name| self.instances || name != "instance");
        only(Request { query, columns })
    }
}

struct Request {
    query: RankQuery,
    columns: Vec<&'static str>,
}

impl Query for Request {
    fn columns(&self) -> Vec<String> {
        names(&self.columns)
    }

    fn run(&self, databases: &[Database], _: usize) -> hazedb::Result<Box<dyn Answer>> {
        Ok(Box::new((databases[0].rank(&self.query)?, self.columns.clone())))
    }
}

/// A ranking, and its columns.
impl Answer for (RankAnswer, Vec<&'static str>) {
    fn rows(&mut self, each: &mut EachRow<'_>) -> Result<&Cost> {
        let count =
            |count: Option<u32>| count.map_or(Cell::Empty, |count| Cell::Count(count.into()));
        for row in self.0.iter() {
            let cell = |&name: &&str| match name {
                "id" => Cell::Text(row.id),
                "instance" => count(row.instance),
                "rank" => count(row.rank),
                _ => Cell::Number(row.value),
            };
            each(&self.1.iter().map(cell).collect::<Vec<_>>())?;
        }
        Ok(self.0.cost())
    }
}
