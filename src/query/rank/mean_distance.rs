//! The k lowest expected distances, each of which depends on one object alone.

use super::RankQuery;
use super::answer::Ranking;
use super::expected::{RankedItem, into_ranking, offer};
use super::panel::{self, NODES, PanelMeasure};
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::index::Catalog;
use crate::index::records::Records;
use crate::object::{Component, DistanceCdf, Form, Object};
use crate::query::budget::{MemoryBudget, grown};
use crate::query::near::{ContinuousComponent, NearObjects, integral_tolerance};
use crate::query::order::Order;
use crate::query::{Reader, TopK};

pub(super) fn lowest(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    budget: MemoryBudget,
) -> Result<Ranking> {
    let mut objects = NearObjects::new(pages, catalog, &query.origin)?;
    let mut records = Records::new(catalog);
    let mut lowest = TopK::new(query.k, Order::LowestFirst);
    while objects.frontier().is_some_and(|frontier| lowest.may_admit(frontier)) {
        budget.check(objects.memory())?;
        let Some(number) = objects.step(pages)? else { continue };
        let object = records.object(pages, number)?;
        pages.meter.cost.candidates += 1;
        if !query.ranks_instances
            && object.form() != Form::Points
            && let Some(mixture) = DistanceMixture::new(&object, &objects.probe)
        {
            budget.check(objects.memory() + grown::<ContinuousComponent<'_>>(object.len()))?;
            mixture.offer(pages, &object, &objects.probe, &mut lowest)?;
        } else {
            offer_points(pages, &object, &objects.probe, query, &mut lowest)?;
        }
    }
    into_ranking(lowest, &pages.watch.cancel)
}

/// Offers an object, or each of its instances. Samples stand in for its continuous components.
fn offer_points(
    pages: &mut Reader<'_>,
    object: &Object,
    probe: &DistanceProbe,
    query: &RankQuery,
    lowest: &mut TopK<RankedItem>,
) -> Result<()> {
    let mut instance_count = 0;
    let mut weighted_sum = 0.0;
    object.points(query.origin.samples, &pages.watch.cancel, |position, weight| {
        let distance = probe.distance(position);
        instance_count += 1;
        weighted_sum += weight * distance;
        if query.ranks_instances && weight > 0.0 {
            offer(lowest, object.id(), Some(instance_count), distance);
        }
    })?;
    if !query.ranks_instances && object.existence() > 0.0 {
        offer(lowest, object.id(), None, weighted_sum / object.existence());
    }
    let cost = &mut pages.meter.cost;
    cost.distance_computations += u64::from(instance_count);
    if object.form() != Form::Points {
        cost.sampled += 1;
    }
    Ok(())
}

/// An object's distance, given that it exists.
struct DistanceMixture<'a> {
    /// The mean if each component lay at its least distance.
    min_mean: f64,
    continuous: Vec<ContinuousComponent<'a>>,
}

impl<'a> DistanceMixture<'a> {
    /// `None` if any of the object cannot be integrated.
    fn new(object: &'a Object, probe: &DistanceProbe) -> Option<DistanceMixture<'a>> {
        let mut min_mean = 0.0;
        let mut continuous = Vec::new();
        for (component, weight) in object.components().filter(|&(_, weight)| weight > 0.0) {
            let share = weight / object.existence();
            if let Component::Point(position) = component {
                min_mean += share * probe.distance(position);
            } else {
                let cdf = DistanceCdf::new(component, probe)?;
                min_mean += share * cdf.min_distance;
                continuous.extend(ContinuousComponent::new(cdf, share));
            }
        }
        Some(DistanceMixture { min_mean, continuous })
    }

    fn offer(
        &self,
        pages: &mut Reader<'_>,
        object: &Object,
        probe: &DistanceProbe,
        lowest: &mut TopK<RankedItem>,
    ) -> Result<()> {
        pages.meter.cost.distance_computations += object.len() as u64;
        let mut mean = self.min_mean;
        for component in &self.continuous {
            if !lowest.may_admit(mean) {
                return Ok(());
            }
            mean += component.weight * mean_excess(pages, &component.cdf, probe)?;
        }
        if object.existence() > 0.0 {
            offer(lowest, object.id(), None, mean);
        }
        Ok(())
    }
}

/// The mean of a component's distance beyond its least one.
fn mean_excess(
    pages: &mut Reader<'_>,
    cdf: &DistanceCdf<'_>,
    probe: &DistanceProbe,
) -> Result<f64> {
    let tolerance = integral_tolerance(probe) * (cdf.max_distance - cdf.min_distance);
    let mut sum = 0.0;
    let mut waiting = vec![[cdf.min_distance, cdf.max_distance]];
    while let Some([from, to]) = waiting.pop() {
        pages.watch.cancel.check()?;
        pages.meter.cost.distance_computations += NODES as u64;
        let distances = panel::line(from, to);
        let shares = distances.map(|distance| cdf.share_within(distance, probe));
        let excesses = panel::line(from - cdf.min_distance, to - cdf.min_distance);
        let integral = PanelMeasure::new(&shares).integrate(&excesses);
        let middle = from.midpoint(to);
        if integral.error > tolerance && from < middle && middle < to {
            waiting.extend([[middle, to], [from, middle]]);
        } else {
            sum += integral.value;
        }
    }
    Ok(sum)
}
