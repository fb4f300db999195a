//! A flat map of the sphere around one place.
//!
//! Stored boxes come from [`TangentPlane::new`], which must round alike on every platform.

use super::plane::{Intervals, Point};
use super::sphere::{Vector, sin_cos};

/// The azimuthal equidistant projection around a place, in radians: x runs to the east and y to
/// the north. It keeps every distance and direction from that place.
pub(crate) struct TangentPlane {
    /// The longitude and latitude of the plane's origin.
    pub place: Point,
    /// The place's unit vector.
    pub up: Vector,
    pub east: Vector,
    pub north: Vector,
}

impl TangentPlane {
    pub fn new(place: Point) -> TangentPlane {
        let [lon, lat] = place;
        let (sin_lon, cos_lon) = sin_cos(lon);
        let (sin_lat, cos_lat) = sin_cos(lat);
        TangentPlane {
            place,
            up: [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
            east: [-sin_lon, cos_lon, 0.0],
            north: [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        }
    }

    /// The unit vector at a point of the plane.
    pub fn unproject(&self, [x, y]: Point) -> Vector {
        let angle = (x * x + y * y).sqrt();
        let (sin, cos) = libm::sincos(angle);
        let shrink = if angle > 0.0 { sin / angle } else { 1.0 };
        [0, 1, 2]
            .map(|axis| cos * self.up[axis] + shrink * (x * self.east[axis] + y * self.north[axis]))
    }

    /// The point of the plane for an offset in degrees from the place's longitude and latitude.
    /// Working from the offset lets a millimetre keep its digits.
    pub fn project_offset(&self, [lon_offset, lat_offset]: Point) -> Point {
        let (sin_half_lon, cos_half_lon) = (lon_offset.to_radians() / 2.0).sin_cos();
        let (sin_lat_offset, cos_lat_offset) = lat_offset.to_radians().sin_cos();
        let sin_place_lat = self.up[2];
        let cos_place_lat = self.north[2];
        let cos_lat = cos_place_lat * cos_lat_offset - sin_place_lat * sin_lat_offset;
        // How far the point is drawn towards the polar axis as it follows its parallel:
        // cos(lat) · (1 - cos(lon_offset)), in a form without cancellation.
        let inward = 2.0 * cos_lat * sin_half_lon * sin_half_lon;

        // The point's unit vector, along east, north and up.
        let x = 2.0 * cos_lat * sin_half_lon * cos_half_lon;
        let y = sin_lat_offset + sin_place_lat * inward;
        let up = cos_lat_offset - cos_place_lat * inward;

        // The length of (x, y) is the sine of the angle from the place, and must become the angle.
        let sin = (x * x + y * y).sqrt();
        let stretch = if sin > 0.0 { sin.atan2(up) / sin } else { 1.0 };
        [x * stretch, y * stretch]
    }

    /// The offsets in longitude and latitude that occur within an angle of the place.
    pub fn offsets_within(&self, angle: f64) -> Intervals {
        let [_, lat] = self.place;
        let degrees = angle.to_degrees();
        let holds_a_pole = degrees >= 90.0 - lat.abs();
        let lon_reach = if holds_a_pole {
            180.0
        } else {
            let cos_lat = self.north[2];
            (angle.sin() / cos_lat).min(1.0).asin().to_degrees()
        };
        [[-lon_reach, lon_reach], [(-degrees).max(-90.0 - lat), degrees.min(90.0 - lat)]]
    }
}
