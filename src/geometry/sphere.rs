//! Longitudes and latitudes, and the unit vectors that the indexes hold for them.
//!
//! Stored boxes come from these functions, so they use `libm`, which rounds alike everywhere.

use std::f64::consts::PI;

use super::kd::span;
use super::plane::{Intervals, Point};
use super::plane_boxes::{latitudes, longitudes};
use super::rect::Rect;
use crate::space::Space;

/// Metres to a radian.
pub(crate) const RADIUS: f64 = Space::SPHERE_RADIUS;
/// More than the rounding error of a unit vector's coordinate.
pub(crate) const ROUNDING: f64 = 2e-15;
/// More than the rounding error of a longitude or latitude that comes from a unit vector.
pub(super) const ROUNDING_DEGREES: f64 = 1e-12;
/// Longer than the sphere's diameter, whatever the rounding.
const BEYOND_DIAMETER: f64 = 2.1;

pub(crate) type Vector = [f64; 3];

pub(crate) fn check([lon, lat]: Point) -> Result<(), String> {
    if lat.abs() > 360.0 {
        Err(format!("the latitude {lat} is outside ±90; it must be in degrees, and not projected"))
    } else if lat.abs() > 90.0 {
        Err(format!("the latitude {lat} is outside ±90; are longitude and latitude swapped?"))
    } else if lon.abs() > 360.0 {
        Err(format!("the longitude {lon} is outside ±360; it must be in degrees"))
    } else {
        Ok(())
    }
}

/// The same direction, from above -180 to 180, without rounding.
fn wrapped(degrees: f64) -> f64 {
    let degrees = degrees % 360.0;
    if degrees > 180.0 {
        degrees - 360.0
    } else if degrees <= -180.0 {
        degrees + 360.0
    } else {
        degrees
    }
}

/// The sine and cosine of an angle in degrees. They are exact at multiples of 90, so that a pole
/// is one point at any longitude, and longitudes 180 and -180 are the same.
pub(crate) fn sin_cos(degrees: f64) -> (f64, f64) {
    let degrees = wrapped(degrees);
    // The nearest number of quarter turns, from -2 to 2. The cast rounds down only above zero.
    let quarters = (degrees / 90.0 + 2.5) as i32 - 2;
    let (sin, cos) = libm::sincos((degrees - 90.0 * f64::from(quarters)).to_radians());
    // A table instead of a branch, which would often be mispredicted.
    let by_quarter = [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)];
    by_quarter[quarters.rem_euclid(4) as usize]
}

/// The unit vector of a longitude and a latitude.
pub(crate) fn unit([lon, lat]: Point) -> Vector {
    let (sin_lon, cos_lon) = sin_cos(lon);
    let (sin_lat, cos_lat) = sin_cos(lat);
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
}

/// The longitude and latitude of a vector of any length.
pub(crate) fn lon_lat([x, y, z]: Vector) -> Point {
    [libm::atan2(y, x).to_degrees(), libm::atan2(z, (x * x + y * y).sqrt()).to_degrees()]
}

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn length(vector: Vector) -> f64 {
    dot(vector, vector).sqrt()
}

/// `None` for the zero vector.
pub(crate) fn normalized(vector: Vector) -> Option<Vector> {
    let length = length(vector);
    if length > 0.0 { Some(vector.map(|value| value / length)) } else { None }
}

/// The straight distance between unit vectors an angle apart. Half a turn reaches everywhere.
pub(crate) fn chord(angle: f64) -> f64 {
    if angle < PI { 2.0 * libm::sin(angle / 2.0) } else { BEYOND_DIAMETER }
}

/// The straight distance between two places' unit vectors, by the haversine formula. That works
/// from differences, so places which mirror each other about `from` come out exactly alike.
pub(crate) fn chord_between(from: Point, to: Point) -> f64 {
    let [from_lon, from_lat] = from;
    let [to_lon, to_lat] = to;
    let from_lon = wrapped(from_lon);
    let to_lon = wrapped(to_lon);
    let direct = (from_lon - to_lon).abs();
    let across_180 = (180.0 - from_lon.abs()) + (180.0 - to_lon.abs());
    let lon_difference = if direct <= 180.0 { direct } else { across_180 };
    let lat_difference = (to_lat - from_lat).abs();
    let (_, cos_from_lat) = sin_cos(from_lat);
    let (_, cos_to_lat) = sin_cos(to_lat);
    2.0 * (haversine(lat_difference) + cos_from_lat * cos_to_lat * haversine(lon_difference)).sqrt()
}

fn haversine(degrees: f64) -> f64 {
    let (half_sine, _) = sin_cos(degrees / 2.0);
    half_sine.powi(2)
}

/// A chord that reaches unit vectors exactly an angle apart, however they were rounded.
pub(crate) fn covering_chord(angle: f64) -> f64 {
    chord(angle) + ROUNDING
}

/// The angle between unit vectors a chord apart.
pub(crate) fn angle(chord: f64) -> f64 {
    2.0 * libm::asin((chord / 2.0).min(1.0))
}

/// Longitudes and latitudes around the directions of all points of a box. The longitudes may pass
/// ±180.
pub(crate) fn sides_of_box(rect: &Rect) -> Intervals {
    let [x, y, z] = [0, 1, 2].map(|axis| rect.side(axis));
    [longitudes(x, y), latitudes(x, y, z)]
}

/// A box around the unit vectors of a range of longitudes and latitudes.
pub(crate) fn box_of_sides([lons, lats]: Intervals) -> Rect {
    let mut vectors = Vec::new();
    for lon in critical_angles(lons) {
        for lat in critical_angles(lats) {
            vectors.push(unit([lon, lat]));
        }
    }
    Rect::from_fn(3, |axis| {
        let [low, high] = span(vectors.iter().map(|vector| vector[axis]));
        [low - ROUNDING, high + ROUNDING]
    })
}

/// Where a sine or cosine can have its extremes in an interval of degrees: at a multiple of 90,
/// or at an end.
fn critical_angles([from, to]: [f64; 2]) -> impl Iterator<Item = f64> {
    /// A box across longitude 180 can end up to two turns from zero.
    const MAX_QUARTERS: i32 = 8;
    let multiples = (-MAX_QUARTERS..=MAX_QUARTERS).map(|quarter| 90.0 * f64::from(quarter));
    multiples.filter(move |angle| (from..to).contains(angle)).chain([from, to])
}
