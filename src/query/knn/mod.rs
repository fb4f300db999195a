//! Probable sets of k nearest neighbours, after Cheng et al. (2009).
//!
//! [`k_bound`] loads the objects near the point, and [`partitions`] tabulates their distances.
//! Of the two [`methods`], GVR then lets [`select`] generate the promising subsets, [`bounds`]
//! reject or accept most, and [`refine`] integrate the rest.

mod answer;
mod bounds;
mod methods;
mod partitions;
mod refine;
mod request;
mod romberg;
mod select;

use std::time::Instant;

pub(crate) use answer::KnnShape;
pub use answer::{KnnAnswer, NearestSet};
pub use request::{KnnMethod, KnnQuery};

use self::answer::ProbableSet;
use self::partitions::{MIN_PARTITIONS, Partitions};
use super::budget::MemoryBudget;
use super::near::{DistanceDistributions, Neighbourhood, ObjectLoader, k_bound};
use super::order::twelve_digits;
use super::sort::sort_unstable_by;
use super::{Threshold, check_k};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::index::Catalog;
use crate::query::Reader;
use crate::storage::Phase;

const MEMORY_REMEDY: &str = "lower k, raise --threshold, or ask for each object's chance to be among \
                             the nearest with `hazedb rank --model=ptk`";

pub(crate) fn run(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &KnnQuery,
) -> Result<KnnAnswer> {
    let k = check_k(query.k)?;
    let threshold = Threshold::new(query.threshold)?;
    let started = Instant::now();
    let mut budget = MemoryBudget::new(query.memory, MEMORY_REMEDY)?;
    let loader = ObjectLoader::new(pages, catalog, &query.origin)?;
    let Neighbourhood { probe, objects, horizon } = if k as u64 > catalog.objects {
        Neighbourhood { probe: loader.near.probe, objects: Vec::new(), horizon: 0.0 }
    } else {
        k_bound(pages, loader, k, threshold, &mut budget)?
    };

    let cancel = &pages.watch.cancel;
    let cost = &mut pages.meter.cost;
    cost.candidates = objects.len() as u64;
    cost.count("objects_loaded", objects.len() as u64);
    cost.method = if query.method == KnnMethod::Basic { "basic" } else { "gvr" };
    let distributions = DistanceDistributions::new(&probe, &objects, MIN_PARTITIONS, cost, cancel)?;
    let partitions = Partitions::new(&distributions, k, horizon, &mut budget)?;
    cost.steps.push(("filtering", started.elapsed()));
    let mut sets = match query.method {
        KnnMethod::Basic => methods::basic(&partitions, query, threshold, budget, cost)?,
        _ => methods::gvr(&partitions, query, threshold, budget, cost)?,
    };
    cost.distance_computations += distributions.integral_count();

    pages.meter.enter(Phase::Output);
    sort_sets(&mut sets, cancel)?;
    pages.meter.cost.false_positives = count_unlisted(&sets, objects.len());
    let ids = objects.iter().map(|object| object.id().to_owned()).collect();
    Ok(KnnAnswer { shape: query.shape()?, ids, cost: pages.meter.finish(sets.len()), sets })
}

/// Puts the most probable set first, and orders members and ties by id.
fn sort_sets(sets: &mut [ProbableSet], cancel: &CancelFlag) -> Result<()> {
    // The objects are in the order of their ids, so their indexes order as the ids do.
    for set in sets.iter_mut() {
        cancel.check()?;
        set.members.sort_unstable();
    }
    sort_unstable_by(sets, cancel, |a, b| {
        let by_probability = twelve_digits(b.probability).cmp(&twelve_digits(a.probability));
        by_probability.then_with(|| a.members.cmp(&b.members))
    })
}

/// How many of the loaded objects are in no set.
fn count_unlisted(sets: &[ProbableSet], object_count: usize) -> u64 {
    let mut is_listed = vec![false; object_count];
    for set in sets {
        for &member in &set.members {
            is_listed[member as usize] = true;
        }
    }
    is_listed.iter().filter(|&&is_listed| !is_listed).count() as u64
}
