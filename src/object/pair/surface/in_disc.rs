//! The share of one shape that lies in a disc of the plane.

use std::f64::consts::PI;

use super::piecewise::{Breakpoints, half_chord, integrate_against_normal};
use super::shape::{ShapeKind, SurfaceShape, length};
use super::{normal, rim};
use crate::geometry::Point;
use crate::object::integrate::circles;

/// Below this sine of half its angle, a circular segment's area comes from a series, since the
/// closed form is a difference of nearly equal terms.
const THIN_SEGMENT: f64 = 0.03;

/// `centre` is the disc's, as an offset from the shape's. Only an ellipse needs the tolerance.
#[inline]
pub(super) fn share(shape: &SurfaceShape, centre: Point, radius: f64, tolerance: f64) -> f64 {
    let separation = length(centre);
    if separation + shape.reach <= radius {
        return 1.0;
    }
    if separation - shape.reach >= radius {
        return 0.0;
    }
    if shape.kind == ShapeKind::Box {
        of_box(shape, centre, radius)
    } else if shape.kind == ShapeKind::Disc {
        lens_area(shape.reach, radius, separation) / (PI * shape.reach * shape.reach)
    } else if !shape.is_round() {
        of_gaussian(shape, centre, radius, tolerance)
    } else if shape.is_whole_gaussian() {
        normal::share_in_disc(separation / shape.along, radius / shape.along)
    } else {
        circles::flat(shape.radial(), 2, separation / shape.along, radius / shape.along)
    }
}

/// The radii at which [`share`] has a kink, among them those at which it leaves 0 and reaches 1.
pub(super) fn critical_radii(shape: &SurfaceShape, centre: Point) -> Breakpoints {
    let [x, y] = shape.to_axes(centre);
    let mut radii = Breakpoints::new();
    if shape.is_round() {
        let separation = length(centre);
        radii.extend([(separation - shape.reach).abs(), separation + shape.reach]);
    } else if shape.kind == ShapeKind::Box {
        let to_sides = [x - shape.along, x + shape.along].map(f64::abs);
        let to_ends = [y - shape.across, y + shape.across].map(f64::abs);
        for side in to_sides {
            radii.extend(to_ends.map(|end| length([side, end])));
        }
        if y.abs() < shape.across {
            radii.extend(to_sides);
        }
        if x.abs() < shape.along {
            radii.extend(to_ends);
        }
    } else {
        for direction in rim::turning_points(shape, [x, y]) {
            let point = shape.rim_point(direction);
            radii.push(length([point[0] - centre[0], point[1] - centre[1]]));
        }
    }
    radii
}

/// For any Gaussian, with its cut. It is taken in chords along its long axis, where the share has a
/// closed form, so a thin ellipse is no harder than a round one.
pub(super) fn of_gaussian(shape: &SurfaceShape, centre: Point, radius: f64, tolerance: f64) -> f64 {
    let [x, y] = shape.to_axes(centre);
    let bottom = ((y - radius) / shape.across).max(-shape.cutoff);
    let top = ((y + radius) / shape.across).min(shape.cutoff);
    if bottom >= top {
        return 0.0;
    }
    let crossings = rim::crossings(shape, [x, y], radius);
    let breakpoints = crossings.iter().map(|[_, sin]| sin * shape.cutoff);
    let kept = shape.kept_share();
    let sum = integrate_against_normal([bottom, top], breakpoints, tolerance * kept, |v| {
        let own = half_chord(shape.cutoff, v);
        let other = half_chord(radius, v * shape.across - y);
        let from = ((x - other) / shape.along).max(-own);
        let to = ((x + other) / shape.along).min(own);
        normal::share_between(from, to)
    });
    sum / kept
}

