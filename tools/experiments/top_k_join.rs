//! Ljosa and Singh (2008), "Top-k Spatial Joins of Probabilistic Objects", section V.
//!
//! The paper's methods all start from points that have no index, and so do these. The plain sweep,
//! divide and conquer and nested loops take each file whole, as a single block, so that they gain
//! nothing from the blocks that the file's order would give them. `schedule` needs the files'
//! R-trees, so its time includes building the files.

use std::rc::Rc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use hazedb::recipes::Scatter;
use hazedb::{BlockMethod, Cost, MatchMethod, MatchQuery, Metric};

use crate::cells::cells;
use crate::chart::Panel::{self, Linear, Log};
use crate::lab::{Experiment, Lab, ScratchFile, ms};
use crate::table::Table;

const LAMBDA: f64 = 1.0;
const K: usize = 20;
/// The paper chooses thresholds that 50 to 100 pairs reach.
const THRESHOLD_RESULTS: usize = 75;
/// A budget of this much for each point of a file lets the file be a single block.
const WHOLE_FILE_BYTES_PER_POINT: usize = 600;
const LEAST_MEMORY: usize = 256 << 20;

const COSTS: &[Panel] = &[Log("ms"), Log("joining_ms")];
const BLOCK_COSTS: &[Panel] =
    &[Log("ms"), Log("scheduled_ms"), Log("ordering_ms"), Log("joining_ms")];

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "match-threshold",
        title: "Threshold join by points in each file",
        panels: COSTS,
        run: threshold_by_size,
    },
    Experiment {
        name: "match-block-size",
        title: "Top-20 join by points in a block",
        panels: BLOCK_COSTS,
        run: |lab| by_block_size(lab, DataSet::Points),
    },
    Experiment {
        name: "match-block-size-masks",
        title: "Top-20 join of masks by points in a block",
        panels: BLOCK_COSTS,
        run: |lab| by_block_size(lab, DataSet::Masks),
    },
    Experiment {
        name: "match-rise",
        title: "Top-20 join: the rise of the threshold",
        panels: &[Linear("threshold")],
        run: threshold_rise,
    },
    Experiment {
        name: "match-top-k",
        title: "Top-20 join by points in each file",
        panels: COSTS,
        run: |lab| top_k_by_size(lab, DataSet::Points),
    },
    Experiment {
        name: "match-top-k-masks",
        title: "Top-20 join of masks by points in each file",
        panels: COSTS,
        run: |lab| top_k_by_size(lab, DataSet::Masks),
    },
];

#[derive(Clone, Copy, PartialEq)]
enum DataSet {
    Points,
    Masks,
}

#[derive(Clone, Copy)]
enum Method {
    /// Scheduled blocks of this size.
    Blocks(BlockMethod, usize),
    /// No scheduling.
    Whole(BlockMethod),
    Schedule,
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Method::Blocks(BlockMethod::Dc, _) => "blocks+dc",
            Method::Blocks(BlockMethod::Scan, _) => "blocks+scan",
            Method::Blocks(..) => "blocks",
            Method::Whole(BlockMethod::Dc) => "dc",
            Method::Whole(BlockMethod::Scan) => "scan",
            Method::Whole(_) => "sweep",
            Method::Schedule => "schedule",
        }
    }

    fn apply(self, query: MatchQuery) -> MatchQuery {
        match self {
            Method::Blocks(method, size) => {
                query.method(MatchMethod::Blocks).block_method(method).block_size(size)
            }
            Method::Whole(method) => Method::Blocks(method, usize::MAX).apply(query),
            Method::Schedule => query.method(MatchMethod::Schedule),
        }
    }
}

/// Points in each file. The paper's range is from 10⁹ to 10¹⁴ pairs. To save time, masks stop at
/// the 9 × 10¹² of its Figure 9.
fn sizes(lab: &Lab, data_set: DataSet) -> Vec<usize> {
    let largest = if data_set == DataSet::Masks { 3_000_000 } else { 10_000_000 };
    lab.by_scale(
        vec![1200, 1600],
        vec![10_000, 32_000, 100_000, 320_000],
        vec![32_000, 100_000, 320_000, 1_000_000, largest],
    )
}

