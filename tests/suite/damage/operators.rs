//! Every way to read a file, with answers of one shape.

use hazedb::{
    CountQuery, Database, JoinMethod, JoinQuery, KnnQuery, MatchMethod, MatchQuery, Metric, Origin,
    Query, RangeMethod, RangeQuery, RankModel, RankQuery, Region, Result,
};

use crate::model;
use crate::support::{circle, sorted};
use crate::tables::lines;

/// Each row with all its cells.
pub type Rows = Vec<String>;

#[derive(Debug)]
pub enum Operator {
    Range(RangeQuery),
    RangeIds(RangeQuery),
    Estimate(RangeQuery),
    Knn(KnnQuery),
    Rank(RankQuery),
    Browse(Origin),
    Join(JoinQuery),
    Match(MatchQuery),
    /// Through record batches, which hold the selected columns.
    Table(Query),
    Objects,
}

/// Queries for a file of [`model::objects`] in the plane. The joins' `scan` methods are left out:
/// they are slow, and read the pages that `Objects` and `dc` do.
pub fn all(database: &Database) -> Vec<Operator> {
    let middle = circle(20.0, 20.0, 15.0);
    let mut all = vec![
        Operator::Objects,
        Operator::Knn(KnnQuery::new([9.0, 9.0], 2, 0.05)),
        Operator::Browse(Origin::new([20.0, 30.0])),
    ];
    for method in model::methods(database) {
        all.push(Operator::Range(middle.clone().method(method)));
        all.push(Operator::Range(circle(0.0, 0.0, 1e3).method(method)));
        all.push(Operator::RangeIds(middle.clone().threshold(0.4).top(150).method(method)));
    }
    for method in [RangeMethod::Sketch, RangeMethod::Ui, RangeMethod::Rtree] {
        all.push(Operator::Estimate(middle.clone().threshold(0.4).method(method)));
    }
    for model in [RankModel::Matrix, RankModel::ExpectedRank, RankModel::ExpectedDistance] {
        all.push(Operator::Rank(RankQuery::new([30.0, 9.0], 3).model(model)));
    }
    for method in [JoinMethod::Sketch, JoinMethod::Clusters, JoinMethod::Ui, JoinMethod::Utree] {
        all.push(Operator::Join(JoinQuery::new(0.0).threshold(0.4).method(method).threads(1)));
    }
    for method in [MatchMethod::Schedule, MatchMethod::Dc, MatchMethod::Sweep, MatchMethod::Blocks]
    {
        let query = MatchQuery::new(1.0).top(20).metric(Metric::L1);
        all.push(Operator::Match(query.method(method).threads(1)));
    }
    let condition = || "year > 0 OR remarks LIKE 'o1%' OR species < id".parse().unwrap();
    all.push(Operator::Table(middle.filter(condition()).select(["depth", "seen"]).into()));
    all.push(Operator::Table(
        RankQuery::new([9.0, 9.0], 2).filter(condition()).select(["wild"]).into(),
    ));
    all.push(Operator::Table(
        JoinQuery::new(0.0).same("wild").select(["year"]).top(20).threads(1).into(),
    ));
    let region = Region::circle([20.0, 20.0], 15.0).unwrap();
    for count in [CountQuery::regions([("middle", region)]), CountQuery::grid(16.0)] {
        all.push(Operator::Table(count.by(["species"]).threads(1).into()));
    }
    all
}

impl Operator {
    pub fn run(&self, database: &Database) -> Result<Rows> {
        match self {
            Operator::Range(query) => Ok(database.range(query)?.iter().map(row).collect()),
            Operator::RangeIds(query) => Ok(sorted(database.range_ids(query)?.iter().map(row))),
            Operator::Estimate(query) => Ok(vec![row(database.range_estimate(query)?.objects())]),
            Operator::Knn(query) => Ok(database.knn(query)?.iter().map(row).collect()),
            Operator::Rank(query) => Ok(database.rank(query)?.iter().map(row).collect()),
            Operator::Browse(origin) => streamed(database.browse(origin.clone())?.take(300)),
            Operator::Join(query) => streamed(database.join(None, query)?),
            Operator::Match(query) => streamed(database.matches(None, query)?),
            Operator::Table(query) => {
                let batches: Vec<_> = database.query(query.clone())?.collect::<Result<_>>()?;
                Ok(if batches.is_empty() { Vec::new() } else { lines(&batches) })
            }
            Operator::Objects => streamed(database.objects()),
        }
    }
}

/// `Debug` prints a float in full, so equal rows have equal values.
fn row(cells: impl std::fmt::Debug) -> String {
    format!("{cells:?}")
}

fn streamed<T: std::fmt::Debug>(items: impl Iterator<Item = Result<T>>) -> Result<Rows> {
    items.map(|item| item.map(row)).collect()
}
