//! Longitudes and latitudes, unit vectors, and the plane around a place.
//!
//! Stored boxes come from these functions, so they use `libm`, which rounds alike everywhere.

use std::f64::consts::PI;

use super::chain::{Intervals, Point};
use super::kd::span;
use super::rect::Rect;
use crate::space::Space;

/// Metres to a radian.
pub(crate) const RADIUS: f64 = Space::SPHERE_RADIUS;
/// More than the rounding error of a unit vector's coordinate.
pub(crate) const ROUNDING: f64 = 2e-15;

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
    degrees - 360.0 * f64::from(i8::from(degrees > 180.0) - i8::from(degrees <= -180.0))
}

/// Exact at multiples of 90, so that all names of a pole or of longitude 180 are one point.
pub(crate) fn sin_cos(degrees: f64) -> (f64, f64) {
    let degrees = wrapped(degrees);
    let quarters = (degrees / 90.0 + 2.5) as i32 - 2;
    let (sin, cos) = libm::sincos((degrees - 90.0 * f64::from(quarters)).to_radians());
    [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][quarters as usize % 4]
}

pub(crate) fn unit([lon, lat]: Point) -> Vector {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (sin_cos(lon), sin_cos(lat));
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
}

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
    (length > 0.0).then(|| vector.map(|value| value / length))
}

/// The straight distance between unit vectors an angle apart. Half a turn reaches everywhere.
pub(crate) fn chord(angle: f64) -> f64 {
    if angle < PI { 2.0 * libm::sin(angle / 2.0) } else { 2.1 }
}

/// The straight distance between two places' unit vectors. It is worked out from the differences of
/// their coordinates, so that places which mirror each other about `from` come out exactly alike.
pub(crate) fn chord_between(from: Point, to: Point) -> f64 {
    let [one, other] = [from[0], to[0]].map(wrapped);
    let (direct, around) = ((one - other).abs(), (180.0 - one.abs()) + (180.0 - other.abs()));
    let east = if direct <= 180.0 { direct } else { around };
    let half_sine = |degrees: f64| sin_cos(degrees / 2.0).0;
    let parallels = sin_cos(from[1]).1 * sin_cos(to[1]).1;
    2.0 * (half_sine((to[1] - from[1]).abs()).powi(2) + parallels * half_sine(east).powi(2)).sqrt()
}

/// A chord that reaches unit vectors exactly an angle apart, however they were rounded.
pub(crate) fn reach(angle: f64) -> f64 {
    chord(angle) + ROUNDING
}

/// The angle between unit vectors a chord apart.
pub(crate) fn angle(chord: f64) -> f64 {
    2.0 * libm::asin((chord / 2.0).min(1.0))
}

/// Longitudes and latitudes around the directions of all points of a box. The longitudes may pass
/// ±180.
pub(crate) fn sides_of_box(rect: &Rect) -> Intervals {
    const ROOM: f64 = 1e-12;
    let [x, y, z] = [0, 1, 2].map(|axis| rect.side(axis));
    let gaps = |[low, high]: [f64; 2]| [low.max(-high).max(0.0), high.max(-low)];
    let [inner, outer] = [0, 1].map(|end| gaps(x)[end].hypot(gaps(y)[end]));
    let south = z[0].atan2(if z[0] < 0.0 { inner } else { outer }).to_degrees();
    let north = z[1].atan2(if z[1] > 0.0 { inner } else { outer }).to_degrees();
    let latitudes = [south - ROOM, north + ROOM];
    if inner == 0.0 {
        return [[-180.0, 180.0], latitudes];
    }
    let behind = x[1] < 0.0;
    let longitude = |[x, y]: Point| {
        let degrees = y.atan2(x).to_degrees();
        if behind && degrees < 0.0 { degrees + 360.0 } else { degrees }
    };
    let [west, east] =
        span([[x[0], y[0]], [x[0], y[1]], [x[1], y[0]], [x[1], y[1]]].into_iter().map(longitude));
    [[west - ROOM, east + ROOM], latitudes]
}

/// A box around the unit vectors of a range of longitudes and latitudes.
pub(crate) fn box_of_sides([lons, lats]: Intervals) -> Rect {
    // A sine or cosine has its extremes at the ends, or at a multiple of 90.
    let turning = |[from, to]: [f64; 2]| {
        let quarters = (-8..=8).map(|quarter| 90.0 * f64::from(quarter));
        quarters.filter(move |angle| (from..to).contains(angle)).chain([from, to])
    };
    let vectors = || turning(lons).flat_map(|lon| turning(lats).map(move |lat| unit([lon, lat])));
    Rect::from_fn(3, |axis| {
        let [low, high] = span(vectors().map(|vector| vector[axis]));
        [low - ROUNDING, high + ROUNDING]
    })
}

/// The azimuthal equidistant plane around a place: x to the east and y to the north, in radians.
pub(crate) struct Tangent {
    pub place: Point,
    pub up: Vector,
    pub east: Vector,
    pub north: Vector,
}

impl Tangent {
    pub fn new(place @ [lon, lat]: Point) -> Tangent {
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (sin_cos(lon), sin_cos(lat));
        Tangent {
            place,
            up: [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
            east: [-sin_lon, cos_lon, 0.0],
            north: [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        }
    }

    /// The unit vector at a point of the plane.
    pub fn lift(&self, [x, y]: Point) -> Vector {
        let angle = (x * x + y * y).sqrt();
        let (sin, cos) = libm::sincos(angle);
        let shrink = if angle > 0.0 { sin / angle } else { 1.0 };
        [0, 1, 2].map(|i| cos * self.up[i] + shrink * (x * self.east[i] + y * self.north[i]))
    }

    /// The point of the plane at the place's longitude and latitude plus these. It works from
    /// differences, so a millimetre keeps its digits.
    pub fn flatten(&self, [more_lon, more_lat]: Point) -> Point {
        let (sin_half, cos_half) = (more_lon.to_radians() / 2.0).sin_cos();
        let (sin_more, cos_more) = more_lat.to_radians().sin_cos();
        let (sin_own, cos_own) = (self.up[2], self.north[2]);
        let cos_lat = cos_own * cos_more - sin_own * sin_more;
        let turned = 2.0 * cos_lat * sin_half * sin_half;
        let (x, y) = (2.0 * cos_lat * sin_half * cos_half, sin_more + sin_own * turned);
        let sin = (x * x + y * y).sqrt();
        let stretch = if sin > 0.0 { sin.atan2(cos_more - cos_own * turned) / sin } else { 1.0 };
        [x * stretch, y * stretch]
    }

    /// What may be added to the place's longitude and latitude within an angle of it.
    pub fn reach(&self, angle: f64) -> Intervals {
        let (degrees, lat) = (angle.to_degrees(), self.place[1]);
        let round_a_pole = degrees >= 90.0 - lat.abs();
        let lon = if round_a_pole {
            180.0
        } else {
            (angle.sin() / self.north[2]).min(1.0).asin().to_degrees()
        };
        [[-lon, lon], [(-degrees).max(-90.0 - lat), degrees.min(90.0 - lat)]]
    }
}