/// The area that two discs share. As a sum of two circular segments, it keeps its digits when it is
/// thin and when one disc is far smaller.
#[inline]
fn lens_area(first: f64, second: f64, separation: f64) -> f64 {
    let difference = first - second;
    if separation <= difference.abs() {
        return PI * first.min(second).powi(2);
    }
    // Heron's formula gives the height of the triangle of both centres and one crossing.
    let product = (first + second - separation)
        * (separation + difference)
        * (separation - difference)
        * (separation + first + second);
    let half_chord = product.max(0.0).sqrt() / (2.0 * separation);
    // The law of cosines, arranged so that the two squares that may cancel do so exactly.
    let to_chord = |own: f64, other: f64| {
        let longer = own.max(separation);
        let shorter = own.min(separation);
        ((longer - other) * (longer + other) + shorter * shorter) / (2.0 * separation)
    };
    segment_area(first, half_chord, to_chord(first, second))
        + segment_area(second, half_chord, to_chord(second, first))
}

/// The area of a disc beyond a chord. `height` is negative if that includes the centre.
#[inline]
fn segment_area(radius: f64, half_chord: f64, height: f64) -> f64 {
    if height > 0.0 && half_chord < THIN_SEGMENT * radius {
        let sine = half_chord / radius;
        let square = sine * sine;
        return half_chord * half_chord * sine * (2.0 / 3.0 + square * (0.2 + square * 3.0 / 28.0));
    }
    radius * radius * half_chord.atan2(height) - half_chord * height
}

fn of_box(shape: &SurfaceShape, centre: Point, radius: f64) -> f64 {
    let [x, y] = centre.map(f64::abs);
    let xs = [x - shape.along, x + shape.along];
    let ys = [y - shape.across, y + shape.across];
    // The sides as they were rounded, so that the share in a disc that holds the box is 1.
    let width = xs[1] - xs[0];
    let height = ys[1] - ys[0];
    if height == 0.0 {
        return of_segment(xs, y, radius);
    }
    if width == 0.0 {
        return of_segment(ys, x, radius);
    }
    // The parts in the other quadrants are mirrored into the first.
    let mirrored = |[low, high]: [f64; 2]| [[low.max(0.0), high], [0.0, (-low).max(0.0)]];
    let mut area = 0.0;
    for part_xs in mirrored(xs) {
        for part_ys in mirrored(ys) {
            if part_xs[1] > 0.0 && part_ys[1] > 0.0 {
                area += area_in_quadrant(part_xs, part_ys, radius);
            }
        }
    }
    area / width / height
}

/// For a segment on a line that passes the disc's centre at some height.
fn of_segment([from, to]: [f64; 2], height: f64, radius: f64) -> f64 {
    let half = half_chord(radius, height);
    let inside = to.min(half) - from.max(-half);
    if from == to {
        return if length([from, height]) <= radius { 1.0 } else { 0.0 };
    }
    inside.max(0.0) / (to - from)
}

/// The area of a box of the first quadrant in a disc around the origin: a rectangle, a trapezium
/// and a circular segment.
#[inline]
fn area_in_quadrant([left, right]: [f64; 2], [bottom, top]: [f64; 2], radius: f64) -> f64 {
    let is_inside = |x: f64, y: f64| x * x + y * y < radius * radius;
    if !is_inside(left, bottom) {
        return 0.0;
    }
    if is_inside(right, top) {
        return (right - left) * (top - bottom);
    }
    let on_level = |y: f64| [half_chord(radius, y).clamp(left, right), y];
    let on_upright = |x: f64| [x, half_chord(radius, x).clamp(bottom, top)];
    let enters = if is_inside(left, top) { on_level(top) } else { on_upright(left) };
    let leaves = if is_inside(right, bottom) { on_upright(right) } else { on_level(bottom) };

    let rectangle = (enters[0] - left) * (top - bottom);
    let trapezium = (leaves[0] - enters[0]) * (enters[1] - bottom).midpoint(leaves[1] - bottom);
    let half = length([leaves[0] - enters[0], leaves[1] - enters[1]]) / 2.0;
    rectangle + trapezium + segment_area(radius, half, half_chord(radius, half))
}
