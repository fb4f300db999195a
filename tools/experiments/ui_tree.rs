//! Zhang et al. (2010), "Effectively Indexing the Uncertain Space", section 5.

use std::f64::consts::TAU;

use anyhow::Result;
use hazedb::recipes::{CaWorkload, CircleQuery, Scatter};
use hazedb::{
    CandidateModel, Cost, Database, Index, JoinMethod, JoinQuery, PageKind, RangeMethod,
    RangeQuery, Region,
};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::chart::Panel::{self, Linear, Log};
use crate::lab::{Costs, Experiment, Lab, ScratchFile};
use crate::table::Table;

const METHODS: [(&str, RangeMethod); 4] = [
    ("sketch", RangeMethod::Sketch),
    ("ui", RangeMethod::Ui),
    ("rtree", RangeMethod::Rtree),
    ("utree", RangeMethod::Utree),
];
const BOTH_TREES: &[Index] = &[Index::ui(PARTITIONS, MERGE_FACTOR), Index::Utree];
const PARTITIONS: u32 = 32;
const MERGE_FACTORS: [u32; 5] = [0, 4, 8, 12, 16];
const MERGE_FACTOR: u32 = 12;
const OBJECT_RADIUS: f64 = 100.0;
pub const QUERY_RADIUS: f64 = 1000.0;
const QUERY_RADII: [f64; 5] = [500.0, 750.0, 1000.0, 1250.0, 1500.0];
const THRESHOLDS: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
const PAGES_PER_MIB: f64 = 256.0;
const COSTS: &[Panel] =
    &[Linear("candidates"), Linear("false_positives"), Linear("page_reads"), Linear("ms")];

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "ui-query-radius",
        title: "Range queries by query radius",
        panels: COSTS,
        run: by_query_radius,
    },
    Experiment {
        name: "ui-object-radius",
        title: "Range queries by object radius",
        panels: COSTS,
        run: by_object_radius,
    },
    Experiment {
        name: "ui-object-count",
        title: "Range queries by number of objects",
        panels: COSTS,
        run: by_object_count,
    },
    Experiment {
        name: "ui-threshold",
        title: "Range queries by threshold",
        panels: COSTS,
        run: by_threshold,
    },
    Experiment {
        name: "ui-merge-factor",
        title: "Range queries by the UI-Tree's merge factor",
        panels: COSTS,
        run: by_merge_factor,
    },
    Experiment {
        name: "ui-rotated",
        title: "Range queries in rotated rectangles of width 300",
        panels: COSTS,
        run: rotated_rectangles,
    },
    Experiment {
        name: "ui-cost-model",
        title: "UI-Tree candidates on uniform data, against the model",
        panels: &[Linear("candidates")],
        run: cost_model,
    },
    Experiment {
        name: "ui-estimate",
        title: "Estimating the size of an answer from index pages",
        panels: &[Log("relative_error"), Linear("page_reads")],
        run: estimate_error,
    },
    Experiment { name: "ui-top-k", title: "Top-k range queries", panels: COSTS, run: top_k },
    Experiment {
        name: "ui-join",
        title: "Join at distance 600 by threshold",
        panels: COSTS,
        run: join,
    },
    Experiment {
        name: "ui-pool",
        title: "Page reads of a range query by pool size",
        panels: &[Log("page_reads")],
        run: by_pool_size,
    },
];

fn by_query_radius(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("query_radius");
    for radius in QUERY_RADII {
        let queries = circles(lab, &default_workload(lab), radius)?;
        compare_methods(&mut table, radius, default_file(lab)?, &queries)?;
    }
    Ok(table)
}

fn by_object_radius(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("object_radius");
    let radii: &[f64] = lab.by_scale(
        &[50.0, 500.0],
        &[50.0, 200.0, 500.0],
        &[50.0, 100.0, 200.0, 300.0, 400.0, 500.0],
    );
    for &radius in radii {
        let workload = default_workload(lab).radius(radius);
        let queries = circles(lab, &workload, QUERY_RADIUS)?;
        if radius == OBJECT_RADIUS {
            compare_methods(&mut table, radius, default_file(lab)?, &queries)?;
        } else {
            let file = lab.build(workload.objects(), BOTH_TREES)?;
            compare_methods(&mut table, radius, &file, &queries)?;
        }
    }
    Ok(table)
}

fn by_object_count(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("objects");
    let most = lab.by_scale(400, 20_000, 200_000);
    // The recipe deals its centres to the clusters in turn, so a prefix is an even sample.
    let workload = CaWorkload::clustered(most, lab.seed).instances(instances(lab));
    let queries = circles(lab, &workload, QUERY_RADIUS)?;
    for objects in (1..=4).map(|quarters| most * quarters / 4) {
        let file = lab.build(workload.objects().take(objects), BOTH_TREES)?;
        compare_methods(&mut table, objects as f64, &file, &queries)?;
    }
    Ok(table)
}

