//! The distances at which the objects' distance distributions jump, begin to rise or stop rising.

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::object::{Component, DistanceCdf, Object};
use crate::query::sort::{sort_stable_by, sort_unstable_by};

/// The distance of an instance, or of the near or far end of a continuous component.
#[derive(Clone, Copy)]
pub(crate) struct Breakpoint {
    pub distance: f64,
    pub object: u32,
    /// The weight of the object's instances up to and including this one. While the list is being
    /// built, it is the weight of this one alone.
    pub discrete_weight: f64,
}

/// A component whose weight is spread over a range of distances.
pub(crate) struct ContinuousComponent<'a> {
    pub cdf: DistanceCdf<'a>,
    pub weight: f64,
}

impl<'a> ContinuousComponent<'a> {
    /// The part of a component that lies beyond its least distance, if there is any.
    pub fn new(cdf: DistanceCdf<'a>, whole_weight: f64) -> Option<ContinuousComponent<'a>> {
        let weight = whole_weight * (1.0 - cdf.nearest_share);
        if weight > 0.0 { Some(ContinuousComponent { cdf, weight }) } else { None }
    }
}

/// The indexes of an object's first and last breakpoint. Both are `usize::MAX` if it has none.
#[derive(Clone, Copy)]
pub(crate) struct BreakpointSpan {
    pub first: usize,
    pub last: usize,
}

/// Appends the breakpoints of the object with this index, and returns its continuous components.
pub(super) fn add_object<'a>(
    breakpoints: &mut Vec<Breakpoint>,
    index: u32,
    object: &'a Object,
    probe: &DistanceProbe,
    cancel: &CancelFlag,
) -> Result<Vec<ContinuousComponent<'a>>> {
    let mut add = |distance, discrete_weight| {
        breakpoints.push(Breakpoint { distance, object: index, discrete_weight });
    };
    let mut continuous = Vec::new();
    for (component, weight) in object.components().filter(|&(_, weight)| weight > 0.0) {
        cancel.check()?;
        if let Component::Point(position) = component {
            add(probe.distance(position), weight);
            continue;
        }
        // An object that cannot be integrated has been replaced by samples.
        let Some(cdf) = DistanceCdf::new(component, probe) else { continue };
        // What lies at one distance is like an instance.
        add(cdf.min_distance, weight * cdf.nearest_share);
        if let Some(spread) = ContinuousComponent::new(cdf, weight) {
            add(spread.cdf.max_distance, 0.0);
            continuous.push(spread);
        }
    }
    continuous.shrink_to_fit();
    Ok(continuous)
}

/// Adds breakpoints within continuous components, if there are fewer than `min_count`.
pub(super) fn subdivide(
    breakpoints: &mut Vec<Breakpoint>,
    continuous: &[Vec<ContinuousComponent<'_>>],
    min_count: usize,
    cancel: &CancelFlag,
) -> Result<()> {
    if min_count == 0 || continuous.iter().all(Vec::is_empty) {
        return Ok(());
    }
    let mut distances: Vec<f64> = breakpoints.iter().map(|point| point.distance).collect();
    sort_unstable_by(&mut distances, cancel, f64::total_cmp)?;
    distances.dedup();
    if distances.len() >= min_count {
        return Ok(());
    }
    let pieces = min_count / distances.len();
    for pair in distances.windows(2) {
        let from = pair[0];
        let to = pair[1];
        let covers_gap = |component: &ContinuousComponent<'_>| {
            component.cdf.min_distance <= from && to <= component.cdf.max_distance
        };
        let Some(object) =
            continuous.iter().position(|components| components.iter().any(covers_gap))
        else {
            continue;
        };
        for piece in 1..pieces {
            let distance = from + (to - from) * piece as f64 / pieces as f64;
            breakpoints.push(Breakpoint { distance, object: object as u32, discrete_weight: 0.0 });
        }
    }
    Ok(())
}

/// Sorts by distance and then by object, and turns the weights into each object's running sums.
/// Returns each object's span.
pub(super) fn sort_and_accumulate(
    breakpoints: &mut [Breakpoint],
    object_count: usize,
    cancel: &CancelFlag,
) -> Result<Vec<BreakpointSpan>> {
    sort_stable_by(breakpoints, cancel, |a, b| {
        a.distance.total_cmp(&b.distance).then(a.object.cmp(&b.object))
    })?;
    let mut spans = vec![BreakpointSpan { first: usize::MAX, last: usize::MAX }; object_count];
    let mut sums = vec![0.0; object_count];
    for (index, breakpoint) in breakpoints.iter_mut().enumerate() {
        let object = breakpoint.object as usize;
        spans[object].first = spans[object].first.min(index);
        spans[object].last = index;
        sums[object] += breakpoint.discrete_weight;
        breakpoint.discrete_weight = sums[object];
    }
    Ok(spans)
}
