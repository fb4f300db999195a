//! One query on a folder: which shards it visits, what each gives, and how that becomes the answer.

use std::path::PathBuf;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::merge::Merge;
use super::{Folder, nearest, regions};
use crate::api::{Database, Query};
use crate::cancel::CancelFlag;
use crate::condition::Condition;
use crate::error::Result;
use crate::geometry::Space;
use crate::query::count::Zones;
use crate::query::pairs::RIGHT;
use crate::query::rank::RankModel;
use crate::query::{Cost, Selection};
use crate::table::Rows;

/// A query that has been checked against a folder.
pub struct Plan {
    pub(super) left: Folder,
    /// For a query of pairs that has a second side.
    pub(super) right: Option<Folder>,
    /// What each shard is asked.
    pub(super) query: Query,
    pub(super) merge: Option<Merge>,
    pub(super) space: Space,
    pub(super) threads: usize,
    /// The columns of a part, and of the answer.
    part_schema: SchemaRef,
    schema: SchemaRef,
}

/// The work on one shard, and for a query of pairs on those that it meets.
pub struct Visit {
    /// Its number.
    pub shard: usize,
    /// The places of the regions that reach it.
    pub regions: Vec<usize>,
}

/// How the parts become the answer.
#[derive(Clone, Copy, PartialEq)]
pub enum Merging {
    /// Each is some of its rows.
    Apart,
    /// All are merged, in any grouping.
    Together,
    /// Rows that agree in so many first columns are merged, and may be very many.
    ByColumns(usize),
}

/// Some rows, and what they cost.
#[derive(Default)]
pub struct Part {
    /// Ids are text.
    pub batches: Vec<RecordBatch>,
    /// In the order of the work.
    pub costs: Vec<ShardCost>,
}

/// The cost of one step.
pub struct ShardCost {
    /// The shard, and the one that it was paired with. Empty for work on gathered objects.
    pub files: Vec<PathBuf>,
    /// As a file reports it.
    pub cost: Cost,
}

impl Part {
    pub(super) fn of(mut rows: Rows, files: Vec<PathBuf>) -> Result<Part> {
        let batches = rows.by_ref().collect::<Result<_>>()?;
        Ok(Part { batches, costs: vec![ShardCost { files, cost: rows.cost().clone() }] })
    }
}

impl Plan {
    /// Whatever one file would refuse at once is refused here, by asking the templates.
    pub fn new(left: Folder, right: Option<Folder>, asked: &Query, threads: usize) -> Result<Plan> {
        let template = left.template()?;
        let other = right.as_ref().map(Folder::template).transpose()?;
        let schema = asked.schema(&template, other.as_ref())?;
        regions::keeping(asked, &[])?.run(&template, other.as_ref(), Some(1))?;
        let (query, merge) = Merge::split(asked);
        let part_schema = query.schema(&template, other.as_ref())?;
        let space = template.info().space;
        let plan = Plan { left, right, query, merge, space, threads, part_schema, schema };
        plan.expect_errors_to_weigh()?;
        Ok(plan)
    }

    /// The columns of the answer.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The columns of a part.
    pub fn part_schema(&self) -> SchemaRef {
        self.part_schema.clone()
    }

    /// How the parts become the answer.
    pub fn merging(&self) -> Merging {
        match (&self.merge, &self.query) {
            (None, _) => Merging::Apart,
            (_, Query::Count(count)) if matches!(count.zones, Zones::Grid { .. }) => {
                Merging::ByColumns(self.space.dimensions())
            }
            _ => Merging::Together,
        }
    }

    /// The shards that can have a part in the answer. It opens none.
    pub fn visits(&self, cancel: &CancelFlag) -> Result<Vec<Visit>> {
        match &self.query {
            Query::Join(_) | Query::Match(_) | Query::Crossmatch(_) => Ok(self.visits_of_pairs()),
            query => regions::visits(&self.left, self.space, query, cancel),
        }
    }

    /// Some answers depend on a total over all objects that pass a condition. This is how many
    /// shards [`Plan::total_of`] must be asked of first, and otherwise zero.
    pub fn shards_to_total(&self) -> usize {
        self.totalled().map_or(0, |(folder, _)| folder.manifest.shards.len())
    }

    fn totalled(&self) -> Option<(&Folder, &Condition)> {
        match &self.query {
            Query::Crossmatch(query) => {
                self.right.as_ref().zip(query.settings.conditions[RIGHT].as_ref())
            }
            Query::Rank(query) if query.model == RankModel::ExpectedRank => {
                Some((&self.left, query.origin.condition.as_ref()?))
            }
            _ => None,
        }
    }

    /// One shard's share of that total.
    pub fn total_of(&self, shard: usize, cancel: &CancelFlag) -> Result<(f64, Vec<ShardCost>)> {
        let Some((folder, condition)) = self.totalled() else { return Ok((0.0, Vec::new())) };
        folder.shard(shard, cancel)?.read(|pages, catalog| {
            let totals = Selection::new(pages, catalog, Some(condition))?.totals(pages, catalog)?;
            let is_of_mass = matches!(self.query, Query::Rank(_));
            let total = if is_of_mass { totals.total_mass() } else { totals.objects as f64 };
            let cost =
                ShardCost { files: vec![folder.path_of(shard)], cost: pages.meter.finish(0) };
            Ok((total, vec![cost]))
        })
    }

    /// One shard's part. `total` is the sum of [`Plan::total_of`], if that was needed.
    pub fn run(&self, visit: &Visit, total: Option<f64>, cancel: &CancelFlag) -> Result<Part> {
        let shard = self.left.shard(visit.shard, cancel)?;
        match &self.query {
            Query::Crossmatch(query) => {
                self.counterparts(query, visit.shard, &shard, total, cancel)
            }
            Query::Join(_) | Query::Match(_) => self.pairs(visit.shard, &shard, cancel),
            _ => Part::of(self.ask(&shard, &visit.regions)?, vec![self.left.path_of(visit.shard)]),
        }
    }

    fn ask(&self, database: &Database, places: &[usize]) -> Result<Rows> {
        let mut query = regions::keeping(&self.query, places)?;
        if self.merge.is_some() {
            regions::label_by_place(&mut query, places);
        }
        query.run(database, None, Some(self.threads))
    }

    /// Makes one part of several.
    pub fn merge(&self, batches: Vec<RecordBatch>) -> Result<Vec<RecordBatch>> {
        match &self.merge {
            Some(merge) => merge.apply(&self.part_schema, &batches),
            None => Ok(batches),
        }
    }

    /// Makes rows of the answer of all the parts that have to be merged for them.
    pub fn finish(&self, mut batches: Vec<RecordBatch>) -> Result<Vec<RecordBatch>> {
        let Some(merge) = &self.merge else { return Ok(batches) };
        let labels = regions::labels(&self.query);
        if !matches!(merge, Merge::Top { .. }) {
            // A region that reaches no shard still has its row of zeros.
            let places = Vec::from_iter(0..labels.map_or(0, <[String]>::len));
            for batch in self.ask(&self.left.template()?, &places)? {
                batches.push(batch?);
            }
        }
        let merged = merge.apply(&self.part_schema, &batches)?;
        merged.iter().map(|batch| merge.finished(batch, labels, &self.schema)).collect()
    }

    /// The whole answer of a `knn` or a `rank` that differs from the plan's only in its point.
    pub fn nearest(&self, query: &Query, total: Option<f64>, cancel: &CancelFlag) -> Result<Part> {
        nearest::run(&self.left, query, total, cancel)
    }
}
