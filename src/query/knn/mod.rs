//! Probable sets of k nearest neighbours, after Cheng et al. (2009).
//!
//! [`filter`] loads the objects near the point, and [`axis`] lays out their distances. [`select`]
//! generates the promising subsets, [`bounds`] rejects or accepts most, and [`refine`] integrates
//! the rest.

mod answer;
mod axis;
mod bounds;
mod filter;
mod refine;
mod request;
mod select;

use std::cmp::Reverse;
use std::time::{Duration, Instant};

pub(crate) use answer::KnnShape;
pub use answer::{KnnAnswer, NearestSet};
pub use request::{KnnMethod, KnnQuery};

use self::axis::Axis;
use self::bounds::Verifier;
use self::refine::Refiner;
use super::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use super::order::twelve_digits;
use super::{Threshold, check_k};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::message::{counted, message};
use crate::query::sort::sort_unstable_by;
use crate::query::{Cost, Reader};
use crate::storage::Phase;

/// A subset of more objects than this counts as several against the budget, since it takes as much.
const USUAL_K: usize = 16;
/// Refinement may multiply this many factors for each subset of the budget.
const FACTORS_PER_SUBSET: u64 = 2000;

const MEMORY_REMEDY: &str = "lower k, raise --threshold, or ask for each object's chance to be among \
                             the nearest with `hazedb rank --model=ptk`";

type Sets = Vec<(Vec<u32>, f64)>;

pub(crate) fn run(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &KnnQuery,
) -> Result<KnnAnswer> {
    let (k, threshold, started) =
        (check_k(query.k)?, Threshold::new(query.threshold)?, Instant::now());
    let mut budget = MemoryBudget::new(query.memory, MEMORY_REMEDY)?;
    let (probe, objects) = filter::k_bound(pages, catalog, query, threshold, &mut budget)?;
    let cancel = &pages.watch.cancel;
    let cost = &mut pages.meter.cost;
    cost.candidates = objects.len() as u64;
    cost.count("objects_loaded", objects.len() as u64);
    cost.method = if query.method == KnnMethod::Basic { "basic" } else { "gvr" };
    let axis = Axis::new(&probe, &objects, k, &mut budget, cost, cancel)?;
    cost.steps.push(("filtering", started.elapsed()));
    let mut sets = match query.method {
        KnnMethod::Basic => basic(&axis, query, threshold, budget, cost)?,
        _ => gvr(&axis, query, threshold, budget, cost)?,
    };
    cost.distance_computations += axis.integrals();

    pages.meter.enter(Phase::Output);
    // The objects are in the order of their ids, so these are too.
    for (members, _) in &mut sets {
        cancel.check()?;
        members.sort_unstable();
    }
    sort_unstable_by(&mut sets, cancel, |a, b| {
        (Reverse(twelve_digits(a.1)), &a.0).cmp(&(Reverse(twelve_digits(b.1)), &b.0))
    })?;
    let mut listed = vec![false; objects.len()];
    sets.iter().flat_map(|set| &set.0).for_each(|&member| listed[member as usize] = true);
    pages.meter.cost.false_positives = listed.iter().filter(|&&listed| !listed).count() as u64;
    let ids = objects.iter().map(|object| object.id().to_owned()).collect();
    Ok(KnnAnswer { shape: query.shape()?, ids, cost: pages.meter.finish(sets.len()), sets })
}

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
    grown::<(Vec<u32>, f64)>(1) + k * size_of::<u32>() + ALLOCATION_BYTES
}

