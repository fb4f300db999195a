//! A shape's probability within a union of cells, added up ray by ray from its centre.
//!
//! This is an integral in polar coordinates. Along a ray the probability has a closed form, and
//! quadrature takes care of the angle. Quadrature needs a smooth integrand, so the circle of angles
//! is first cut wherever there may be a kink. All angles are in the shape's standard coordinates.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use super::cells::{Cell, ray_spans};
use super::quadrature::{integrate, intervals};
use crate::cancel::CancelFlag;
use crate::geometry::Point;
use crate::object::planar::PlanarShape;

/// The error allowed to the quadrature: a fifth of what is promised on each surface.
const PLANE_TOLERANCE: f64 = 2e-7;
const SPHERE_TOLERANCE: f64 = 2e-5;
/// Of more critical angles than this, most come from boundaries inside the union. They are thinned
/// out, and only those of the silhouette are all kept.
const MAX_CRITICAL_ANGLES: usize = 64;
/// The circle is also cut into equal intervals. A shape with a hard edge needs many, since a region
/// may graze that edge between the nodes of a wide one.
const HARD_EDGE_INTERVALS: i32 = 32;
const SOFT_EDGE_INTERVALS: i32 = 2;
/// The angle -π lies this many turns before the diagonal.
const TURNS_BEFORE_DIAGONAL: f64 = 0.625;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Surface {
    Plane,
    /// The shape is in radians, and the cells are in the stereographic projection.
    Sphere,
}

/// The shape's probability in the union of the cells. It means nothing once `cancel` is set.
pub(super) fn probability(
    shape: &PlanarShape,
    cells: &[Cell],
    surface: Surface,
    cancel: &CancelFlag,
) -> f64 {
    let ranges = smooth_ranges(shape, cells, surface, cancel);
    let total_tolerance = match surface {
        Surface::Plane => PLANE_TOLERANCE,
        Surface::Sphere => SPHERE_TOLERANCE,
    };
    let tolerance = TAU * total_tolerance / ranges.len() as f64;
    // With many cells, even one range takes long.
    let integrand = |angle: f64| {
        if cancel.is_cancelled() { 0.0 } else { share_along_ray(shape, cells, surface, angle) }
    };
    let mut sum = 0.0;
    for range in ranges {
        if cancel.is_cancelled() {
            break;
        }
        sum += integrate(range, tolerance, integrand);
    }
    sum / TAU
}

/// The probability in the cells for each radian near an angle, times 2π.
#[inline]
fn share_along_ray(shape: &PlanarShape, cells: &[Cell], surface: Surface, angle: f64) -> f64 {
    let (sin, cos) = angle.sin_cos();
    let [x, y] = shape.offset_of([cos, sin]);
    // The true length of one standard unit in this direction.
    let stretch = (x * x + y * y).sqrt();
    let rim = rim_distance(shape, [cos, sin]);
    let share_within = |distance: f64| {
        let is_projected = surface == Surface::Sphere && distance > 0.0;
        let true_distance = if is_projected { 2.0 * distance.atan() } else { distance };
        let radius = (true_distance / stretch).min(rim);
        match shape.radial {
            Some(radial) if distance > 0.0 => radial.cdf(radius),
            Some(_) => 0.0,
            // A disc's area over that of the standard square, which is 4.
            None => radius * radius * FRAC_PI_4,
        }
    };
    let spans = ray_spans(cells, [x / stretch, y / stretch], f64::INFINITY);
    spans.iter().map(|&[from, to]| share_within(to) - share_within(from)).sum()
}

/// Where the shape ends in a direction, in its standard coordinates.
fn rim_distance(shape: &PlanarShape, [cos, sin]: Point) -> f64 {
    match shape.radial {
        Some(radial) => radial.cutoff,
        None => 1.0 / cos.abs().max(sin.abs()),
    }
}

