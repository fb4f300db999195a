//! The objects' distance distributions, cut into partitions up to the k-bound.

use crate::error::Result;
use crate::query::budget::MemoryBudget;
use crate::query::near::DistanceDistributions;
use crate::query::sort::sort_unstable_by;

/// More partitions give tighter bounds, and each bound costs more.
pub(super) const MIN_PARTITIONS: usize = 24;
const MAX_PARTITIONS: usize = 96;
/// A cut holds two numbers for each object, and the verifier a third.
const CUT_BYTES_PER_OBJECT: usize = 3 * size_of::<f64>();

pub(super) struct Partitions<'a> {
    pub distributions: &'a DistanceDistributions<'a>,
    pub cuts: Vec<Cut>,
}

/// The distributions' values at one end of a partition. Partition j lies between cuts j and j + 1.
pub(super) struct Cut {
    /// How many breakpoints come before it.
    pub position: usize,
    /// For each object, the weight of its instances before the cut.
    pub discrete_weights: Vec<f64>,
    /// For each object, its whole chance to lie before the cut: the paper's distance cdf.
    pub cdf: Vec<f64>,
}

impl<'a> Partitions<'a> {
    /// Nothing beyond `horizon` affects the answer.
    pub fn new(
        distributions: &'a DistanceDistributions<'a>,
        k: usize,
        horizon: f64,
        budget: &mut MemoryBudget,
    ) -> Result<Partitions<'a>> {
        let mut end = distributions.k_bound_position(k)?;
        if distributions.has_continuous {
            // Wide objects may end far beyond the horizon, and each cut costs integrals.
            let breakpoints = &distributions.breakpoints;
            end = end.min(breakpoints.partition_point(|point| point.distance <= horizon) + 1);
        }
        let positions = cut_positions(distributions, end, budget)?;
        Ok(Partitions { distributions, cuts: tabulate(distributions, &positions)? })
    }

    pub fn count(&self) -> usize {
        self.cuts.len() - 1
    }

    /// The objects that can lie within the k-bound.
    pub fn candidates(&self) -> Vec<u32> {
        let cdf = &self.cuts[self.count()].cdf;
        (0..cdf.len() as u32).filter(|&object| cdf[object as usize] > 0.0).collect()
    }
}

/// Where to cut, up to `end`: at the objects' ends, as the paper does, and evenly between them.
/// The budget is charged for those cuts.
fn cut_positions(
    distributions: &DistanceDistributions<'_>,
    end: usize,
    budget: &mut MemoryBudget,
) -> Result<Vec<usize>> {
    let mut object_ends = Vec::new();
    for span in &distributions.spans {
        for index in [span.first, span.last] {
            if index < end {
                object_ends.push(index + 1);
            }
        }
    }
    sort_unstable_by(&mut object_ends, distributions.cancel, usize::cmp)?;
    let stride = object_ends.len().div_ceil(MAX_PARTITIONS - MIN_PARTITIONS).max(1);
    let mut positions: Vec<usize> = object_ends.into_iter().step_by(stride).collect();
    positions.extend((0..=MIN_PARTITIONS).map(|step| end * step / MIN_PARTITIONS));
    positions.sort_unstable();
    positions.dedup();

    // Fewer cuts only loosen the bounds, so some are dropped to leave half the memory for
    // subsets.
    let cut_bytes = CUT_BYTES_PER_OBJECT * distributions.masses.len();
    let max_cuts = (budget.available() / 2 / cut_bytes.max(1)).max(2);
    if positions.len() > max_cuts {
        let last = positions.len() - 1;
        positions = (0..max_cuts).map(|cut| positions[last * cut / (max_cuts - 1)]).collect();
    }
    budget.spend(positions.len() * cut_bytes)?;
    Ok(positions)
}

/// Evaluates every object's distribution at each of some rising positions.
fn tabulate(distributions: &DistanceDistributions<'_>, positions: &[usize]) -> Result<Vec<Cut>> {
    let mut cuts = Vec::with_capacity(positions.len());
    let mut discrete_weights = vec![0.0; distributions.masses.len()];
    let mut previous = 0;
    for &position in positions {
        for breakpoint in &distributions.breakpoints[previous..position] {
            discrete_weights[breakpoint.object as usize] = breakpoint.discrete_weight;
        }
        previous = position;
        let distance = distributions.distance_before(position);
        let mut cdf: Vec<f64> = Vec::with_capacity(discrete_weights.len());
        for (object, discrete_weight) in discrete_weights.iter().enumerate() {
            distributions.cancel.check()?;
            let twin = distributions.twins.first(object);
            if twin < object {
                cdf.push(cdf[twin]);
                continue;
            }
            let weight = discrete_weight + distributions.continuous_weight(object, distance)?;
            cdf.push(distributions.as_chance(object, weight));
        }
        cuts.push(Cut { position, discrete_weights: discrete_weights.clone(), cdf });
    }
    Ok(cuts)
}
