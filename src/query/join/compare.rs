//! Two objects, group against group: Figure 5 of Kriegel et al., with weights.

use crate::geometry::{Boxes, LANES, LaneMask, Metric, Proximity, Space, lanes_in};
use crate::query::pairs::{Cloud, Groups};

/// What two batches of groups add to a pair's probability.
pub(super) struct Comparison {
    /// From the pairs of groups that are wholly near each other, and from those that partly are.
    pub near: f64,
    pub open: f64,
    /// For each left group, the right ones that are partly near.
    crossing: [LaneMask; LANES],
}

pub(super) fn groups(proximity: &Proximity, left: &Groups, right: &Groups) -> Comparison {
    let mut comparison = Comparison { near: 0.0, open: 0.0, crossing: [0; LANES] };
    let all = right.weight_of(right.lanes());
    for lane in 0..left.len() {
        let split = proximity.classify(|axis| left.side(lane, axis), right);
        comparison.near += left.weights[lane]
            * if split.inside == right.lanes() { all } else { right.weight_of(split.inside) };
        comparison.open += left.weights[lane] * right.weight_of(split.crossing);
        comparison.crossing[lane] = split.crossing;
    }
    comparison
}

fn comparisons(
    proximity: &Proximity,
    left: &Cloud,
    right: &Cloud,
) -> impl Iterator<Item = ([usize; 2], Comparison)> {
    let batches =
        (0..left.batches.len()).flat_map(|a| (0..right.batches.len()).map(move |b| [a, b]));
    batches.map(|[a, b]| ([a, b], groups(proximity, &left.batches[a], &right.batches[b])))
}

/// The filter probability, with a lower bound before it. `work` counts distances.
pub(super) fn bounds(
    proximity: &Proximity,
    left: &Cloud,
    right: &Cloud,
    work: &mut u64,
) -> [f64; 2] {
    *work += (left.groups() * right.groups()) as u64;
    comparisons(proximity, left, right)
        .fold([0.0; 2], |[low, high], (_, c)| [low + c.near, high + c.near + c.open])
}

/// The exact probability, or a lower bound of it once `settled` says that the bounds are enough.
pub(super) fn exact(
    proximity: &Proximity,
    left: &Cloud,
    right: &Cloud,
    work: &mut u64,
    settled: impl Fn([f64; 2]) -> bool,
) -> f64 {
    *work += (left.groups() * right.groups()) as u64;
    let (mut near, mut open) = (0.0, 0.0);
    let undecided: Vec<_> = comparisons(proximity, left, right)
        .inspect(|(_, comparison)| (near, open) = (near + comparison.near, open + comparison.open))
        .filter(|(_, comparison)| comparison.open > 0.0)
        .collect();
    for ([a, b], comparison) in undecided {
        for (lane, &crossing) in
            comparison.crossing.iter().enumerate().filter(|&(_, &crossing)| crossing != 0)
        {
            // Rounding may have swallowed a tiny weight, hence the room.
            if settled([near, near + open + 1e-12]) {
                return near;
            }
            let own = left.points(a * LANES + lane);
            for other in lanes_in(crossing).map(|lane| right.points(b * LANES + lane)) {
                near += proximity.weight_of_pairs(own, other);
                *work += (own.len * other.len) as u64;
            }
            open -= left.batches[a].weights[lane] * right.batches[b].weight_of(crossing);
        }
    }
    near
}

/// The exact probability of two objects of one group each, without bounds.
pub(super) fn all_pairs(proximity: &Proximity, left: &Cloud, right: &Cloud, work: &mut u64) -> f64 {
    *work += (left.points(0).len * right.points(0).len) as u64;
    proximity.weight_of_pairs(left.points(0), right.points(0))
}

/// Given that both exist.
pub(super) fn expected_distance(
    space: Space,
    metric: Metric,
    left: &Cloud,
    right: &Cloud,
    work: &mut u64,
) -> f64 {
    let (axes, mut sum) = (left.axes, 0.0);
    for (own, other) in (0..left.groups())
        .flat_map(|a| (0..right.groups()).map(move |b| (left.points(a), right.points(b))))
    {
        for a in 0..own.len {
            let distance = |b| {
                space.distance(metric.length(
                    (0..axes).map(|axis| own.get(a, axis, axes) - other.get(b, axis, axes)),
                ))
            };
            let mean: f64 =
                (0..other.len).map(|b| other.get(b, axes, axes) / right.mass * distance(b)).sum();
            sum += own.get(a, axes, axes) / left.mass * mean;
        }
        *work += (own.len * other.len) as u64;
    }
    sum
}
