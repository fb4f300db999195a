//! Kriegel et al. (2006), "Probabilistic Similarity Join on Uncertain Data", section 5.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Result;
use hazedb::recipes::Scatter;
use hazedb::{Database, JoinMethod, JoinQuery, Metric, Object};

use crate::chart::Panel::{Linear, Log};
use crate::lab::{Experiment, Lab, ScratchFile};
use crate::table::Table;

const DEFAULT_SAMPLES: usize = 25;
const REFERENCE_SAMPLES: usize = 100;
/// The paper gives the cost of all results above each of these.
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
];

fn by_sample_rate(lab: &Lab) -> Result<Table> {
    let mut table = Table::geometric("samples");
    for data in [ART3_LOW, ART3_HIGH, ART10] {
        let reference = data.reference(lab)?;
        for samples in [1, 2, 5, 10, 25, 50, 100] {
            let file = data.build(lab, 0..samples)?;
            let outcome = Outcome::of(&file, data.query().clusters(samples.min(5)))?;
            table.push(samples as f64, data.name, outcome.against(&reference));
        }
    }
    Ok(table)
}

fn by_cluster_count(lab: &Lab) -> Result<Table> {
    let (mut table, reference) = (Table::geometric("clusters"), ART3_HIGH.reference(lab)?);
    for samples in [10, 25, 50, 100] {
        let file = ART3_HIGH.build(lab, 0..samples)?;
        for clusters in [1, 2, 3, 5, 7, 10, 15, 25, 50].into_iter().filter(|&k| k <= samples) {
            let outcome = Outcome::of(&file, ART3_HIGH.query().clusters(clusters))?;
            table.push(clusters as f64, &format!("{samples} samples"), outcome.against(&reference));
        }
    }
    Ok(table)
}

fn ranked_output(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("share_of_results");
    let file = ART3_HIGH.build(lab, 0..DEFAULT_SAMPLES)?;
    for (name, method) in [("clusters", JoinMethod::Clusters), ("sketch", JoinMethod::Sketch)] {
        let mut pairs = file.join(None, &ART3_HIGH.query().method(method))?;
        let mut progress = Vec::new();
        while let Some(pair) = pairs.next().transpose()? {
            progress.push((pair.value, pairs.cost().distance_computations as f64));
        }
        let total = pairs.cost().distance_computations as f64;
        let percents = [1].into_iter().chain((5..=100).step_by(5));
        let mut stops: Vec<usize> =
            percents.map(|percent| (progress.len() * percent).div_ceil(100)).collect();
        for level in PAPER_PROBABILITIES {
            stops.push(progress.iter().filter(|(probability, _)| *probability > level).count());
        }
        stops.retain(|&taken| taken > 0);
        stops.sort_unstable();
        stops.dedup();
        for taken in stops {
            let (probability, spent) = progress[taken - 1];
            let cells = [
                ("probability", probability),
                ("distance_computations", spent),
                ("share_of_distances", spent / total),
            ];
            table.push(taken as f64 / progress.len() as f64, name, cells);
        }
    }
    Ok(table)
}

struct DataSet {
    name: &'static str,
    dimensions: usize,
    /// The side of an object's cube, in the unit cube.
    uncertainty: f64,
}

impl DataSet {
    /// The same objects each time, described by the given part of their sequence of samples.
    fn build(&self, lab: &Lab, samples: Range<usize>) -> Result<ScratchFile> {
        let recipe = Scatter::features(lab.by_scale(150, 1000, 1000), self.dimensions)
            .size(self.uncertainty)
            .instances(samples.end)
            .seed(lab.seed);
        let objects = recipe.objects().map(|object| {
            let object = object?;
            let kept = object.components().skip(samples.start);
            Object::from_points(object.id(), kept.map(|(sample, _)| sample.position()))
        });
        lab.build(objects, &[])
    }

    /// Made from samples that no other run uses, since shared ones would understate the error.
    fn reference(&self, lab: &Lab) -> Result<Outcome> {
        let file = self.build(lab, REFERENCE_SAMPLES..2 * REFERENCE_SAMPLES)?;
        Outcome::of(&file, self.query())
    }

    /// The distance is 3% of the longest that the unit cube has under L1.
    fn query(&self) -> JoinQuery {
        let query = JoinQuery::new(0.03 * self.dimensions as f64);
        query.metric(Metric::L1).method(JoinMethod::Clusters).threads(1)
    }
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
