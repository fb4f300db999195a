//! The expected distance of two shapes.
//!
//! A vector's length is half the integral, over half a turn of directions, of the length of its
//! projection. So the mean distance in the plane follows from the shapes' projections onto a line,
//! whose distributions are simple. Only what they add to the centres' distance is integrated.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use smallvec::{SmallVec, smallvec};

use super::layout::PairLayout;
use super::piecewise::{Breakpoints, integrate_pieces};
use super::projection::{Projection, deviation_along};
use super::shape::{ShapeKind, SurfaceShape, direction_of, length, turned, turned_back};
use super::{normal, sampled};
use crate::cancel::CancelFlag;
use crate::geometry::Point;

/// The estimated error that is allowed to each piece of an integral, as a share of the result.
const FLAT_TOLERANCE: f64 = 5e-8;
const SPHERE_TOLERANCE: f64 = 5e-6;
/// A Gaussian that is not cut has nothing that matters beyond this many deviations.
const UNCUT_REACH: f64 = 7.0;
/// An ellipse is thin if its width is less than this share of its length.
const THIN_RATIO: f64 = 0.1;
/// What a cut takes from a Gaussian is represented by this many points of a ring.
const RING_POINTS: u32 = 12;
/// While the shapes' bulk is within this many radians, the plane errs by under 2e-5 of the mean.
const MAX_FLAT_BULK: f64 = 0.012;
/// The sphere's difference from the plane grows with the square of the reach, and so must the
/// number of samples that measure it.
const SAMPLES_PER_SQUARE_RADIAN: f64 = 1e5;
const FEWEST_SAMPLES: usize = 1 << 11;
/// Shapes whose bulk spreads over more radians are nothing like their image in the plane.
const MAX_COMPARABLE_BULK: f64 = 1.5;

/// One of the shapes must be more than a point, here and on the sphere.
pub(super) fn in_plane(layout: &PairLayout) -> f64 {
    let factor = layout.unit_factor();
    let layout = layout.scaled(factor);
    if !layout.is_whole_gaussian() {
        return of_any_shapes(&layout, FLAT_TOLERANCE) / factor;
    }
    // Even a cut at 5 shortens the mean by up to 1e-5 of itself. What it takes away lies close to a
    // ring just outside the rim.
    let uncut = of_uncut(&layout.summed_gaussian(UNCUT_REACH), layout.offset, FLAT_TOLERANCE);
    let mut mean = uncut;
    for [cut, other] in [[&layout.small, &layout.large], [&layout.large, &layout.small]] {
        if cut.kind == ShapeKind::Gaussian {
            mean += (1.0 - cut.kept_share()) * (uncut - from_ring(cut, other, layout.offset));
        }
    }
    mean / factor
}

/// On the unit sphere. It means nothing once `cancel` is set.
pub(super) fn on_sphere(layout: &PairLayout, cancel: &CancelFlag) -> f64 {
    if layout.bulk_radius() > MAX_COMPARABLE_BULK {
        return sampled::mean(layout, sampled::MOST_SAMPLES, cancel, |pair| pair.distance());
    }
    if layout.separation > FRAC_PI_2 {
        return PI - on_sphere(&layout.with_antipodes(1.0), cancel);
    }
    let factor = layout.unit_factor();
    let scaled = layout.scaled(factor);
    let flat = if scaled.is_whole_gaussian() {
        of_uncut(&scaled.summed_gaussian(UNCUT_REACH), scaled.offset, SPHERE_TOLERANCE) / factor
    } else {
        of_any_shapes(&scaled, SPHERE_TOLERANCE) / factor
    };
    if layout.bulk_radius() <= MAX_FLAT_BULK {
        return flat;
    }
    let count = (SAMPLES_PER_SQUARE_RADIAN * layout.reach().powi(2)) as usize;
    let count = count.clamp(FEWEST_SAMPLES, sampled::MOST_SAMPLES);
    let difference = sampled::mean(layout, count, cancel, |pair| {
        let in_plane = [0, 1].map(|axis| layout.offset[axis] + pair.large[axis] - pair.small[axis]);
        pair.distance() - length(in_plane)
    });
    flat + difference
}

/// The mean distance of a point, or a Gaussian without its cut, from the place at an offset.
fn of_uncut(gaussian: &SurfaceShape, offset: Point, tolerance: f64) -> f64 {
    if gaussian.kind == ShapeKind::Point {
        return length(offset);
    }
    if gaussian.is_round() {
        return gaussian.along * normal::mean_distance(length(offset) / gaussian.along);
    }
    let layout = PairLayout {
        small: SurfaceShape::POINT,
        large: *gaussian,
        offset,
        separation: length(offset),
    };
    over_directions(&layout, tolerance, |direction, shift| {
        let sigma = deviation_along(gaussian, direction);
        let deviations = shift / sigma;
        sigma * (normal::density(deviations) - deviations * normal::cdf(-deviations))
    })
}

