//! The integral of the product of two shapes' densities.
//!
//! A disc or a box has one density, so it is the other shape's share in it, over its area.

use std::f64::consts::{PI, TAU};

use super::curvature::Curvature;
use super::in_cap::MAX_MAPPED_REACH;
use super::layout::PairLayout;
use super::piecewise::{Breakpoints, half_chord, integrate_pieces, to_relative_tolerance};
use super::shape::{ShapeKind, SurfaceShape, direction_of, length};
use super::{boxes, in_cap, in_disc, normal, sampled};
use crate::cancel::CancelFlag;
use crate::geometry::{Point, dot};

/// The estimated error that is allowed to each piece of an integral, as a share of the result.
const RELATIVE_TOLERANCE: f64 = 2e-6;
/// The tolerance of a first pass, which is all that a share of a tenth or more needs.
const FIRST_TOLERANCE: f64 = RELATIVE_TOLERANCE / 10.0;
/// A density is even across a shape that is this much smaller than its width.
const POINT_RATIO: f64 = 1e-9;
/// On a segment of fewer deviations than this, the density in the middle is the mean.
const SHORT_SEGMENT: f64 = 1e-4;
/// Within this many radians of its centre, a density on the sphere is within 2e-5 of the plane's.
const MAX_FLAT_REACH: f64 = 0.01;
/// A shape that winds more often round the sphere is taken to lie evenly along each meridian.
const MAX_TURNS: i32 = 16;

/// For any shapes but two Gaussians.
pub(super) fn in_plane(layout: &PairLayout) -> f64 {
    let PairLayout { small, large, offset, .. } = layout;
    if small.reach <= POINT_RATIO * large.along.min(large.across) {
        return large.density(*offset);
    }
    if layout.separation > layout.reach() {
        return 0.0;
    }
    let factor = layout.unit_factor();
    let small = &small.scaled(factor);
    let large = &large.scaled(factor);
    let offset = offset.map(|coordinate| coordinate * factor);
    let overlap = match (small.kind, large.kind) {
        (ShapeKind::Disc, _) => with_disc(small.reach, large, offset),
        (_, ShapeKind::Disc) => with_disc(large.reach, small, offset),
        (ShapeKind::Box, ShapeKind::Box) => return boxes::overlap(layout),
        (ShapeKind::Box, _) => of_box_and_gaussian(small, large, offset),
        _ => of_box_and_gaussian(large, small, offset),
    };
    overlap * factor * factor
}

fn with_disc(radius: f64, other: &SurfaceShape, offset: Point) -> f64 {
    let share = if other.kind == ShapeKind::Gaussian {
        let at_most = (radius * radius / (other.along * other.across)).min(1.0);
        to_relative_tolerance(FIRST_TOLERANCE * at_most, RELATIVE_TOLERANCE, |tolerance| {
            in_disc::of_gaussian(other, offset, radius, tolerance)
        })
    } else {
        in_disc::share(other, offset, radius, FIRST_TOLERANCE)
    };
    share / (PI * radius * radius)
}

/// The mean of the Gaussian's density over the box, which is taken in segments along its longer
/// side.
fn of_box_and_gaussian(rectangle: &SurfaceShape, gaussian: &SurfaceShape, offset: Point) -> f64 {
    let is_wide = rectangle.along >= rectangle.across;
    let [long_axis, short_axis] =
        if is_wide { [[1.0, 0.0], [0.0, 1.0]] } else { [[0.0, 1.0], [1.0, 0.0]] };
    let half_length = rectangle.along.max(rectangle.across);
    let half_width = rectangle.along.min(rectangle.across);

    // In the Gaussian's standard coordinates the box is a parallelogram.
    let standardize = |vector: Point| {
        let [x, y] = gaussian.to_axes(vector);
        [x / gaussian.along, y / gaussian.across]
    };
    let centre = standardize(offset);
    let to_end = standardize(long_axis).map(|step| step * half_length);
    let to_side = standardize(short_axis).map(|step| step * half_width);
    // Turned so that the segments are level. Heights come from areas, which the map only scales,
    // since the coordinates of a thin Gaussian are too large to take differences of.
    let half = length(to_end);
    let level = direction_of(to_end);
    let height_per_width = half_length / (half * gaussian.along * gaussian.across);
    let centre = [dot(centre, level), dot(offset, short_axis) * height_per_width];
    let to_side = [dot(to_side, level), half_width * height_per_width];

    let cutoff = gaussian.cutoff;
    // The Gaussian's share for each unit of height, on the segment a fraction of the way to the
    // side.
    let on_segment = |fraction: f64| {
        let middle = centre[0] + fraction * to_side[0];
        let height = centre[1] + fraction * to_side[1];
        let chord = half_chord(cutoff, height);
        let share = if half < SHORT_SEGMENT && middle.abs() + half < chord {
            2.0 * half * normal::density(middle)
        } else {
            normal::share_between((middle - half).max(-chord), (middle + half).min(chord))
        };
        normal::density(height) * share
    };
    let mean = if half_width == 0.0 {
        on_segment(0.0)
    } else {
        let [from, to] = [-cutoff, cutoff].map(|height| (height - centre[1]) / to_side[1]);
        let range = [from.max(-1.0), to.min(1.0)];
        let breakpoints = end_crossings(centre, to_side, half, cutoff);
        // The integral is scaled to be 1 at most.
        let scale = (range[1] - range[0]) * half.min(1.0);
        let integral = to_relative_tolerance(FIRST_TOLERANCE, RELATIVE_TOLERANCE, |tolerance| {
            let breakpoints = breakpoints.iter().copied();
            integrate_pieces(range, breakpoints, tolerance, |fraction| on_segment(fraction) / scale)
        });
        integral * scale.max(0.0) / 2.0
    };
    let is_parallel = gaussian.to_axes(long_axis)[1].abs() * gaussian.along <= gaussian.across;
    if mean > 0.0 && half_width == 0.0 && gaussian.is_degenerate() && is_parallel {
        return f64::INFINITY;
    }
    mean / (2.0 * half * gaussian.along * gaussian.across * gaussian.kept_share())
}

