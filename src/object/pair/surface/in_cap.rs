//! The share of one shape that lies in a cap of the sphere. Lengths are in radians.
//!
//! A place is given as an offset in the azimuthal equidistant plane around the shape's centre.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::piecewise::{Breakpoints, half_chord, integrate_pieces};
use super::rim;
use super::shape::{SurfaceShape, direction_of, length};
use crate::geometry::sphere::{self, Vector};
use crate::geometry::{Point, dot};
use crate::object::integrate::circles;

/// A shape that reaches further wraps around the sphere, or nearly. Its density is then unbounded
/// at the antipode.
pub(super) const MAX_MAPPED_REACH: f64 = 0.9 * PI;
/// The edge of a cap of this radius is nearly straight.
const NEARLY_HEMISPHERE: f64 = 1.5;
/// A share this close to 1 differs from it only by rounding.
pub(super) const ALL_BUT_ROUNDING: f64 = 1.0 - 1e-12;

/// The ratio by which breakpoints close in on an edge that passes near the centre, and the standard
/// distance below which that edge may as well pass through it.
const GRADING: f64 = 4.0;
const LEAST_CLEARANCE: f64 = 1e-6;

/// `centre` is the cap's.
pub(super) fn share(shape: &SurfaceShape, centre: Point, radius: f64, tolerance: f64) -> f64 {
    let separation = length(centre);
    if separation + shape.reach <= radius || radius >= PI {
        return 1.0;
    }
    if separation - shape.reach >= radius {
        return 0.0;
    }
    if shape.is_round() && shape.reach <= MAX_MAPPED_REACH {
        return circles::spherical(shape.radial(), shape.along, separation, radius);
    }
    by_diameters(shape, centre, radius, tolerance)
}

/// The radii at which [`share`] has a kink. For an ellipse they are only close to those.
pub(super) fn critical_radii(shape: &SurfaceShape, centre: Point) -> Breakpoints {
    let directions = if shape.is_round() {
        let [cos, sin] = direction_of(shape.to_axes(centre));
        rim::RimDirections::from_slice(&[[cos, sin], [-cos, -sin]])
    } else {
        rim::turning_points(shape, shape.to_axes(centre))
    };
    let to_rim = |direction| angle_between(unit(shape.rim_point(direction)), unit(centre));
    let mut radii: Breakpoints = directions.into_iter().map(to_rim).collect();
    if shape.reach > MAX_MAPPED_REACH {
        radii.extend([PI - length(centre), length(centre)]);
    }
    radii
}

/// The unit vector of an offset. Its coordinates lie along x, along y, and up from the centre.
#[inline]
pub(super) fn unit(offset: Point) -> Vector {
    let (sin, cos) = length(offset).sin_cos();
    let [x, y] = direction_of(offset);
    [x * sin, y * sin, cos]
}

/// The inverse of [`unit`].
#[inline]
pub(super) fn offset_of([x, y, up]: Vector) -> Point {
    let angle = length([x, y]).atan2(up);
    direction_of([x, y]).map(|coordinate| coordinate * angle)
}

/// A unit vector as it is seen from further along x, by an angle with this cosine and sine.
#[inline]
pub(super) fn seen_from([cos, sin]: Point, [x, y, up]: Vector) -> Vector {
    [x * cos - up * sin, y, up * cos + x * sin]
}

#[inline]
pub(super) fn angle_between(a: Vector, b: Vector) -> f64 {
    sphere::length(sphere::cross(a, b)).atan2(sphere::dot(a, b))
}

/// Each line through the shape's centre is a great circle, of which the cap holds one arc. The
/// share on that arc has a closed form, which leaves an integral over the line's standard angle.
fn by_diameters(shape: &SurfaceShape, centre: Point, radius: f64, tolerance: f64) -> f64 {
    let radial = shape.radial();
    let [x, y, up] = unit(shape.to_axes(centre));
    let (sin_radius, cos_radius) = radius.sin_cos();
    let share_on_line = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let step = [cos * shape.along, sin * shape.across];
        let stretch = length(step);
        let sin_height = (step[0] * y - step[1] * x) / stretch;
        if sin_height.abs() >= sin_radius {
            return if radius < FRAC_PI_2 { 0.0 } else { 1.0 };
        }
        let middle = (dot(step, [x, y]) / stretch).atan2(up);
        let half_arc = half_chord(sin_radius, sin_height).atan2(cos_radius);
        let share_up_to = |place: f64| radial.cdf(place.abs() / stretch).copysign(place) / 2.0;
        // The line meets the same arc again after each turn round the sphere.
        let reach = stretch * shape.cutoff;
        let first_turn = ((-reach - half_arc - middle) / TAU) as i32;
        let last_turn = ((reach + half_arc - middle) / TAU) as i32;
        let mut share = 0.0;
        for turn in first_turn..=last_turn {
            let middle = middle + TAU * f64::from(turn);
            share += share_up_to(middle + half_arc) - share_up_to(middle - half_arc);
        }
        share
    };
    let breakpoints = critical_angles(shape, shape.to_axes(centre), radius, tolerance);
    integrate_pieces([-FRAC_PI_2, FRAC_PI_2], breakpoints, tolerance * PI, share_on_line) / PI
}

/// The standard angles of the lines that touch the cap, and of those near which its edge crosses
/// the rim. `centre` is in the shape's axes.
fn critical_angles(
    shape: &SurfaceShape,
    centre: Point,
    radius: f64,
    tolerance: f64,
) -> Breakpoints {
    let separation = length(centre);
    let [cos, sin] = direction_of(centre);
    let standard_angle = |[x, y]: Point| (y * shape.along / (x * shape.across)).atan();
    let mut angles = Breakpoints::new();
    let sin_opening = radius.sin() / separation.sin();
    if sin_opening < 1.0 {
        let cos_opening = half_chord(1.0, sin_opening);
        for side in [-sin_opening, sin_opening] {
            let tangent = [cos * cos_opening - sin * side, sin * cos_opening + cos * side];
            angles.push(standard_angle(tangent));
        }
    }
    // The line that heads for the nearest standard point of the edge meets any sliver. If the edge
    // passes close to the centre, the share changes quickly on the lines that run along it.
    let normal = [cos * shape.along, sin * shape.across];
    let to_edge = (normal[1] / normal[0]).atan();
    let clearance = (separation - radius).abs() / length(normal);
    angles.push(to_edge);
    if clearance < 1.0 {
        let along_edge = to_edge - FRAC_PI_2.copysign(to_edge);
        angles.push(along_edge);
        let mut step = GRADING * clearance.max(LEAST_CLEARANCE);
        while step < 1.0 {
            let wrapped = |angle: f64| angle - PI * (angle / PI).round();
            angles.extend([wrapped(along_edge - step), wrapped(along_edge + step)]);
            step *= GRADING * GRADING;
        }
    }
    // The rim matters unless little of the shape is left there.
    if !shape.is_whole_gaussian() || tolerance < 1.0 - shape.kept_share() {
        // The circle of the plane that bends like the cap's edge.
        let flat_radius = radius.min(NEARLY_HEMISPHERE).tan();
        let flat_separation = flat_radius + (separation - radius);
        let flat_centre = [cos * flat_separation, sin * flat_separation];
        let crossings = rim::crossings(shape, flat_centre, flat_radius);
        angles.extend(crossings.into_iter().map(|[cos, sin]| (sin / cos).atan()));
    }
    angles
}
