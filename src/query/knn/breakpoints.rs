//! The distances at which the objects' distance distributions jump, begin to rise or stop rising.

use super::distributions::MIN_PARTITIONS;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::object::{Component, Object};
use crate::query::sort::{sort_stable_by, sort_unstable_by};

/// The distance of an instance, or of the near or far end of a continuous component.
#[derive(Clone, Copy)]
pub(super) struct Breakpoint {
    pub distance: f64,
    pub object: u32,
    /// The weight of the object's instances up to and including this one. While the list is being
    /// built, it is the weight of this one alone.
    pub discrete_weight: f64,
}

/// A component whose weight is spread over a range of distances.
pub(super) struct ContinuousComponent<'a> {
    pub component: Component<'a>,
    pub weight: f64,
    pub min_distance: f64,
    pub max_distance: f64,
}

/// The indexes of an object's first and last breakpoint. Both are `usize::MAX` if it has none.
#[derive(Clone, Copy)]
pub(super) struct BreakpointSpan {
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
        let [min_distance, max_distance] = component.distances(probe).unwrap_or_default();
        if min_distance >= max_distance {
            // All of it lies at one distance, like an instance.
            add(min_distance, weight);
        } else {
            add(min_distance, 0.0);
            add(max_distance, 0.0);
            continuous.push(ContinuousComponent { component, weight, min_distance, max_distance });
        }
    }
    continuous.shrink_to_fit();
    Ok(continuous)
}

/// Adds breakpoints within continuous components, if there are too few to make enough partitions.
pub(super) fn subdivide(
    breakpoints: &mut Vec<Breakpoint>,
    continuous: &[Vec<ContinuousComponent<'_>>],
    cancel: &CancelFlag,
) -> Result<()> {
    if continuous.iter().all(Vec::is_empty) {
        return Ok(());
    }
    let mut distances: Vec<f64> = breakpoints.iter().map(|point| point.distance).collect();
    sort_unstable_by(&mut distances, cancel, f64::total_cmp)?;
    distances.dedup();
    if distances.len() >= MIN_PARTITIONS {
        return Ok(());
    }
    let pieces = MIN_PARTITIONS / distances.len();
    for pair in distances.windows(2) {
        let from = pair[0];
        let to = pair[1];
        let covers_gap = |component: &ContinuousComponent<'_>| {
            component.min_distance <= from && to <= component.max_distance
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
