//! k-bound filtering (Cheng et al.): loads the objects that can matter, and no others.
//!
//! The paper's bound is the k-th smallest of the objects' largest distances. An object that may be
//! absent bounds nothing, so this keeps the chance that fewer than k objects lie wholly within the
//! distance reached. For objects that certainly exist, that falls to zero exactly at the k-bound.
//! Where many wide objects overlap, the parts of them within that distance end the search sooner.

use std::collections::BinaryHeap;

use super::MinHeapEntry;
use super::loader::ObjectLoader;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::object::{Component, DistanceCdf, Form, Object};
use crate::query::budget::MemoryBudget;
use crate::query::{CountSummary, PoissonBinomial, Reader, Threshold};

/// Possible worlds that are together less likely than this are ignored.
pub(crate) const NEGLIGIBLE_CHANCE: f64 = 1e-13;
/// Parts of objects are first added up when so many are loaded. Fewer seldom make a chance
/// negligible.
const FIRST_PARTIAL_TEST: usize = 64;
/// That takes an integral for each, so it then waits until the loaded objects have grown by one
/// part in this many.
const PARTIAL_TEST_DIVISOR: usize = 4;

/// The objects that may be among the k nearest with a chance that reaches a threshold, and their
/// rivals.
pub(crate) struct Neighbourhood {
    pub probe: DistanceProbe,
    /// In the order of their ids.
    pub objects: Vec<Object>,
    /// Nothing at this distance or beyond affects the answer.
    pub horizon: f64,
}

/// How many objects lie within the distance reached.
struct PassedObjects {
    k: usize,
    /// Of those that lie wholly within it.
    whole: PoissonBinomial,
    whole_summary: CountSummary,
    /// The indexes of the loaded objects that reach farther, by their largest distance.
    unfinished: BinaryHeap<MinHeapEntry<usize>>,
    /// An upper bound on the chance that fewer than k lie within it.
    fewer_than_k: f64,
    next_partial_test: usize,
}

pub(crate) fn k_bound<'a>(
    pages: &mut Reader<'a>,
    mut loader: ObjectLoader<'a>,
    k: usize,
    threshold: Threshold,
    budget: &mut MemoryBudget,
) -> Result<Neighbourhood> {
    let mut passed = PassedObjects {
        k,
        whole: PoissonBinomial::new(k),
        whole_summary: CountSummary::default(),
        unfinished: BinaryHeap::new(),
        fewer_than_k: 1.0,
        next_partial_test: FIRST_PARTIAL_TEST,
    };
    // How far the objects that may be in the answer reach. An object beyond that cannot displace
    // them.
    let mut member_reach = f64::NEG_INFINITY;
    while let Some(frontier) = loader.near.frontier() {
        passed.advance(pages, &loader, frontier)?;
        let may_be_member = threshold.reached_by(passed.fewer_than_k);
        if passed.fewer_than_k < NEGLIGIBLE_CHANCE || (!may_be_member && frontier > member_reach) {
            break;
        }
        let Some(loaded) = loader.step(pages, budget)? else { continue };
        if may_be_member && threshold.reached_by(loader.objects[loaded.index].existence()) {
            member_reach = member_reach.max(loaded.max_distance);
        }
        passed.unfinished.push(MinHeapEntry { key: loaded.max_distance, item: loaded.index });
    }
    loader.objects.shrink_to_fit();
    loader.sort_by_id(&pages.watch.cancel)?;
    let horizon = loader.horizon();
    Ok(Neighbourhood { probe: loader.near.probe, objects: loader.objects, horizon })
}

impl PassedObjects {
    fn advance(
        &mut self,
        pages: &mut Reader<'_>,
        loader: &ObjectLoader<'_>,
        distance: f64,
    ) -> Result<()> {
        // Strictly nearer: an object at exactly the bound may win the tie.
        while let Some(&MinHeapEntry { key: reach, item: index }) = self.unfinished.peek()
            && reach < distance
        {
            pages.watch.cancel.check()?;
            self.unfinished.pop();
            let mass = loader.objects[index].existence();
            self.whole.add(mass);
            self.whole_summary.add(mass, 1);
            self.fewer_than_k = self.fewer_than_k.min(self.whole.below_limit());
        }
        let loaded = loader.objects.len();
        if loaded < self.next_partial_test || distance == 0.0 {
            return Ok(());
        }
        self.next_partial_test = loaded + loaded / PARTIAL_TEST_DIVISOR;
        let mut summary = self.whole_summary;
        for entry in &self.unfinished {
            let object = &loader.objects[entry.item];
            summary.add(continuous_weight(pages, object, &loader.near.probe, distance)?, 1);
        }
        // Without any such part, the exact chance above is the sharper bound.
        if summary.expected() > self.whole_summary.expected() {
            self.fewer_than_k = self.fewer_than_k.min(summary.chance_of_fewer_than(self.k));
        }
        Ok(())
    }
}

/// A lower bound on an object's chance to be nearer than a distance, which leaves out its points.
fn continuous_weight(
    pages: &mut Reader<'_>,
    object: &Object,
    probe: &DistanceProbe,
    distance: f64,
) -> Result<f64> {
    let mut sum = 0.0;
    if object.form() == Form::Points {
        return Ok(sum);
    }
    for (component, weight) in object.components() {
        pages.watch.cancel.check()?;
        if !matches!(component, Component::Point(_))
            && let Some(cdf) = DistanceCdf::new(component, probe)
            && cdf.min_distance < distance
        {
            pages.meter.cost.distance_computations += u64::from(cdf.rises_at(distance));
            sum += weight * cdf.share_within(distance, probe);
        }
    }
    Ok(sum)
}
