//! A corridor as a union of cells, each of which is an intersection of discs and half-planes.
//!
//! All points here are relative to a component's centre, and on the sphere they are projected as
//! [`super::disc`] describes. Once a query is cancelled, the lists of cells may be incomplete.

use std::f64::consts::FRAC_PI_2;

use smallvec::{SmallVec, smallvec};

use super::disc::{GeneralisedDisc, RaySpans};
use crate::cancel::CancelFlag;
use crate::geometry::sphere::{self, Vector};
use crate::geometry::{
    Corridor, GreatArc, Metric, Point, SphericalCorridor, TangentPlane, distance_to_segment, dot,
    normal_length, offset_between,
};
use crate::object::planar::PlanarShape;

/// How far an arc may deviate from a line on the sphere, in standard coordinates.
const MAX_ARC_DEVIATION: f64 = 5e-5;
/// A shape of no width would need arcs without number, so its width counts as at least this share
/// of its reach.
const MIN_RELATIVE_WIDTH: f64 = 1e-4;
/// Covers the rounding of the distance to a long segment.
const DISTANCE_MARGIN: f64 = 1e-3;

const AXIS_DIRECTIONS: [Point; 4] = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
const DIAGONAL_DIRECTIONS: [Point; 4] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];

/// The points within all of some generalised discs.
pub(super) struct Cell {
    pub discs: SmallVec<[GeneralisedDisc; 6]>,
    /// Points that include all its corners. Empty for a single disc or cap.
    pub corners: SmallVec<[Point; 8]>,
}

impl Cell {
    pub fn of(disc: GeneralisedDisc) -> Cell {
        Cell { discs: smallvec![disc], corners: SmallVec::new() }
    }

    pub fn contains(&self, point: Point) -> bool {
        self.discs.iter().all(|disc| disc.contains(point))
    }

    /// Whether a point is inside by more than rounding.
    pub fn surely_contains(&self, point: Point) -> bool {
        self.discs.iter().all(|disc| disc.surely_contains(point))
    }
}

/// The cells of a corridor near a shape, in order along the line.
///
/// Under L2 they are a disc for each vertex and a rectangle for each segment. Under L1 and L∞ the
/// ball is a square, and sweeping it along a segment gives one hexagon.
pub(super) fn of_corridor(
    shape: &PlanarShape,
    centre: Point,
    corridor: &Corridor,
    metric: Metric,
    cancel: &CancelFlag,
) -> Vec<Cell> {
    let distance = corridor.distance;
    let [[_, half_width], [_, half_height]] = shape.sides();
    let limit = (distance + half_width.hypot(half_height)) * (1.0 + DISTANCE_MARGIN);
    let mut cells = Vec::new();
    let mut last_vertex = None;
    corridor.any_segment_near(&shape.sides_at(centre), |ends| {
        let segment = ends.map(|end| offset_between(centre, end));
        // Most segments that are near by their boxes are not near, if the corridor is wide.
        if metric == Metric::L2 && distance_to_segment([0.0; 2], segment) > limit {
            return false;
        }
        let [a, b] = segment;
        let [dx, dy] = offset_between(a, b);
        let long_sides = slab(segment, [-dy, dx], distance * normal_length(ends, metric));
        if metric == Metric::L2 {
            for vertex in segment {
                if last_vertex != Some(vertex) {
                    cells.push(Cell::of(GeneralisedDisc::disc(vertex, distance)));
                }
                last_vertex = Some(vertex);
            }
            let length = metric.length([dx, dy]);
            if length > 0.0 {
                let short_sides = slab(segment, [dx, dy], 0.0);
                let normals = [[-dy / length, dx / length], [dy / length, -dx / length]];
                let discs = long_sides.into_iter().chain(short_sides).collect();
                cells.push(Cell { discs, corners: corners_around(segment, &normals, distance) });
            }
        } else {
            cells.push(swept_square(segment, long_sides, distance, metric));
        }
        cancel.is_cancelled()
    });
    cells
}

/// The hexagon that the ball of L1 or L∞ covers as it moves along a segment.
fn swept_square(
    segment: [Point; 2],
    long_sides: [GeneralisedDisc; 2],
    distance: f64,
    metric: Metric,
) -> Cell {
    let is_diamond = metric == Metric::L1;
    let side_normals = if is_diamond { DIAGONAL_DIRECTIONS } else { AXIS_DIRECTIONS };
    let corner_directions = if is_diamond { AXIS_DIRECTIONS } else { DIAGONAL_DIRECTIONS };
    let first_slab = slab(segment, side_normals[0], distance);
    let second_slab = slab(segment, side_normals[1], distance);
    Cell {
        discs: SmallVec::from_slice([long_sides, first_slab, second_slab].as_flattened()),
        corners: corners_around(segment, &corner_directions, distance),
    }
}

