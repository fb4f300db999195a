//! k-bound filtering: loads the objects that can matter, and no others.
//!
//! The paper's bound is the k-th smallest of the objects' largest distances. An object that may be
//! absent bounds nothing, so this keeps the chance that fewer than k objects lie wholly within the
//! distance reached. For objects that certainly exist, that falls to zero exactly at the k-bound.

use std::collections::BinaryHeap;

use super::KnnQuery;
use super::distributions::DistanceDistributions;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::{Component, Object};
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget};
use crate::query::near::{MinHeapEntry, NearObjects};
use crate::query::sort::sort_unstable_by;
use crate::query::{PoissonBinomial, Reader, Threshold};

/// Possible worlds that are together less likely than this are ignored.
pub(super) const NEGLIGIBLE_CHANCE: f64 = 1e-13;

/// The probe, and the objects in the order of their ids.
pub(super) fn k_bound(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &KnnQuery,
    threshold: Threshold,
    budget: &mut MemoryBudget,
) -> Result<(DistanceProbe, Vec<Object>)> {
    let mut near = NearObjects::new(catalog, query.origin.probe(catalog)?);
    let mut records = Records::new(catalog);
    let mut objects = Vec::new();
    if query.k as u64 > catalog.objects {
        return Ok((near.probe, objects));
    }
    // How many objects lie wholly within the distance reached, and the chance that they are fewer
    // than k.
    let mut passed = PoissonBinomial::new(query.k);
    let mut fewer_than_k = 1.0;
    // The masses of the loaded objects that reach farther, by their largest distance.
    let mut unfinished = BinaryHeap::<MinHeapEntry<f64>>::new();
    // How far the objects that may be in a set reach. An object beyond that cannot displace them.
    let mut member_reach = f64::NEG_INFINITY;
    while let Some(frontier) = near.frontier() {
        // Strictly nearer: an object at exactly the bound may win the tie.
        while let Some(&MinHeapEntry { key: reach, item: mass }) = unfinished.peek()
            && reach < frontier
        {
            pages.watch.cancel.check()?;
            unfinished.pop();
            passed.add(mass);
            fewer_than_k = passed.below_limit();
        }
        let may_be_member = threshold.reached_by(fewer_than_k);
        if fewer_than_k < NEGLIGIBLE_CHANCE || (!may_be_member && frontier > member_reach) {
            break;
        }
        let Some(number) = near.step(pages)? else { continue };
        let object = records.object(pages, number)?;
        let reach = max_distance(&object, &near.probe);
        if may_be_member && threshold.reached_by(object.existence()) {
            member_reach = member_reach.max(reach);
        }
        unfinished.push(MinHeapEntry { key: reach, item: object.existence() });
        let object = integrable(object, &near.probe, query.origin.samples, pages)?;
        budget.spend(
            object.memory() + 2 * ALLOCATION_BYTES + DistanceDistributions::memory_for(&object),
        )?;
        budget.check(near.memory())?;
        objects.push(object);
    }
    objects.shrink_to_fit();
    sort_unstable_by(&mut objects, &pages.watch.cancel, |a, b| a.id().cmp(b.id()))?;
    Ok((near.probe, objects))
}

/// No part of the object is farther from the query point than this.
fn max_distance(object: &Object, probe: &DistanceProbe) -> f64 {
    let mut farthest: f64 = 0.0;
    for (component, _) in object.components() {
        let distance = if let Component::Point(position) = component {
            probe.distance(position)
        } else if let Some([_, far]) = component.distances(probe) {
            far
        } else {
            let bounds = component.bounds(probe.space);
            let [_, far] = probe.reach(|axis| bounds.side(axis));
            far
        };
        farthest = farthest.max(distance);
    }
    farthest
}

/// The object, or if any of it cannot be integrated, samples of it.
fn integrable(
    object: Object,
    probe: &DistanceProbe,
    samples: usize,
    pages: &mut Reader<'_>,
) -> Result<Object> {
    let is_integrable = |component: Component<'_>| {
        matches!(component, Component::Point(_)) || component.distances(probe).is_some()
    };
    if object.components().all(|(component, _)| is_integrable(component)) {
        return Ok(object);
    }
    pages.meter.cost.sampled += 1;
    object.sampled(samples, &pages.watch.cancel)
}
