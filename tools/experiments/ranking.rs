//! Bernecker et al. (2009), "Scalable Probabilistic Similarity Ranking in Uncertain Databases",
//! section VI.

use anyhow::Result;
use hazedb::recipes::Scatter;
use hazedb::{Database, RankMethod, RankQuery};

use crate::chart::Panel::{self, Linear, Log};
use crate::lab::{Costs, Experiment, Lab};
use crate::table::Table;

const PANELS: &[Panel] = &[Log("ranking_ms"), Linear("instances_browsed")];

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "rank-size",
        title: "Ranking by number of objects",
        panels: PANELS,
        run: by_size,
    },
    Experiment {
        name: "rank-size-exhaustive",
        title: "Ranking by number of objects, with every instance browsed",
        panels: &[Log("ranking_ms")],
        run: by_size_without_early_stop,
    },
    Experiment { name: "rank-k", title: "Ranking by depth k", panels: PANELS, run: by_depth },
    Experiment {
        name: "rank-uncertainty",
        title: "Ranking by degree of uncertainty",
        panels: PANELS,
        run: by_uncertainty,
    },
];

fn by_size(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("objects");
    let sizes: &[usize] =
        lab.by_scale(&[100, 400], &[1000, 10_000, 100_000], &[1000, 10_000, 100_000, 1_000_000]);
    for &objects in sizes {
        let recipe = Scatter::ranking(objects).seed(lab.seed);
        let file = lab.build(recipe.objects(), &[])?;
        compare_methods(&mut table, objects as f64, &file, &queries(lab, &recipe, depth(lab)))?;
    }
    Ok(table)
}

/// A query stops once k objects are surely nearer, so its cost says little about the size of the
/// file. Here only k objects are expected to exist, which makes it go through every instance.
fn by_size_without_early_stop(lab: &Lab) -> Result<Table> {
    const K: usize = 10;
    let mut table = Table::geometric("objects");
    let sizes: &[usize] =
        lab.by_scale(&[25, 50], &[250, 500, 1000, 2000], &[500, 1000, 2000, 4000, 8000]);
    for &objects in sizes {
        let (recipe, confidence) =
            (Scatter::ranking(objects).seed(lab.seed), K as f64 / objects as f64);
        let doubtful = recipe.objects().map(|object| object?.with_confidence(confidence));
        let file = lab.build(doubtful, &[])?;
        compare_methods(&mut table, objects as f64, &file, &queries(lab, &recipe, K))?;
    }
    Ok(table)
}

fn by_depth(lab: &Lab) -> Result<Table> {
    let (mut table, recipe) = (Table::geometric("k"), default_recipe(lab));
    let file = lab.build(recipe.objects(), &[])?;
    let depths: &[usize] =
        lab.by_scale(&[5, 10], &[10, 25, 50, 100, 200], &[10, 25, 50, 100, 200, 400]);
    for &k in depths {
        compare_methods(&mut table, k as f64, &file, &queries(lab, &recipe, k))?;
    }
    Ok(table)
}

/// The degree of uncertainty is the side of an object's cube, in a space of side 10.
fn by_uncertainty(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("degree_of_uncertainty");
    for side in [0.1, 0.5, 1.0, 2.0, 5.0] {
        let recipe = default_recipe(lab).size(side);
        let file = lab.build(recipe.objects(), &[])?;
        compare_methods(&mut table, side, &file, &queries(lab, &recipe, depth(lab)))?;
    }
    Ok(table)
}

fn default_recipe(lab: &Lab) -> Scatter {
    Scatter::ranking(lab.by_scale(200, 10_000, 10_000)).seed(lab.seed)
}

fn depth(lab: &Lab) -> usize {
    lab.by_scale(10, 100, 100)
}

fn queries(lab: &Lab, recipe: &Scatter, k: usize) -> Vec<RankQuery> {
    recipe.query_points(lab.by_scale(1, 3, 10)).map(|point| RankQuery::new(point, k)).collect()
}

fn compare_methods(
    table: &mut Table,
    parameter: f64,
    file: &Database,
    queries: &[RankQuery],
) -> Result<()> {
    for (name, method) in [("psr", RankMethod::Psr), ("ylks", RankMethod::Ylks)] {
        let cold = |query: &RankQuery| {
            file.clear_pool();
            Ok(file.rank(&query.clone().method(method))?.cost().clone())
        };
        let costs: Costs = queries.iter().map(cold).collect::<Result<_>>()?;
        // The methods share the browsing and the output, and differ only in this step.
        let own = [
            ("ranking_ms", costs.step_ms("ranking")?),
            ("instances_browsed", costs.count("instances_browsed")?),
        ];
        table.push(parameter, name, own.into_iter().chain(costs.usual()));
    }
    Ok(())
}
