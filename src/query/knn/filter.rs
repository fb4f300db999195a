//! k-bound filtering: loads the objects that can matter, and no others.
//!
//! The paper's bound is the k-th least of the objects' largest distances. An object that may be
//! absent bounds nothing, so this keeps the chance that fewer than k objects lie wholly within the
//! distance reached. For objects that certainly exist, that falls to zero exactly at the k-bound.

use std::collections::BinaryHeap;

use super::KnnQuery;
use super::axis::Axis;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::{Component, Object};
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget};
use crate::query::near::{MinHeapEntry, NearObjects};
use crate::query::sort::sort_unstable_by;
use crate::query::{PoissonBinomial, Reader, Threshold};

/// Worlds that are together less likely than this are ignored.
pub(super) const NEGLIGIBLE: f64 = 1e-13;

/// The probe, and the objects in the order of their ids.
pub(super) fn k_bound(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &KnnQuery,
    threshold: Threshold,
    budget: &mut MemoryBudget,
) -> Result<(DistanceProbe, Vec<Object>)> {
    let (mut near, mut records) =
        (NearObjects::new(catalog, query.origin.probe(catalog)?), Records::new(catalog));
    let mut objects = Vec::new();
    let (mut within, mut unfinished) =
        (PoissonBinomial::new(query.k), BinaryHeap::<MinHeapEntry<f64>>::new());
    // How far the objects that may be members reach. Whatever lies beyond all of them is no rival.
    let (mut horizon, mut fewer_than_k) = (f64::NEG_INFINITY, 1.0);
    while let Some(frontier) = near.frontier().filter(|_| query.k as u64 <= catalog.objects) {
        // Strictly nearer: an object at exactly the bound may win the tie.
        while let Some(&MinHeapEntry { item: mass, .. }) =
            unfinished.peek().filter(|top| top.key < frontier)
        {
            pages.watch.cancel.check()?;
            unfinished.pop();
            within.add(mass);
            fewer_than_k = within.below_limit();
        }
        let may_be_member = threshold.reached_by(fewer_than_k);
        if fewer_than_k < NEGLIGIBLE || (!may_be_member && frontier > horizon) {
            break;
        }
        let Some(number) = near.step(pages)? else { continue };
        let object = records.object(pages, number)?;
        let farthest = farthest(&object, &near.probe);
        if may_be_member && threshold.reached_by(object.existence()) {
            horizon = horizon.max(farthest);
        }
        unfinished.push(MinHeapEntry { key: farthest, item: object.existence() });
        let object = integrable(object, &near.probe, query.origin.samples, pages)?;
        budget.spend(object.memory() + 2 * ALLOCATION_BYTES + Axis::memory_for(&object))?;
        budget.check(near.memory())?;
        objects.push(object);
    }
    objects.shrink_to_fit();
    sort_unstable_by(&mut objects, &pages.watch.cancel, |a, b| a.id().cmp(b.id()))?;
    Ok((near.probe, objects))
}

fn farthest(object: &Object, probe: &DistanceProbe) -> f64 {
    let reach = |component: Component<'_>| match component {
        Component::Point(position) => probe.distance(position),
        _ => component.distances(probe).unwrap_or_else(|| {
            let bounds = component.bounds(probe.space);
            probe.reach(|axis| bounds.side(axis))
        })[1],
    };
    object.components().map(|(component, _)| reach(component)).fold(0.0, f64::max)
}

/// The object, or if any of it cannot be integrated, samples of it.
fn integrable(
    object: Object,
    probe: &DistanceProbe,
    samples: usize,
    pages: &mut Reader<'_>,
) -> Result<Object> {
    let exact = |component: Component<'_>| {
        matches!(component, Component::Point(_)) || component.distances(probe).is_some()
    };
    if object.components().all(|(component, _)| exact(component)) {
        return Ok(object);
    }
    pages.meter.cost.sampled += 1;
    object.sampled(samples, &pages.watch.cancel)
}