/// The paper's is 2¹⁵. The smaller scales have smaller ones, so that their files have several.
fn block_size(lab: &Lab) -> usize {
    lab.by_scale(1 << 7, 1 << 12, 1 << 15)
}

/// Figure 7.
fn threshold_by_size(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("points");
    // The paper leaves nested loops out of this figure as too slow.
    let most_for_nested_loops = lab.by_scale(usize::MAX, 10_000, 0);
    for points in sizes(lab, DataSet::Points) {
        let files = Files::get(lab, DataSet::Points, points)?;
        let best = files.run(MatchQuery::new(LAMBDA).top(THRESHOLD_RESULTS), Method::Schedule)?;
        let mut methods = vec![
            Method::Blocks(BlockMethod::Sweep, block_size(lab)),
            Method::Whole(BlockMethod::Sweep),
            Method::Whole(BlockMethod::Dc),
            Method::Schedule,
        ];
        if points <= most_for_nested_loops {
            methods.push(Method::Whole(BlockMethod::Scan));
        }
        for method in methods {
            let run = files.run(MatchQuery::new(LAMBDA).threshold(best.lowest_score), method)?;
            table.push(points as f64, method.name(), run.answer().into_iter().chain(run.costs()));
        }
    }
    Ok(table)
}

/// Figure 8.
fn by_block_size(lab: &Lab, data_set: DataSet) -> Result<Table> {
    let mut table = Table::geometric("block_size");
    let sizes: &[usize] = lab.by_scale(&[1200, 1600], &[32_000, 100_000], &[100_000, 1_000_000]);
    let exponents: &[u32] =
        lab.by_scale(&[3, 7, 11], &[5, 7, 9, 11, 13, 15, 17], &[7, 9, 11, 13, 15, 17, 20]);
    for &points in sizes {
        let files = Files::get(lab, data_set, points)?;
        let query = MatchQuery::new(LAMBDA).top(K);
        let answer = files.run(query.clone(), Method::Schedule)?.answer();
        for exponent in exponents {
            let block_size = 1 << exponent;
            let run = files.run(query.clone(), Method::Blocks(BlockMethod::Sweep, block_size))?;
            ensure!(run.answer() == answer, "blocks of {block_size} points change the answer");
            table.push(block_size as f64, &format!("{points} points"), run.costs());
            // Each file is one block by now, and larger ones would change nothing.
            if block_size >= points {
                break;
            }
        }
    }
    Ok(table)
}

/// Figure 9, which has 9 × 10¹² pairs.
fn threshold_rise(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("ms");
    let files = Files::get(lab, DataSet::Points, lab.by_scale(1600, 320_000, 3_000_000))?;
    for method in [
        Method::Blocks(BlockMethod::Sweep, block_size(lab)),
        Method::Whole(BlockMethod::Sweep),
        Method::Schedule,
    ] {
        let run = files.run(MatchQuery::new(LAMBDA).top(K), method)?;
        for &(time, threshold) in &run.cost.threshold_rises {
            table.push(run.build_ms + ms(time), method.name(), [("threshold", threshold)]);
        }
        // The query goes on after the last rise, until it has ruled out every other pair.
        table.push(run.build_ms + run.query_ms, method.name(), [("threshold", run.lowest_score)]);
    }
    Ok(table)
}

/// Figure 10.
fn top_k_by_size(lab: &Lab, data_set: DataSet) -> Result<Table> {
    let mut table = Table::geometric("points");
    let block_size = block_size(lab);
    // Nested loops take seconds for each pair of the paper's blocks. Where they are left out,
    // `point_pairs` still tells how many distances they would compute.
    let most_for_nested_loops = lab.by_scale(usize::MAX, 32_000, 32_000);
    for points in sizes(lab, data_set) {
        let files = Files::get(lab, data_set, points)?;
        let mut methods = vec![
            Method::Blocks(BlockMethod::Sweep, block_size),
            Method::Blocks(BlockMethod::Dc, block_size),
            Method::Whole(BlockMethod::Sweep),
            Method::Schedule,
        ];
        if points <= most_for_nested_loops {
            methods.push(Method::Blocks(BlockMethod::Scan, block_size));
        }
        for method in methods {
            let run = files.run(MatchQuery::new(LAMBDA).top(K), method)?;
            table.push(points as f64, method.name(), run.answer().into_iter().chain(run.costs()));
        }
    }
    Ok(table)
}