fn by_threshold(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("threshold");
    let circles = circles(lab, &default_workload(lab), QUERY_RADIUS)?;
    for threshold in THRESHOLDS {
        let queries: Vec<_> =
            circles.iter().map(|each| each.clone().threshold(threshold)).collect();
        compare_methods(&mut table, threshold, default_file(lab)?, &queries)?;
    }
    Ok(table)
}

fn by_merge_factor(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("merge_factor");
    let workload = default_workload(lab);
    let queries = circles(lab, &workload, QUERY_RADIUS)?;
    let measure = |file: &Database, method| -> Result<Vec<_>> {
        let costs = cold_costs(file, &queries, method)?;
        Ok(costs.usual().into_iter().chain([("index_mib", index_mib(file, method))]).collect())
    };
    for (name, method) in METHODS {
        let by_default = measure(default_file(lab)?, method)?;
        for merge_factor in MERGE_FACTORS {
            // The other methods have no merge factor, and are there for comparison.
            let cells = if method != RangeMethod::Ui || merge_factor == MERGE_FACTOR {
                by_default.clone()
            } else {
                let file = lab.build(workload.objects(), &[Index::ui(PARTITIONS, merge_factor)])?;
                measure(&file, method)?
            };
            table.push(merge_factor.into(), name, cells);
        }
    }
    Ok(table)
}

fn rotated_rectangles(lab: &Lab) -> Result<Table> {
    const HALF_WIDTH: f64 = 150.0;
    let mut table = Table::new("half_length");
    for half_length in QUERY_RADII {
        let mut rng = Pcg64Mcg::seed_from_u64(lab.seed);
        let rectangle = |CircleQuery { centre: [x, y], threshold, .. }| {
            let (sin, cos) = rng.random_range(0.0..TAU).sin_cos();
            let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
                .map(|[along, across]| [along * half_length, across * HALF_WIDTH])
                .map(|[u, v]| [x + u * cos - v * sin, y + u * sin + v * cos]);
            Ok(RangeQuery::new(Region::polygon(corners)?).threshold(threshold))
        };
        let workload = default_workload(lab);
        let queries: Vec<_> =
            workload.queries(query_count(lab)).map(rectangle).collect::<Result<_>>()?;
        compare_methods(&mut table, half_length, default_file(lab)?, &queries)?;
    }
    Ok(table)
}

/// The paper's squares of side 200 and 1,600 in a space of 10,000, scaled to the unit square.
fn cost_model(lab: &Lab) -> Result<Table> {
    const OBJECT_SIDE: f64 = 0.02;
    const QUERY_SIDE: f64 = 0.16;
    let (mut table, objects) = (Table::new("merge_factor"), lab.by_scale(400, 8000, 100_000));
    let recipe =
        Scatter::features(objects, 2).size(OBJECT_SIDE).instances(instances(lab)).seed(lab.seed);
    let model = CandidateModel::new(objects as u64, [OBJECT_SIDE; 2], [QUERY_SIDE; 2]);
    let (mut rng, count) = (Pcg64Mcg::seed_from_u64(lab.seed), query_count(lab));
    let square = |index: usize| {
        // The model knows no border, so the queries keep clear of it.
        let low = [(); 2].map(|()| rng.random_range(OBJECT_SIDE..1.0 - QUERY_SIDE));
        let region = Region::rectangle(low, low.map(|at| at + QUERY_SIDE))?;
        Ok(RangeQuery::new(region).threshold((index as f64 + 0.5) / count as f64))
    };
    let queries: Vec<_> = (0..count).map(square).collect::<Result<_>>()?;
    for merge_factor in MERGE_FACTORS {
        let index = Index::ui(PARTITIONS, merge_factor);
        let file = lab.build(recipe.objects(), &[index])?;
        let measured = cold_costs(&file, &queries, RangeMethod::Ui)?.mean(|c| c.candidates as f64);
        let predicted = model.candidates(PARTITIONS, merge_factor);
        table.push(merge_factor.into(), "measured", [("candidates", measured)]);
        table.push(merge_factor.into(), "model", [("candidates", predicted)]);
    }
    Ok(table)
}

fn estimate_error(lab: &Lab) -> Result<Table> {
    let (mut table, file) = (Table::new("query_radius"), default_file(lab)?);
    for radius in QUERY_RADII {
        let queries = circles(lab, &default_workload(lab), radius)?;
        let mut exact_sizes = Vec::new();
        for query in &queries {
            exact_sizes.push(file.range_ids(query)?.len() as f64);
        }
        // The U-Tree cannot estimate.
        for (name, method) in METHODS.into_iter().filter(|each| each.1 != RangeMethod::Utree) {
            let (mut error, mut reads) = (0.0, 0.0);
            for (query, &exact) in queries.iter().zip(&exact_sizes) {
                file.clear_pool();
                let estimate = file.range_estimate(&query.clone().method(method))?;
                error += (estimate.objects() as f64 - exact).abs() / exact.max(1.0);
                reads += estimate.cost().page_reads() as f64;
            }
            let sums = [("relative_error", error), ("page_reads", reads)];
            table.push(
                radius,
                name,
                sums.map(|(column, sum)| (column, sum / queries.len() as f64)),
            );
        }
    }
    Ok(table)
}

