//! Ljosa and Singh (2008), "Top-k Spatial Joins of Probabilistic Objects", section V.

use std::time::Instant;

use anyhow::{Context, Result};
use hazedb::recipes::Scatter;
use hazedb::{Cost, MatchMethod, MatchQuery, Metric};

use crate::chart::Panel::{self, Linear, Log};
use crate::lab::{Experiment, Lab, ScratchFile, ms};
use crate::table::Table;

const LAMBDA: f64 = 1.0;
const K: usize = 20;
const METHODS: [(&str, MatchMethod); 4] = [
    ("schedule", MatchMethod::Schedule),
    ("sweep", MatchMethod::Sweep),
    ("dc", MatchMethod::Dc),
    ("scan", MatchMethod::Scan),
];
const COSTS: &[Panel] = &[Log("ms"), Log("page_reads")];

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "match-top-k",
        title: "Top-20 join by points in each file",
        panels: COSTS,
        run: top_k_by_size,
    },
    Experiment {
        name: "match-threshold",
        title: "Threshold join by points in each file",
        panels: COSTS,
        run: threshold_by_size,
    },
    Experiment {
        name: "match-rise",
        title: "Top-20 join: the rise of the threshold",
        panels: &[Linear("threshold")],
        run: threshold_rise,
    },
];

fn top_k_by_size(lab: &Lab) -> Result<Table> {
    by_size(lab, |_| Ok(MatchQuery::new(LAMBDA).top(K)))
}

/// The paper chooses thresholds that 50 to 100 pairs reach.
fn threshold_by_size(lab: &Lab) -> Result<Table> {
    by_size(lab, |files| {
        let best = files.run(MatchQuery::new(LAMBDA).top(75))?;
        Ok(MatchQuery::new(LAMBDA).threshold(best.lowest_score))
    })
}

fn by_size(lab: &Lab, query_for: impl Fn(&Files) -> Result<MatchQuery>) -> Result<Table> {
    let mut table = Table::geometric("points");
    let sizes: &[usize] = lab.by_scale(
        &[200, 1000],
        &[3000, 10_000, 30_000, 100_000, 300_000],
        &[30_000, 100_000, 300_000, 1_000_000, 3_000_000, 10_000_000],
    );
    let most_for_nested_loops = lab.by_scale(1000, 10_000, 100_000);
    for &points in sizes {
        let files = Files::new(lab, points)?;
        let query = query_for(&files)?;
        for (name, method) in METHODS {
            if method != MatchMethod::Scan || points <= most_for_nested_loops {
                let run = files.run(query.clone().method(method))?;
                let cells = [
                    ("results", run.cost.results as f64),
                    ("lowest_score", run.lowest_score),
                    ("distance_computations", run.cost.distance_computations as f64),
                    ("page_reads", run.cost.page_reads() as f64),
                    ("ms", run.ms),
                ];
                table.push(points as f64, name, cells);
            }
        }
    }
    Ok(table)
}

fn threshold_rise(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("ms");
    let files = Files::new(lab, lab.by_scale(2000, 300_000, 3_000_000))?;
    for (name, method) in [("schedule", MatchMethod::Schedule), ("sweep", MatchMethod::Sweep)] {
        let run = files.run(MatchQuery::new(LAMBDA).top(K).method(method))?;
        for &(time, threshold) in &run.cost.threshold_rises {
            table.push(ms(time), name, [("threshold", threshold)]);
        }
        // The query goes on after the last rise, until it has ruled out every other pair.
        table.push(run.ms, name, [("threshold", run.lowest_score)]);
    }
    Ok(table)
}

struct Files {
    left: ScratchFile,
    right: ScratchFile,
}

struct Run {
    cost: Cost,
    lowest_score: f64,
    ms: f64,
}

impl Files {
    fn new(lab: &Lab, points: usize) -> Result<Files> {
        let build = |seed| lab.build(Scatter::weighted_points(points).seed(seed).objects(), &[]);
        Ok(Files { left: build(lab.seed)?, right: build(lab.second_seed())? })
    }

    /// Under L1, the one metric that the sweep has in the plane.
    fn run(&self, query: MatchQuery) -> Result<Run> {
        self.left.clear_pool();
        self.right.clear_pool();
        let started = Instant::now();
        let mut pairs =
            self.left.matches(Some(&self.right), &query.metric(Metric::L1).threads(1))?;
        let last = pairs.by_ref().last().context("no pair matches")??;
        Ok(Run { ms: ms(started.elapsed()), lowest_score: last.value, cost: pairs.cost().clone() })
    }
}