/// The strip of points whose dot product with `normal` is within `reach` of those on a segment.
fn slab([a, b]: [Point; 2], normal: Point, reach: f64) -> [GeneralisedDisc; 2] {
    let at_a = dot(a, normal);
    let at_b = dot(b, normal);
    [
        GeneralisedDisc::half_plane(normal, at_a.max(at_b) + reach),
        GeneralisedDisc::half_plane([-normal[0], -normal[1]], reach - at_a.min(at_b)),
    ]
}

/// Each end of a segment, moved by `distance` times each direction.
fn corners_around(
    segment: [Point; 2],
    directions: &[Point],
    distance: f64,
) -> SmallVec<[Point; 8]> {
    let mut corners = SmallVec::new();
    for [x, y] in segment {
        for [dx, dy] in directions {
            corners.push([x + dx * distance, y + dy * distance]);
        }
    }
    corners
}

/// The cells of a corridor on the sphere near a shape, which is in radians. They are a cap for
/// each end of an arc and a band along each arc, in order along the line.
pub(super) fn of_spherical_corridor(
    shape: &PlanarShape,
    plane: &TangentPlane,
    corridor: &SphericalCorridor,
    cancel: &CancelFlag,
) -> Vec<Cell> {
    let tolerance =
        MAX_ARC_DEVIATION * shape.smaller_scale().max(MIN_RELATIVE_WIDTH * shape.reach());
    let mut cells = Vec::new();
    let mut last_end = None;
    corridor.for_each_arc(plane.up, shape.reach() + corridor.angle, tolerance, |arc| {
        if cancel.is_cancelled() {
            return;
        }
        for end in arc.ends {
            if last_end != Some(end) {
                cells.push(Cell::of(GeneralisedDisc::cap(plane, end, corridor.angle)));
            }
            last_end = Some(end);
        }
        if let Some(normal) = arc.normal {
            cells.push(band_along(arc, normal, corridor.angle, plane));
        }
    });
    cells
}

/// The points within an angle of an arc's great circle that lie between the arc's ends.
fn band_along(arc: &GreatArc, normal: Vector, angle: f64, plane: &TangentPlane) -> Cell {
    // Two hemispheres leave the lune between the ends, and a cap around each of the circle's
    // poles reaches `angle` past the circle.
    let lune =
        arc.inward_tangents(normal).map(|tangent| GeneralisedDisc::cap(plane, tangent, FRAC_PI_2));
    let poles = [normal, normal.map(|coordinate| -coordinate)];
    let band = poles.map(|pole| GeneralisedDisc::cap(plane, pole, FRAC_PI_2 + angle));

    let (sin, cos) = angle.sin_cos();
    let mut corners = SmallVec::new();
    for end in arc.ends {
        for sideways in [sin, -sin] {
            let along = |axis| cos * sphere::dot(axis, end) + sideways * sphere::dot(axis, normal);
            let [x, y, up] = [plane.east, plane.north, plane.up].map(along);
            // The stereographic projection.
            corners.push([x / (1.0 + up), y / (1.0 + up)]);
        }
    }
    Cell { discs: SmallVec::from_slice([lune, band].as_flattened()), corners }
}

/// The parts of a ray, out to `reach`, that lie in any of the cells: disjoint and in order.
#[inline]
pub(super) fn ray_spans(cells: &[Cell], direction: Point, reach: f64) -> RaySpans {
    let mut spans = RaySpans::new();
    let mut in_cell = RaySpans::new();
    for cell in cells {
        in_cell.clear();
        in_cell.push([0.0, reach]);
        for disc in &cell.discs {
            disc.clip_spans(direction, &mut in_cell);
            if in_cell.is_empty() {
                break;
            }
        }
        for &[from, to] in &in_cell {
            // Cells come in order along a line, so most spans meet the one before.
            match spans.last_mut() {
                Some([last_from, last_to]) if from <= *last_to && to >= *last_from => {
                    *last_from = last_from.min(from);
                    *last_to = last_to.max(to);
                }
                _ => spans.push([from, to]),
            }
        }
    }
    if spans.len() > 1 {
        merge_overlapping(&mut spans);
    }
    spans
}

#[inline]
fn merge_overlapping(spans: &mut RaySpans) {
    spans.sort_unstable_by(|[a_from, _], [b_from, _]| a_from.total_cmp(b_from));
    spans.dedup_by(|[next_from, next_to], [_, kept_to]| {
        let overlaps = *next_from <= *kept_to;
        if overlaps {
            *kept_to = kept_to.max(*next_to);
        }
        overlaps
    });
}