fn top_k(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("k");
    let circles = circles(lab, &default_workload(lab), 300.0)?;
    for k in [50, 100, 150, 200, 250] {
        let queries: Vec<_> =
            circles.iter().map(|circle| circle.clone().threshold(0.0).top(k)).collect();
        compare_methods(&mut table, k as f64, default_file(lab)?, &queries)?;
    }
    Ok(table)
}

fn join(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("threshold");
    let objects = lab.by_scale(200, 2000, 10_000);
    let build = |indexes| -> Result<[ScratchFile; 2]> {
        let left = CaWorkload::uniform(objects, lab.seed).instances(instances(lab));
        let right = CaWorkload::uniform(objects / 10, lab.second_seed()).instances(instances(lab));
        Ok([lab.build(left.objects(), indexes)?, lab.build(right.objects(), indexes)?])
    };
    // These objects seldom overlap, so merging leaves each only a few words. This shows the price.
    const UNMERGED: &[Index] = &[Index::ui(PARTITIONS, 0)];
    let unmerged = build(UNMERGED)?;
    let by_default = build(BOTH_TREES)?;
    let series = [
        ("sketch", JoinMethod::Sketch, &by_default),
        ("ui", JoinMethod::Ui, &by_default),
        ("rtree", JoinMethod::Rtree, &by_default),
        ("utree", JoinMethod::Utree, &by_default),
        ("ui unmerged", JoinMethod::Ui, &unmerged),
    ];
    for threshold in THRESHOLDS {
        for (name, method, [left, right]) in series {
            let query = JoinQuery::new(600.0).threshold(threshold).ids_only(true);
            left.clear_pool();
            right.clear_pool();
            let mut pairs = left.join(Some(right), &query.method(method).threads(1))?;
            pairs.try_for_each(|pair| pair.map(drop))?;
            table.push(threshold, name, Costs::from_iter([pairs.cost().clone()]).usual());
        }
    }
    Ok(table)
}

/// Here alone the pool keeps its pages from one query to the next.
fn by_pool_size(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("pool_pages");
    let queries = circles(lab, &default_workload(lab), QUERY_RADIUS)?;
    for pages in [16, 64, 256, 1024, 4096, 16_384, 65_536] {
        for (name, method) in METHODS {
            let file = default_file(lab)?.open_with_pool(pages)?;
            let costs: Costs =
                queries.iter().map(|query| cost(&file, query, method)).collect::<Result<_>>()?;
            table.push(pages as f64, name, costs.usual());
        }
    }
    Ok(table)
}

fn instances(lab: &Lab) -> usize {
    lab.by_scale(50, 400, 400)
}

fn query_count(lab: &Lab) -> usize {
    lab.by_scale(5, 100, 200)
}

pub fn default_workload(lab: &Lab) -> CaWorkload {
    let made_up = || CaWorkload::clustered(lab.by_scale(400, 15_000, 62_556), lab.seed);
    lab.real_centres.clone().unwrap_or_else(made_up).instances(instances(lab))
}

fn default_file(lab: &Lab) -> Result<&ScratchFile> {
    if let Some(file) = lab.default_file.get() {
        return Ok(file);
    }
    let file = lab.build(default_workload(lab).objects(), BOTH_TREES)?;
    Ok(lab.default_file.get_or_init(|| file))
}

pub fn circles(lab: &Lab, workload: &CaWorkload, radius: f64) -> Result<Vec<RangeQuery>> {
    let circle = |CircleQuery { centre, threshold, .. }| {
        Ok(RangeQuery::new(Region::circle(centre, radius)?).threshold(threshold))
    };
    workload.queries(query_count(lab)).map(circle).collect()
}

fn compare_methods(
    table: &mut Table,
    parameter: f64,
    file: &Database,
    queries: &[RangeQuery],
) -> Result<()> {
    for (name, method) in METHODS {
        table.push(parameter, name, cold_costs(file, queries, method)?.usual());
    }
    Ok(())
}

/// The size of what a method's filter reads.
pub fn index_mib(file: &Database, method: RangeMethod) -> f64 {
    let kinds: &[PageKind] = match method {
        RangeMethod::Ui => &[PageKind::Uitree],
        RangeMethod::Utree => &[PageKind::Utree],
        RangeMethod::Rtree => &[PageKind::Rtree],
        _ => &[PageKind::Rtree, PageKind::Sketch],
    };
    let pages_by_kind = file.info().pages_by_kind;
    let pages: u64 = kinds.iter().filter_map(|kind| pages_by_kind.get(kind)).sum();
    pages as f64 / PAGES_PER_MIB
}

pub fn cold_costs(file: &Database, queries: &[RangeQuery], method: RangeMethod) -> Result<Costs> {
    let cold = |query| {
        file.clear_pool();
        cost(file, query, method)
    };
    queries.iter().map(cold).collect()
}

/// The paper asks for ids, and so verifies only what bounds cannot decide.
fn cost(file: &Database, query: &RangeQuery, method: RangeMethod) -> Result<Cost> {
    Ok(file.range_ids(&query.clone().method(method))?.cost().clone())
}