/// The two sides of a join.
pub struct Files {
    data_set: DataSet,
    /// In each file.
    points: usize,
    left: ScratchFile,
    right: ScratchFile,
    build_ms: f64,
}

impl Files {
    /// Builds them the first time that they are asked for.
    fn get(lab: &Lab, data_set: DataSet, points: usize) -> Result<Rc<Files>> {
        let mut built = lab.match_files.borrow_mut();
        let is_wanted = |files: &&Rc<Files>| files.data_set == data_set && files.points == points;
        if let Some(files) = built.iter().find(is_wanted) {
            return Ok(Rc::clone(files));
        }
        let build = |seed| match data_set {
            DataSet::Points => {
                lab.build(Scatter::weighted_points(points).seed(seed).objects(), &[])
            }
            DataSet::Masks => lab.build(cells(points, seed), &[]),
        };
        let started = Instant::now();
        let left = build(lab.seed)?;
        let right = build(lab.second_seed())?;
        let files =
            Rc::new(Files { data_set, points, left, right, build_ms: ms(started.elapsed()) });
        built.push(Rc::clone(&files));
        Ok(files)
    }

    /// Under L1, the one metric that the sweep has in the plane.
    fn run(&self, query: MatchQuery, method: Method) -> Result<Run> {
        let memory = LEAST_MEMORY.max(self.points.saturating_mul(WHOLE_FILE_BYTES_PER_POINT));
        let query = method.apply(query).metric(Metric::L1).memory(memory).threads(1);
        self.left.clear_pool();
        self.right.clear_pool();
        let started = Instant::now();
        let mut pairs = self.left.matches(Some(&self.right), &query)?;
        let last = pairs.by_ref().last().context("no pair matches")??;
        Ok(Run {
            query_ms: ms(started.elapsed()),
            build_ms: if matches!(method, Method::Schedule) { self.build_ms } else { 0.0 },
            lowest_score: last.value,
            cost: pairs.cost().clone(),
        })
    }
}

struct Run {
    cost: Cost,
    lowest_score: f64,
    query_ms: f64,
    /// Zero for the methods that use no index.
    build_ms: f64,
}

impl Run {
    /// What all methods must agree on.
    fn answer(&self) -> [(&'static str, f64); 2] {
        [("results", self.cost.results as f64), ("lowest_score", self.lowest_score)]
    }

    /// `schedule` has no blocks and no steps, so for it those columns are zero.
    fn costs(&self) -> [(&'static str, f64); 14] {
        let step_ms = |name: &str| {
            self.cost.steps.iter().find(|step| step.0 == name).map_or(0.0, |step| ms(step.1))
        };
        let count = |name: &'static str| {
            let found = self.cost.counts.iter().find(|count| count.0 == name);
            (name, found.map_or(0.0, |count| count.1 as f64))
        };
        [
            ("ms", self.build_ms + self.query_ms),
            ("build_ms", self.build_ms),
            ("query_ms", self.query_ms),
            ("copying_ms", step_ms("copying")),
            ("partitioning_ms", step_ms("partitioning")),
            ("ordering_ms", step_ms("ordering")),
            ("joining_ms", step_ms("joining")),
            // The two costs that a block size balances.
            ("scheduled_ms", step_ms("ordering") + step_ms("joining")),
            count("block_pairs"),
            count("block_pairs_joined"),
            count("point_pairs"),
            count("fallbacks"),
            ("distance_computations", self.cost.distance_computations as f64),
            ("page_reads", self.cost.page_reads() as f64),
        ]
    }
}