/// The mean distance of `other` from the part of a Gaussian that is cut off, roughly.
fn from_ring(cut: &SurfaceShape, other: &SurfaceShape, offset: Point) -> f64 {
    /// The ring's weight is so small that its mean may be off by this share.
    const TOLERANCE: f64 = 1e-2;
    let radius = cut.cutoff + 1.0 / cut.cutoff;
    let (sin, cos) = (TAU / f64::from(RING_POINTS)).sin_cos();
    // Starting half a step round keeps the points off the axes.
    let mut point = direction_of([1.0 + cos, sin]).map(|coordinate| coordinate * radius);
    let mut sum = 0.0;
    for _ in 0..RING_POINTS {
        let [x, y] = cut.offset_of(point);
        sum += of_uncut(other, [offset[0] + x, offset[1] + y], TOLERANCE);
        point = turned(point, [cos, sin]);
    }
    sum / f64::from(RING_POINTS)
}

fn of_any_shapes(layout: &PairLayout, tolerance: f64) -> f64 {
    // One projection is integrated over, and the other one's excess is taken in closed form. That
    // is slow for a Gaussian, and a point cannot be integrated over.
    let is_swapped = layout.small.kind == ShapeKind::Point
        || (layout.large.kind == ShapeKind::Gaussian && layout.small.kind != ShapeKind::Gaussian);
    let [outer, inner] =
        if is_swapped { [&layout.large, &layout.small] } else { [&layout.small, &layout.large] };
    let allowed = tolerance * least_mean(layout);
    over_directions(layout, tolerance, |direction, shift| {
        let outer = Projection::of(outer, direction);
        let inner = Projection::of(inner, direction);
        let reach = outer.reach();
        if reach == 0.0 {
            return inner.mean_excess(shift);
        }
        let mut breakpoints = Breakpoints::from_slice(&[-outer.shoulder(), outer.shoulder()]);
        breakpoints.extend([shift - inner.shoulder(), shift + inner.shoulder()]);
        breakpoints.push(shift + inner.reach());
        let range = [(shift - inner.reach()).max(-reach), reach];
        integrate_pieces(range, breakpoints, allowed, |place| {
            let left = shift - place;
            outer.density(place) * (inner.mean_excess(left.abs()) + (-left).max(0.0))
        })
    })
}

/// Roughly, since it only scales tolerances.
fn least_mean(layout: &PairLayout) -> f64 {
    let size = |shape: &SurfaceShape| shape.along.max(shape.across).min(shape.reach) / 2.0;
    layout.separation.max(size(&layout.small)).max(size(&layout.large))
}

/// `mean_excess` is given a direction and the length of the offset's projection onto it. It returns
/// the mean of the amount by which the projections of the shapes' displacements exceed that length.
fn over_directions(
    layout: &PairLayout,
    tolerance: f64,
    mean_excess: impl Fn(Point, f64) -> f64,
) -> f64 {
    // Angles count from the direction onto which the offset's projection is zero.
    let [x, y] = direction_of(layout.offset);
    let across_offset = [-y, x];
    let widest = (layout.reach() / layout.separation).min(1.0).asin();
    let breakpoints = critical_angles(layout, across_offset);
    let allowed = tolerance * least_mean(layout);
    let added = integrate_pieces([-widest, widest], breakpoints, allowed, |angle| {
        let (sin, cos) = angle.sin_cos();
        mean_excess(turned(across_offset, [cos, sin]), layout.separation * sin.abs())
    });
    layout.separation + added
}

/// The directions, as angles from `origin`, at which the mean excess has a kink or nearly so.
fn critical_angles(layout: &PairLayout, origin: Point) -> Breakpoints {
    // The angle of the direction that is perpendicular to a vector.
    let angle_across = |vector: Point| {
        let [x, y] = turned_back(vector, origin);
        (-x / y).atan()
    };
    let mut angles = Breakpoints::from_slice(&[0.0]);
    let mut corners: SmallVec<[Point; 16]> = smallvec![layout.offset];
    for shape in [&layout.small, &layout.large] {
        // A projection is narrowest along an axis.
        if !shape.is_round() {
            angles.push(angle_across(shape.direction));
        }
        if shape.kind == ShapeKind::Box {
            angles.push(angle_across([0.0, 1.0]));
            for [x, y] in std::mem::take(&mut corners) {
                for corner_x in [x - shape.along, x + shape.along] {
                    corners.extend([[corner_x, y - shape.across], [corner_x, y + shape.across]]);
                }
            }
        } else if shape.across < THIN_RATIO * shape.along {
            // A thin ellipse ends nearly as a segment does.
            let [tip_x, tip_y] = shape.rim_point([1.0, 0.0]);
            for [x, y] in std::mem::take(&mut corners) {
                corners.extend([[x - tip_x, y - tip_y], [x + tip_x, y + tip_y]]);
            }
        }
    }
    if !layout.is_whole_gaussian() && corners.len() > 1 {
        angles.extend(corners.into_iter().map(angle_across));
    }
    angles
}