/// The multiples of `step` at which the ends of a level segment, moved by them, cross a circle
/// around the origin.
fn end_crossings(middle: Point, step: Point, half_length: f64, radius: f64) -> Breakpoints {
    let speed = length(step);
    let [cos, sin] = direction_of(step);
    let mut multiples = Breakpoints::new();
    for x in [middle[0] - half_length, middle[0] + half_length] {
        let nearest = -(x * cos + middle[1] * sin);
        let half = half_chord(radius, x * sin - middle[1] * cos);
        if half > 0.0 {
            multiples.extend([(nearest - half) / speed, (nearest + half) / speed]);
        }
    }
    multiples
}

/// On the unit sphere, for any shapes but two Gaussians. It means nothing once `cancel` is set.
pub(super) fn on_sphere(layout: &PairLayout, cancel: &CancelFlag) -> f64 {
    let PairLayout { small, large, offset, .. } = layout;
    if large.reach <= MAX_FLAT_REACH {
        return in_plane(layout);
    }
    if layout.separation > layout.reach() {
        return 0.0;
    }
    if small.reach <= POINT_RATIO * large.across {
        return density_on_sphere(large, *offset);
    }
    let [disc, other] = if small.kind == ShapeKind::Disc { [small, large] } else { [large, small] };
    if disc.reach > MAX_MAPPED_REACH || other.reach > TAU {
        let density =
            |pair: &sampled::SampledPair| density_on_sphere(large, pair.small_from_large());
        return sampled::mean(layout, sampled::MOST_SAMPLES / 4, cancel, density);
    }

    // The disc's density grows as k(t) = t / sin t with the distance from its centre. If H(t) is
    // the other shape's share within t, the integral of k dH is by parts k H less that of k' H.
    let radius = disc.reach;
    let share = to_relative_tolerance(FIRST_TOLERANCE, RELATIVE_TOLERANCE, |tolerance| {
        let share_within = |t: f64| in_cap::share(other, *offset, t, tolerance);
        let at_rim = share_within(radius) * radius / radius.sin();
        if radius <= MAX_FLAT_REACH {
            return at_rim;
        }
        let range = [(layout.separation - other.reach).max(0.0), radius];
        let breakpoints = Curvature::Spherical.critical_radii(other, *offset);
        let inside = integrate_pieces(range, breakpoints, tolerance, |t| {
            let (sin, cos) = t.sin_cos();
            (sin - t * cos) / (sin * sin) * share_within(t)
        });
        at_rim - inside
    });
    share.max(0.0) / (PI * radius * radius)
}

/// The map from a shape's plane shrinks each circle around the centre, and takes places a whole
/// turn apart to the same one.
fn density_on_sphere(shape: &SurfaceShape, offset: Point) -> f64 {
    let angle = length(offset);
    if shape.reach > TAU * f64::from(MAX_TURNS) {
        return 1.0 / (TAU * PI * angle.sin().abs());
    }
    let direction = direction_of(offset);
    let turns = ((shape.reach + angle) / TAU) as i32;
    let mut sum = 0.0;
    for turn in -turns..=turns {
        let radius = angle + TAU * f64::from(turn);
        let density = shape.density(direction.map(|coordinate| coordinate * radius));
        if density > 0.0 {
            sum += if radius == 0.0 { density } else { density * radius.abs() / angle.sin().abs() };
        }
    }
    sum
}
