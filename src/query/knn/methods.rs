//! The two ways from the objects' distance distributions to the probable sets.

use std::time::{Duration, Instant};

use super::KnnQuery;
use super::answer::ProbableSet;
use super::bounds::SubsetVerifier;
use super::partitions::Partitions;
use super::refine::Refiner;
use super::select::{SubsetFamily, SubsetGenerator};
use crate::error::{Error, Result};
use crate::message::{counted, message};
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use crate::query::{Cost, Threshold};

/// Against `max_subsets`, a subset counts once for every so many members, since it costs as much.
const MEMBERS_PER_SUBSET: usize = 16;
/// Refinement may multiply this many factors for each subset of the budget.
const FACTORS_PER_SUBSET: u64 = 2000;
/// Covers the rounding of bounds that are updated one partition at a time.
const RUNNING_BOUND_ERROR: f64 = 1e-12;

fn over_budget(query: &KnnQuery) -> Error {
    let budget = counted(query.max_subsets, "subset");
    Error::over_budget(
        message!("the k nearest are too uncertain here for the budget of {budget}; ").then(
            "lower k, raise --threshold or --max-subsets, or ask for each object's chance to be \
             among them with `hazedb rank --model=ptk`",
        ),
    )
}

/// Roughly the bytes of one set of the answer.
fn set_bytes(k: usize) -> usize {
    grown::<ProbableSet>(1) + k * size_of::<u32>() + ALLOCATION_BYTES
}

/// Generates the promising subsets, verifies them by bounds, and refines those left undecided.
pub(super) fn gvr(
    partitions: &Partitions<'_>,
    query: &KnnQuery,
    threshold: Threshold,
    mut budget: MemoryBudget,
    cost: &mut Cost,
) -> Result<Vec<ProbableSet>> {
    let started = Instant::now();
    let distributions = partitions.distributions;
    let max_generated = query.max_subsets / query.k.div_ceil(MEMBERS_PER_SUBSET) as u64;
    let generator = SubsetGenerator::new(partitions, query.k, threshold, query.seed_pruning)?;
    let Some(families) = generator.generate(max_generated, &mut budget, cost)? else {
        return Err(over_budget(query));
    };
    cost.steps.push(("selection", started.elapsed()));

    let started = Instant::now();
    let mut judge = SubsetJudge {
        query,
        threshold,
        verifier: SubsetVerifier::new(partitions)?,
        refiner: Refiner::new(partitions, budget),
        rejected: 0,
        accepted: 0,
        refined: 0,
        refining_time: Duration::ZERO,
    };
    judge.check_refinement_budget(&generator, &families)?;
    let mut sets = Vec::new();
    for members in generator.expand(&families) {
        distributions.cancel.check()?;
        if let Some(probability) = judge.decide(&distributions.twins.canonical(&members))? {
            judge.refiner.budget.spend(set_bytes(query.k))?;
            sets.push(ProbableSet { members, probability });
        }
    }
    cost.counts.extend([
        ("rejected_by_upper_bound", judge.rejected),
        ("accepted_by_lower_bound", judge.accepted),
        ("refined", judge.refined),
    ]);
    cost.steps.push(("verification", started.elapsed() - judge.refining_time));
    cost.steps.push(("refinement", judge.refining_time));
    Ok(sets)
}

/// Verification and refinement of one subset after another, with counts of how each was decided.
struct SubsetJudge<'a> {
    query: &'a KnnQuery,
    threshold: Threshold,
    verifier: SubsetVerifier<'a>,
    refiner: Refiner<'a>,
    rejected: u64,
    accepted: u64,
    refined: u64,
    refining_time: Duration,
}

