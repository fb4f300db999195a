//! Kriegel et al. (2006), "Probabilistic Similarity Join on Uncertain Data", section 5.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Result;
use hazedb::recipes::Scatter;
use hazedb::{Database, Index, JoinMethod, JoinQuery, Metric, Object};

use crate::chart::Panel::{Linear, Log};
use crate::lab::{Experiment, Lab, ScratchFile};
use crate::table::Table;

const DEFAULT_SAMPLES: usize = 25;
const DEFAULT_CLUSTERS: usize = 7;
const REFERENCE_SAMPLES: usize = 100;
/// The paper gives the cost of all results above each of these: the certain ones and the likely ones.
const PAPER_PROBABILITIES: [f64; 2] = [0.95, 0.5];

const ART3_LOW: DataSet = DataSet { name: "ART3 low", dimensions: 3, uncertainty: 0.03 };
const ART3_HIGH: DataSet = DataSet { name: "ART3 high", dimensions: 3, uncertainty: 0.05 };
const ART10: DataSet = DataSet { name: "ART10", dimensions: 10, uncertainty: 0.04 };

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "simjoin-samples",
        title: "Similarity join by sample rate",
        panels: &[Log("error"), Log("distance_computations")],
        run: by_sample_rate,
    },
    Experiment {
        name: "simjoin-clusters",
        title: "Similarity join by clusters for each object",
        panels: &[Log("distance_computations"), Linear("error")],
        run: by_cluster_count,
    },
    Experiment {
        name: "simjoin-ranked",
        title: "Similarity join: cost of the first results",
        panels: &[Linear("share_of_distances"), Linear("probability")],
        run: ranked_output,
    },
    Experiment {
        name: "simjoin-distance",
        title: "Similarity join: cost of the first results by distance",
        panels: &[Linear("cost_of_first_tenth"), Linear("share_of_likely_results")],
        run: ranked_by_distance,
    },
];

fn by_sample_rate(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("samples");
    for data in [ART3_LOW, ART3_HIGH, ART10] {
        let reference = data.reference(lab)?;
        for samples in [1, 2, 5, 10, 25, 50, 100] {
            let clusters = samples.min(5);
            let file = data.build(lab, 0..samples, clusters)?;
            let outcome = Outcome::of(&file, data.query(clusters))?;
            table.push(samples as f64, data.name, outcome.against(&reference));
        }
    }
    Ok(table)
}

fn by_cluster_count(lab: &Lab) -> Result<Table> {
    let (mut table, reference) = (Table::geometric("clusters"), ART3_HIGH.reference(lab)?);
    for samples in [10, 25, 50, 100] {
        for clusters in [1, 2, 3, 5, 7, 10, 15, 25, 50].into_iter().filter(|&k| k <= samples) {
            let file = ART3_HIGH.build(lab, 0..samples, clusters)?;
            let outcome = Outcome::of(&file, ART3_HIGH.query(clusters))?;
            table.push(clusters as f64, &format!("{samples} samples"), outcome.against(&reference));
        }
    }
    Ok(table)
}

fn ranked_output(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("share_of_results");
    let file = ART3_HIGH.build(lab, 0..DEFAULT_SAMPLES, DEFAULT_CLUSTERS)?;
    for (name, method) in [("clusters", JoinMethod::Clusters), ("sketch", JoinMethod::Sketch)] {
        let ranking = Ranking::of(&file, ART3_HIGH.query(DEFAULT_CLUSTERS).method(method))?;
        let percents = [1].into_iter().chain((5..=100).step_by(5));
        let mut stops: Vec<usize> = percents.map(|percent| ranking.first(percent)).collect();
        stops.extend(PAPER_PROBABILITIES.map(|level| ranking.above(level)));
        stops.retain(|&taken| taken > 0);
        stops.sort_unstable();
        stops.dedup();
        for taken in stops {
            let cells = [
                ("probability", ranking.probabilities[taken - 1]),
                ("distance_computations", ranking.spent[taken]),
                ("share_of_distances", ranking.spent[taken] / ranking.total),
            ];
            table.push(ranking.share_of_results(taken), name, cells);
        }
    }
    Ok(table)
}

