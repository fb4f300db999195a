//! A component of no width that runs along an axis, in polygons or a corridor.
//!
//! It may lie exactly on the region's edge, where all of it counts as inside. A method that works
//! with areas would find half. So its line is cut into the intervals that are inside.

use super::{cells, convex, quadrature};
use crate::cancel::CancelFlag;
use crate::geometry::{Corridor, Metric, Point, Polygons, Rect, ResolvedRegion, kd};
use crate::object::Component;
use crate::object::planar::{AxisSegment, PlanarShape};

pub(super) fn share(
    component: &Component<'_>,
    centre: Point,
    segment: AxisSegment,
    region: &ResolvedRegion,
    cancel: &CancelFlag,
) -> f64 {
    let intervals = match region {
        ResolvedRegion::Corridor(corridor, metric) => {
            in_corridor(centre, segment, corridor, *metric, cancel)
        }
        ResolvedRegion::Polygons(polygons) => in_polygons(centre, segment, polygons, cancel),
        _ => Vec::new(),
    };
    let mut sum = 0.0;
    for interval in intervals {
        let flat_box =
            Rect::from_fn(
                2,
                |axis| if axis == segment.axis { interval } else { [centre[axis]; 2] },
            );
        sum += convex::share(component, &ResolvedRegion::Rect(flat_box)).unwrap_or(0.0);
    }
    sum
}

/// Casts a ray from the centre towards each end of the segment.
fn in_corridor(
    centre: Point,
    segment: AxisSegment,
    corridor: &Corridor,
    metric: Metric,
    cancel: &CancelFlag,
) -> Vec<[f64; 2]> {
    let AxisSegment { axis, half_length } = segment;
    let shape = PlanarShape::rectangle(along_axis(axis, half_length));
    let cells = cells::of_corridor(&shape, centre, corridor, metric, cancel);
    let mut intervals = Vec::new();
    for sign in [-1.0, 1.0] {
        for distances in cells::ray_spans(&cells, along_axis(axis, sign), half_length) {
            let ends = distances.map(|distance| centre[axis] + sign * distance);
            intervals.push(kd::span(ends.into_iter()));
        }
    }
    intervals
}

/// Cuts the segment wherever an edge meets its line, and tests the middle of each part.
fn in_polygons(
    centre: Point,
    segment: AxisSegment,
    polygons: &Polygons,
    cancel: &CancelFlag,
) -> Vec<[f64; 2]> {
    let AxisSegment { axis, half_length } = segment;
    let across = 1 - axis;
    let sides = PlanarShape::rectangle(along_axis(axis, half_length)).sides_at(centre);
    let mut cuts = Vec::new();
    for [a, b] in polygons.edges_near(&sides) {
        let fraction = (centre[across] - a[across]) / (b[across] - a[across]);
        if (0.0..=1.0).contains(&fraction) {
            cuts.push(a[axis] + fraction * (b[axis] - a[axis]));
        }
    }
    // Rounded outward, or nothing might be left of a tiny segment.
    let [low, high] = sides[axis];
    let whole = [low.next_down(), high.next_up()];

    let mut intervals = Vec::new();
    for [from, to] in quadrature::intervals(whole, cuts) {
        if cancel.is_cancelled() {
            break;
        }
        let mut middle = centre;
        middle[axis] = from.midpoint(to);
        if polygons.contains(middle) {
            intervals.push([from, to]);
        }
    }
    intervals
}

fn along_axis(axis: usize, length: f64) -> Point {
    let mut vector = [0.0; 2];
    vector[axis] = length;
    vector
}
