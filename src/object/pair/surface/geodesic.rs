//! The great circle from one place to another. It is worked out from the differences of their
//! coordinates, so that a milliarcsecond keeps its digits.

use std::f64::consts::PI;

use super::shape::{direction_of, turned};
use crate::geometry::sphere::{self, sin_cos};
use crate::geometry::{Point, TangentPlane};

/// Below this, three terms of the series of a sine or an arcsine are exact to rounding.
const SMALL_ANGLE: f64 = 3e-3;
/// Places more radians apart than this lose no digits as unit vectors.
const WIDE_ANGLE: f64 = 1.0;

/// The direction of travel at both ends, each as a unit vector of east and north there.
pub(super) struct Headings {
    pub at_start: Point,
    pub at_end: Point,
}

/// The angle between two places, by the haversine formula.
#[inline]
pub(super) fn angle_between(from: Point, to: Point) -> f64 {
    let half_lon_step = lon_step(from[0], to[0]).to_radians() / 2.0;
    let half_lat_step = (to[1] - from[1]).to_radians() / 2.0;
    let cosines = cos_latitude(from[1]) * cos_latitude(to[1]);
    let haversine = sine(half_lat_step).powi(2) + cosines * sine(half_lon_step).powi(2);
    if haversine <= 0.5 {
        return 2.0 * arcsine(haversine.sqrt());
    }
    // Near 1 a haversine loses its digits, so measure to the antipode.
    let half_lat_sum = (to[1] + from[1]).to_radians() / 2.0;
    let to_antipode = sine(half_lat_sum).powi(2) + cosines * half_lon_step.cos().powi(2);
    PI - 2.0 * arcsine(to_antipode.sqrt())
}

/// For places that are `angle` apart. Where many great circles join them, it takes any one.
pub(super) fn headings(from: Point, to: Point, angle: f64) -> Headings {
    let start = TangentPlane::new(from);
    if angle > WIDE_ANGLE {
        return distant_headings(&start, &TangentPlane::new(to));
    }
    let lon_step = lon_step(from[0], to[0]);
    let lat_step = to[1] - from[1];
    let at_start = direction_of(start.project_offset([lon_step, lat_step]));

    // Napier's analogy gives half the angle by which the heading turns against north. It holds
    // even for one pole under two longitudes.
    let (sin_half_lon, cos_half_lon) = sin_cos(lon_step / 2.0);
    let (sin_middle_lat, _) = sin_cos(from[1].midpoint(to[1]));
    let (_, cos_half_lat) = sin_cos(lat_step / 2.0);
    let half_turn = direction_of([cos_half_lon * cos_half_lat, -sin_half_lon * sin_middle_lat]);
    Headings { at_start, at_end: turned(turned(at_start, half_turn), half_turn) }
}

fn distant_headings(start: &TangentPlane, end: &TangentPlane) -> Headings {
    let at_start =
        direction_of([sphere::dot(end.up, start.east), sphere::dot(end.up, start.north)]);
    let [east, north] = at_start;
    let to_the_left = [0, 1, 2].map(|axis| east * start.north[axis] - north * start.east[axis]);
    let onward = sphere::cross(to_the_left, end.up);
    let at_end = direction_of([sphere::dot(onward, end.east), sphere::dot(onward, end.north)]);
    Headings { at_start, at_end }
}

/// The shorter way from one longitude to another. Whole turns are taken off before the two are
/// subtracted, which keeps a small step across longitude 180 exact.
#[inline]
fn lon_step(from: f64, to: f64) -> f64 {
    let step = to - from;
    if step.abs() <= 180.0 {
        return step;
    }
    let turns = 360.0 * (step / 360.0).round();
    if to.abs() > from.abs() { (to - turns) - from } else { to - (from + turns) }
}

/// From the distance to the pole, which is exact near it.
#[inline]
fn cos_latitude(degrees: f64) -> f64 {
    (90.0 - degrees.abs()).to_radians().sin()
}

#[inline]
fn sine(angle: f64) -> f64 {
    if angle.abs() > SMALL_ANGLE {
        return angle.sin();
    }
    let square = angle * angle;
    angle * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0)))
}

#[inline]
fn arcsine(value: f64) -> f64 {
    if value > SMALL_ANGLE {
        return value.asin();
    }
    let square = value * value;
    value * (1.0 + square * (1.0 / 6.0 + square * (3.0 / 40.0)))
}