/// The paper's three figures for its ranked join, which depend on two things that it leaves open:
/// what distance "3% of the dataspace" is, and whether the filter's comparisons of boxes count.
fn ranked_by_distance(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("distance");
    let file = ART3_HIGH.build(lab, 0..DEFAULT_SAMPLES, DEFAULT_CLUSTERS)?;
    for within in [0.03, 0.06, 0.09, 0.12, 0.135, 0.15, 0.18] {
        let ranking = Ranking::of(&file, query_within(within, DEFAULT_CLUSTERS))?;
        let [certain, likely] = PAPER_PROBABILITIES.map(|level| ranking.above(level));
        for (name, uncounted) in [("with the filter", 0.0), ("refinement alone", ranking.spent[0])]
        {
            let total = ranking.total - uncounted;
            let cost_of = |taken: usize| (ranking.spent[taken] - uncounted) / total.max(1.0);
            let cells = [
                ("results", ranking.probabilities.len() as f64),
                ("share_of_likely_results", ranking.share_of_results(likely)),
                ("distance_computations", total),
                ("cost_of_certain_results", cost_of(certain)),
                ("cost_of_first_tenth", cost_of(ranking.first(10))),
                ("cost_of_likely_results", cost_of(likely)),
            ];
            table.push(within, name, cells);
        }
    }
    Ok(table)
}

/// A self-join whose pairs are taken one by one, and refined only as far as that needs.
struct Ranking {
    probabilities: Vec<f64>,
    /// The distance computations for each number of results, from none to all. The first is the filter's.
    spent: Vec<f64>,
    /// With those that show that no result is left.
    total: f64,
}

impl Ranking {
    fn of(file: &Database, query: JoinQuery) -> Result<Ranking> {
        let mut pairs = file.join(None, &query)?;
        let mut probabilities = Vec::new();
        let mut spent = vec![pairs.cost().distance_computations as f64];
        while let Some(pair) = pairs.next().transpose()? {
            probabilities.push(pair.value);
            spent.push(pairs.cost().distance_computations as f64);
        }
        Ok(Ranking { probabilities, spent, total: pairs.cost().distance_computations as f64 })
    }

    /// How many results make up a percentage of all.
    fn first(&self, percent: usize) -> usize {
        (self.probabilities.len() * percent).div_ceil(100)
    }

    /// How many results are likelier than this.
    fn above(&self, level: f64) -> usize {
        self.probabilities.partition_point(|&probability| probability > level)
    }

    fn share_of_results(&self, taken: usize) -> f64 {
        taken as f64 / self.probabilities.len().max(1) as f64
    }
}

struct DataSet {
    name: &'static str,
    dimensions: usize,
    /// The side of an object's cube, in the unit cube.
    uncertainty: f64,
}

impl DataSet {
    /// The same objects each time, described by the given part of their sequence of samples.
    fn build(&self, lab: &Lab, samples: Range<usize>, clusters: usize) -> Result<ScratchFile> {
        let recipe = Scatter::features(lab.by_scale(150, 1000, 1000), self.dimensions)
            .size(self.uncertainty)
            .instances(samples.end)
            .seed(lab.seed);
        let objects = recipe.objects().map(|object| {
            let object = object?;
            let kept = object.components().skip(samples.start);
            Object::from_points(object.id(), kept.map(|(sample, _)| sample.position()))
        });
        lab.build(objects, &[Index::clusters(clusters as u32)])
    }

    /// Made from samples that no other run uses, since shared ones would understate the error.
    fn reference(&self, lab: &Lab) -> Result<Outcome> {
        let file = self.build(lab, REFERENCE_SAMPLES..2 * REFERENCE_SAMPLES, DEFAULT_CLUSTERS)?;
        Outcome::of(&file, self.query(DEFAULT_CLUSTERS))
    }

    /// The distance is 3% of the longest that the unit cube has under L1.
    fn query(&self, clusters: usize) -> JoinQuery {
        query_within(0.03 * self.dimensions as f64, clusters)
    }
}

fn query_within(distance: f64, clusters: usize) -> JoinQuery {
    let query = JoinQuery::new(distance).metric(Metric::L1);
    query.method(JoinMethod::Clusters).clusters(clusters).threads(1)
}

/// The whole answer of a self-join.
struct Outcome {
    probabilities: BTreeMap<(String, String), f64>,
    distance_computations: u64,
}

impl Outcome {
    fn of(file: &Database, query: JoinQuery) -> Result<Outcome> {
        let mut pairs = file.join(None, &query.eager(true))?;
        let rows =
            pairs.by_ref().map(|pair| pair.map(|pair| ((pair.left, pair.right), pair.value)));
        let probabilities = rows.collect::<hazedb::Result<_>>()?;
        Ok(Outcome { probabilities, distance_computations: pairs.cost().distance_computations })
    }

    /// The paper's error is the sum, over all pairs, of the difference in probability.
    fn against(&self, reference: &Outcome) -> [(&'static str, f64); 3] {
        let mut differences = reference.probabilities.clone();
        for (pair, probability) in &self.probabilities {
            *differences.entry(pair.clone()).or_default() -= probability;
        }
        [
            ("results", self.probabilities.len() as f64),
            ("error", differences.values().map(|difference| difference.abs()).sum()),
            ("distance_computations", self.distance_computations as f64),
        ]
    }
}