fn gvr(
    axis: &Axis<'_>,
    query: &KnnQuery,
    threshold: Threshold,
    mut budget: MemoryBudget,
    cost: &mut Cost,
) -> Result<Sets> {
    let started = Instant::now();
    let most = query.max_subsets / query.k.div_ceil(USUAL_K) as u64;
    let selection = select::Selection::new(axis, query.k, threshold, query.seed_pruning)?;
    let subsets = selection.generate(most, &mut budget, cost)?.ok_or_else(|| over_budget(query))?;
    cost.steps.push(("selection", started.elapsed()));

    let (started, mut refining) = (Instant::now(), Duration::ZERO);
    let (mut verifier, mut refiner, mut sets) =
        (Verifier::new(axis)?, Refiner::new(axis, budget), Vec::new());
    // Where the subsets that must be refined are too many already, say so before refining any.
    let most_refined = query.max_subsets.saturating_add(1).saturating_mul(FACTORS_PER_SUBSET)
        / refiner.least_factors().max(1);
    if subsets.iter().map(|family| family.len() as u64).sum::<u64>() > most_refined {
        let undecided = selection
            .expand(&subsets)
            .take_while(|_| !axis.cancel.is_cancelled())
            .filter(|members| {
                threshold.reached_by(verifier.upper(members))
                    && !(query.ids_only && threshold.reached_by(verifier.lower(members)))
            });
        if undecided.count() as u64 > most_refined {
            return Err(over_budget(query));
        }
    }
    let (mut rejected, mut accepted, mut refined) = (0, 0, 0);
    for members in selection.expand(&subsets) {
        axis.cancel.check()?;
        let mut high = verifier.upper(&members);
        if !threshold.reached_by(high) {
            rejected += 1;
            continue;
        }
        let mut low = verifier.lower(&members);
        if query.ids_only && threshold.reached_by(low) {
            accepted += 1;
            refiner.budget.spend(set_bytes(query.k))?;
            sets.push((members, low));
            continue;
        }
        // Incremental refinement: one partition at a time, the least certain first.
        let (began, mut exact) = (Instant::now(), Some(0.0));
        for (partition, [own_low, own_high]) in verifier.by_uncertainty() {
            let value = refiner.partition(&members, partition)?;
            (low, high) = (low - own_low + value, high - own_high + value);
            exact = exact.map(|sum| sum + value);
            if !threshold.reached_by(high + 1e-12)
                || (query.ids_only && threshold.reached_by(low - 1e-12))
            {
                exact = None;
                break;
            }
        }
        (refined, refining) = (refined + 1, refining + began.elapsed());
        if refiner.factors / FACTORS_PER_SUBSET > query.max_subsets {
            return Err(over_budget(query));
        }
        let probability = exact.unwrap_or(low - 1e-12).min(1.0);
        if threshold.reached_by(probability) {
            refiner.budget.spend(set_bytes(query.k))?;
            sets.push((members, probability));
        }
    }
    cost.counts.extend([
        ("rejected_by_upper_bound", rejected),
        ("accepted_by_lower_bound", accepted),
        ("refined", refined),
    ]);
    cost.steps.extend([("verification", started.elapsed() - refining), ("refinement", refining)]);
    Ok(sets)
}

/// Equation 1, for every subset of the candidates.
fn basic(
    axis: &Axis<'_>,
    query: &KnnQuery,
    threshold: Threshold,
    budget: MemoryBudget,
    cost: &mut Cost,
) -> Result<Sets> {
    let (started, k, candidates) = (Instant::now(), query.k, axis.candidates());
    let Some(spare) = candidates.len().checked_sub(k) else { return Ok(Vec::new()) };
    let subsets: f64 = (1..=k).map(|i| (spare + i) as f64 / i as f64).product::<f64>().round();
    if subsets * k.div_ceil(USUAL_K) as f64 > query.max_subsets as f64 {
        return Err(over_budget(query));
    }
    let (mut refiner, mut sets, mut chosen) =
        (Refiner::new(axis, budget), Vec::new(), (0..k).collect::<Vec<usize>>());
    loop {
        axis.cancel.check()?;
        let members: Vec<u32> = chosen.iter().map(|&index| candidates[index]).collect();
        let mut probability = 0.0;
        for partition in 0..axis.partitions() {
            probability += refiner.partition(&members, partition)?;
        }
        if threshold.reached_by(probability) {
            refiner.budget.spend(set_bytes(k))?;
            sets.push((members, probability.min(1.0)));
        }
        let Some(last_free) = (0..k).rev().find(|&at| chosen[at] < spare + at) else { break };
        let next = chosen[last_free] + 1;
        chosen[last_free..].iter_mut().zip(next..).for_each(|(slot, index)| *slot = index);
    }
    cost.counts.extend([("subsets_generated", subsets as u64), ("refined", subsets as u64)]);
    cost.steps.push(("refinement", started.elapsed()));
    Ok(sets)
}