impl SubsetJudge<'_> {
    /// Fails before any subset is refined, if too many of them would have to be.
    fn check_refinement_budget(
        &mut self,
        generator: &SubsetGenerator,
        families: &[SubsetFamily],
    ) -> Result<()> {
        let max_factors =
            self.query.max_subsets.saturating_add(1).saturating_mul(FACTORS_PER_SUBSET);
        let max_refined = max_factors / self.refiner.min_factors().max(1);
        let subset_count: u64 = families.iter().map(|family| family.len() as u64).sum();
        if subset_count <= max_refined {
            return Ok(());
        }
        let mut undecided = 0;
        for members in generator.expand(families) {
            generator.cancel.check()?;
            if !self.threshold.reached_by(self.verifier.upper_bound(&members)) {
                continue;
            }
            if self.query.ids_only && self.threshold.reached_by(self.verifier.lower_bound(&members))
            {
                continue;
            }
            undecided += 1;
        }
        if undecided > max_refined { Err(over_budget(self.query)) } else { Ok(()) }
    }

    /// The subset's probability if it reaches the threshold. Under `ids_only` it may be a lower
    /// bound.
    fn decide(&mut self, members: &[u32]) -> Result<Option<f64>> {
        let high = self.verifier.upper_bound(members);
        if !self.threshold.reached_by(high) {
            self.rejected += 1;
            return Ok(None);
        }
        let low = self.verifier.lower_bound(members);
        if self.query.ids_only && self.threshold.reached_by(low) {
            self.accepted += 1;
            return Ok(Some(low));
        }
        let started = Instant::now();
        let probability = self.refine(members, [low, high])?.min(1.0);
        self.refined += 1;
        self.refining_time += started.elapsed();
        if self.refiner.factors / FACTORS_PER_SUBSET > self.query.max_subsets {
            return Err(over_budget(self.query));
        }
        Ok(self.threshold.reached_by(probability).then_some(probability))
    }

    /// Incremental refinement: integrates one partition at a time, the one with the widest bounds
    /// first. Returns the probability, or its lower bound as soon as the bounds decide the subset.
    fn refine(&mut self, members: &[u32], [mut low, mut high]: [f64; 2]) -> Result<f64> {
        let mut probability = 0.0;
        for bounds in self.verifier.widest_first() {
            let exact = self.refiner.integrate_partition(members, bounds.partition)?;
            low = low - bounds.low + exact;
            high = high - bounds.high + exact;
            probability += exact;
            let is_rejected = !self.threshold.reached_by(high + RUNNING_BOUND_ERROR);
            let is_accepted =
                self.query.ids_only && self.threshold.reached_by(low - RUNNING_BOUND_ERROR);
            if is_rejected || is_accepted {
                return Ok(low - RUNNING_BOUND_ERROR);
            }
        }
        Ok(probability)
    }
}

/// Equation 1, for every subset of the candidates.
pub(super) fn basic(
    partitions: &Partitions<'_>,
    query: &KnnQuery,
    threshold: Threshold,
    budget: MemoryBudget,
    cost: &mut Cost,
) -> Result<Vec<ProbableSet>> {
    let started = Instant::now();
    let distributions = partitions.distributions;
    let k = query.k;
    let candidates = partitions.candidates();
    if candidates.len() < k {
        return Ok(Vec::new());
    }
    let subset_count = binomial(candidates.len(), k);
    if subset_count * k.div_ceil(MEMBERS_PER_SUBSET) as f64 > query.max_subsets as f64 {
        return Err(over_budget(query));
    }
    let mut refiner = Refiner::new(partitions, budget);
    let mut sets = Vec::new();
    let mut chosen: Vec<usize> = (0..k).collect();
    loop {
        distributions.cancel.check()?;
        let members: Vec<u32> = chosen.iter().map(|&index| candidates[index]).collect();
        let canonical = distributions.twins.canonical(&members);
        let mut probability = 0.0;
        for partition in 0..partitions.count() {
            probability += refiner.integrate_partition(&canonical, partition)?;
        }
        if threshold.reached_by(probability) {
            refiner.budget.spend(set_bytes(k))?;
            sets.push(ProbableSet { members, probability: probability.min(1.0) });
        }
        if !next_combination(&mut chosen, candidates.len()) {
            break;
        }
    }
    cost.counts.push(("subsets_generated", subset_count as u64));
    cost.counts.push(("refined", subset_count as u64));
    cost.steps.push(("refinement", started.elapsed()));
    Ok(sets)
}

/// The number of subsets of `k` among `n`, which may be far too large for an integer.
fn binomial(n: usize, k: usize) -> f64 {
    let mut product = 1.0;
    for factor in 1..=k {
        product *= (n - k + factor) as f64 / factor as f64;
    }
    product.round()
}

/// Steps rising indexes below `n` to their next combination. Returns false after the last.
fn next_combination(chosen: &mut [usize], n: usize) -> bool {
    let k = chosen.len();
    let Some(last_movable) = (0..k).rev().find(|&slot| chosen[slot] < n - k + slot) else {
        return false;
    };
    chosen[last_movable] += 1;
    for slot in last_movable + 1..k {
        chosen[slot] = chosen[slot - 1] + 1;
    }
    true
}