/// Cuts the angles from -π to π into ranges within which the integrand is smooth enough.
fn smooth_ranges(
    shape: &PlanarShape,
    cells: &[Cell],
    surface: Surface,
    cancel: &CancelFlag,
) -> Vec<[f64; 2]> {
    let standard_angle = |direction: Point| {
        let [u, v] = shape.standardize(direction);
        v.atan2(u)
    };
    let mut critical_angles = Vec::new();
    for cell in cells {
        if cancel.is_cancelled() {
            return Vec::new();
        }
        for disc in &cell.discs {
            critical_angles.extend(disc.critical_directions().map(standard_angle));
        }
        critical_angles.extend(cell.corners.iter().copied().map(standard_angle));
    }
    critical_angles.sort_by(f64::total_cmp);
    let stride = 1 + critical_angles.len() / MAX_CRITICAL_ANGLES;

    let has_hard_edge = shape.radial.is_none_or(|radial| radial.has_hard_edge());
    let steps = if has_hard_edge { HARD_EDGE_INTERVALS } else { SOFT_EDGE_INTERVALS };
    // They are counted from the diagonal, where the standard square has a corner.
    let even_angles = (0..steps)
        .map(|step| FRAC_PI_4 + TAU * (f64::from(step) / f64::from(steps) - TURNS_BEFORE_DIAGONAL));

    let mut breakpoints: Vec<f64> =
        critical_angles.into_iter().step_by(stride).chain(even_angles).collect();
    if stride > 1 {
        breakpoints.extend(silhouette(cells, cancel).into_iter().map(standard_angle));
    }
    let ranges = intervals([-PI, PI], breakpoints);
    if has_hard_edge && surface == Surface::Plane {
        return split_at_rim(shape, cells, ranges, cancel);
    }
    ranges
}

/// The points at which a ray grazes the union of the cells. Between their directions, no part of
/// the union comes into view or leaves it.
fn silhouette(cells: &[Cell], cancel: &CancelFlag) -> Vec<Point> {
    /// The ray is tried this share of its length before and after a point.
    const STEP: f64 = 1e-6;
    /// The search for a cell that hides a point starts this many before the point's cell, since
    /// its neighbours along the line hide most of it.
    const NEIGHBOURS_BEFORE: usize = 2;
    let mut grazed = Vec::new();
    for (index, cell) in cells.iter().enumerate() {
        if cancel.is_cancelled() {
            break;
        }
        let (earlier, later) = cells.split_at(index.saturating_sub(NEIGHBOURS_BEFORE));
        let is_hidden = |point: Point| {
            let before = point.map(|coordinate| coordinate * (1.0 - STEP));
            let after = point.map(|coordinate| coordinate * (1.0 + STEP));
            let mut others = later.iter().chain(earlier);
            others.any(|other| other.surely_contains(before) || other.surely_contains(after))
        };
        if !cell.corners.is_empty() {
            grazed.extend(cell.corners.iter().filter(|&&corner| !is_hidden(corner)));
        } else if let Some(points) = cell.discs[0].tangent_points() {
            grazed.extend(points.into_iter().filter(|&point| !is_hidden(point)));
        }
    }
    grazed
}

/// Splits each range of angles where the outline of the cells crosses the rim of a flat shape.
/// The integrand has a kink there, which the quadrature's error estimate can overlook.
fn split_at_rim(
    shape: &PlanarShape,
    cells: &[Cell],
    ranges: Vec<[f64; 2]>,
    cancel: &CancelFlag,
) -> Vec<[f64; 2]> {
    /// The error falls with the square of the distance to the kink, so a millionth is near enough.
    const BISECTIONS: usize = 20;
    let covers_rim = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let distance = rim_distance(shape, [cos, sin]);
        let rim = shape.offset_of([cos, sin]).map(|coordinate| coordinate * distance);
        cells.iter().any(|cell| cell.contains(rim))
    };
    let mut split = Vec::with_capacity(ranges.len());
    for [from, to] in ranges {
        if cancel.is_cancelled() {
            break;
        }
        let starts_covered = covers_rim(from);
        if starts_covered == covers_rim(to) {
            split.push([from, to]);
            continue;
        }
        let mut before = from;
        let mut after = to;
        for _ in 0..BISECTIONS {
            let middle = before.midpoint(after);
            if covers_rim(middle) == starts_covered {
                before = middle;
            } else {
                after = middle;
            }
        }
        let crossing = before.midpoint(after);
        split.extend([[from, crossing], [crossing, to]]);
    }
    split
}
