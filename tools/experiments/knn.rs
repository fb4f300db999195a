//! Cheng et al. (2009), "Evaluating Probability Threshold k-Nearest-Neighbor Queries over Uncertain
//! Data", section 6.

use std::ops::RangeInclusive;

use anyhow::Result;
use hazedb::recipes::Scatter;
use hazedb::{KnnMethod, KnnQuery};

use crate::chart::Panel::{Linear, Log};
use crate::lab::{Costs, Experiment, Lab, ScratchFile};
use crate::table::Table;

const DEFAULT_THRESHOLD: f64 = 0.1;
const PAPER_OBJECTS: usize = 53_144;

type Recipe = fn(usize) -> Scatter;
const DISTRIBUTIONS: [(&str, Recipe); 2] =
    [("uniform", Scatter::rectangles), ("gaussian", Scatter::histograms)];

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "knn-loaded",
        title: "kNN: objects that k-bound filtering loads",
        panels: &[Linear("objects_loaded"), Linear("page_reads")],
        run: objects_loaded,
    },
    Experiment {
        name: "knn-subsets",
        title: "kNN: subsets with and without seed pruning",
        panels: &[Log("subsets_generated"), Log("subsets_verified")],
        run: seed_pruning,
    },
    Experiment {
        name: "knn-compression",
        title: "kNN: bytes of the subsets, by formula",
        panels: &[Log("bytes")],
        run: compression,
    },
    Experiment {
        name: "knn-methods",
        title: "kNN: gvr against basic",
        panels: &[Log("subsets_refined"), Log("ms")],
        run: gvr_against_basic,
    },
    Experiment {
        name: "knn-steps",
        title: "kNN: time of each step of gvr",
        panels: &[Log("ms")],
        run: time_by_step,
    },
    Experiment {
        name: "knn-distributions",
        title: "kNN: uniform and Gaussian objects by threshold",
        panels: &[Linear("subsets_verified"), Linear("ms")],
        run: distributions,
    },
];

fn objects_loaded(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("k");
    for (name, recipe) in DISTRIBUTIONS {
        let workload = Workload::new(lab, recipe)?;
        for k in ks(lab) {
            let costs = workload.costs(k, |query| query)?;
            let loaded = ("objects_loaded", costs.count("objects_loaded")?);
            table.push(k as f64, name, [loaded].into_iter().chain(costs.usual()));
        }
    }
    Ok(table)
}

fn seed_pruning(lab: &Lab) -> Result<Table> {
    let (mut table, workload) = (Table::new("k"), Workload::new(lab, Scatter::rectangles)?);
    for k in ks(lab) {
        for (name, seeds) in [("with seeds", true), ("without seeds", false)] {
            let costs = workload.costs(k, |query| query.seed_pruning(seeds))?;
            table.push(k as f64, name, subset_counts(&costs)?.into_iter().chain(costs.usual()));
        }
    }
    Ok(table)
}

fn compression(lab: &Lab) -> Result<Table> {
    let (mut table, workload) = (Table::new("k"), Workload::new(lab, Scatter::rectangles)?);
    for k in ks(lab) {
        let costs = workload.costs(k, |query| query)?;
        table.push(k as f64, "compressed", [("bytes", costs.count("subset_bytes")?)]);
        table.push(k as f64, "plain", [("bytes", costs.count("subset_bytes_uncompressed")?)]);
    }
    Ok(table)
}

fn gvr_against_basic(lab: &Lab) -> Result<Table> {
    let (mut table, workload) = (Table::new("k"), Workload::new(lab, Scatter::rectangles)?);
    for k in ks(lab) {
        for (name, method) in [("gvr", KnnMethod::Gvr), ("basic", KnnMethod::Basic)] {
            let costs = workload.costs(k, |query| query.method(method))?;
            let refined = ("subsets_refined", costs.count("refined")?);
            table.push(k as f64, name, [refined].into_iter().chain(costs.usual()));
        }
    }
    Ok(table)
}

fn time_by_step(lab: &Lab) -> Result<Table> {
    let (mut table, workload) = (Table::new("k"), Workload::new(lab, Scatter::rectangles)?);
    for k in ks(lab) {
        let costs = workload.costs(k, |query| query)?;
        for step in ["filtering", "selection", "verification", "refinement"] {
            table.push(k as f64, step, [("ms", costs.step_ms(step)?)]);
        }
    }
    Ok(table)
}

fn distributions(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("threshold");
    for (name, recipe) in DISTRIBUTIONS {
        let mut workload = Workload::new(lab, recipe)?;
        for threshold in [0.05, 0.1, 0.2, 0.3, 0.4, 0.5] {
            workload.threshold = threshold;
            let costs = workload.costs(lab.by_scale(3, 6, 6), |query| query)?;
            table.push(threshold, name, subset_counts(&costs)?.into_iter().chain(costs.usual()));
        }
    }
    Ok(table)
}

fn ks(lab: &Lab) -> RangeInclusive<usize> {
    1..=lab.by_scale(4, 9, 9)
}

/// Selection generates subsets of every size up to k. Those of size k that it keeps are verified,
/// and each of them meets one of three ends.
fn subset_counts(costs: &Costs) -> Result<[(&'static str, f64); 5]> {
    let rejected = costs.count("rejected_by_upper_bound")?;
    let accepted = costs.count("accepted_by_lower_bound")?;
    let refined = costs.count("refined")?;
    Ok([
        ("subsets_generated", costs.count("subsets_generated")?),
        ("subsets_verified", rejected + accepted + refined),
        ("rejected_by_upper_bound", rejected),
        ("accepted_by_lower_bound", accepted),
        ("refined", refined),
    ])
}

struct Workload {
    file: ScratchFile,
    points: Vec<Vec<f64>>,
    threshold: f64,
}

impl Workload {
    fn new(lab: &Lab, recipe: Recipe) -> Result<Workload> {
        let objects = lab.by_scale(500, PAPER_OBJECTS, PAPER_OBJECTS);
        // Fewer rectangles are made larger, so that they overlap as much.
        let side = 31.0 * (PAPER_OBJECTS as f64 / objects as f64).sqrt();
        let recipe = recipe(objects).size(side).seed(lab.seed);
        Ok(Workload {
            file: lab.build(recipe.objects(), &[])?,
            points: recipe.query_points(lab.by_scale(3, 50, 50)).collect(),
            threshold: DEFAULT_THRESHOLD,
        })
    }

    fn costs(&self, k: usize, adjust: impl Fn(KnnQuery) -> KnnQuery) -> Result<Costs> {
        let cold = |point: &Vec<f64>| {
            let query = KnnQuery::new(point.clone(), k, self.threshold);
            self.file.clear_pool();
            Ok(self.file.knn(&adjust(query.ids_only(true).max_subsets(u64::MAX)))?.cost().clone())
        };
        self.points.iter().map(cold).collect()
    }
}
