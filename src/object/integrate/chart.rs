//! The surroundings of a disc or a Gaussian, in coordinates in which it ends at the unit circle.
//!
//! A chart starts from offsets in the file's own coordinates. On the sphere it serves only shapes
//! that are small beside their distance from the poles, for which series replace trigonometry.

use crate::geometry::{Intervals, Point, PointMap, cross, dot, polynomial, sphere};
use crate::object::Radial;
use crate::object::planar::PlanarShape;

/// The most radians of longitude that a shape may reach. The series are then right to 1e-9.
const MAX_LONGITUDE_REACH: f64 = 0.1;
/// How far, in standard units, a chord may deviate from a curved edge on the sphere.
pub(super) const MAX_DEVIATION: f64 = 2e-5;
/// A shape so thin that an edge across it takes more chords is better served by adaptive steps.
const MAX_STEPS: f64 = 256.0;
/// Keeps the surroundings clear of the shape, whatever the rounding.
const MARGIN: f64 = 1e-3;

/// sin(x) / x, (1 - cos(x)) / x² and asin(x) / x, in powers of x².
const SINE_SERIES: [f64; 3] = [1.0, -1.0 / 6.0, 1.0 / 120.0];
const VERSINE_SERIES: [f64; 3] = [0.5, -1.0 / 24.0, 1.0 / 720.0];
const ARCSINE_SERIES: [f64; 4] = [1.0, 1.0 / 6.0, 3.0 / 40.0, 15.0 / 336.0];

/// A linear map that keeps the y axis and the sense of rotation.
#[derive(Clone, Copy)]
pub(super) struct Shear {
    x_by_x: f64,
    y_by_x: f64,
    y_by_y: f64,
}

impl Shear {
    fn scaling([x_by_x, y_by_y]: Point) -> Shear {
        Shear { x_by_x, y_by_x: 0.0, y_by_y }
    }

    /// The map that takes a shape to the unit disc.
    #[inline]
    fn standardizing(shape: &PlanarShape) -> Shear {
        if shape.scales[0] == shape.scales[1] {
            return Shear::scaling([1.0 / shape.reach(); 2]);
        }
        // Standard coordinates, turned so that the first depends on x alone.
        let gradient = shape.standardize_normal([1.0, 0.0]);
        let x_by_x = 1.0 / (dot(gradient, gradient).sqrt() * shape.standard_radius());
        let second = |offset: Point| cross(gradient, shape.standardize(offset)) * x_by_x;
        Shear { x_by_x, y_by_x: second([1.0, 0.0]), y_by_y: second([0.0, 1.0]) }
    }

    /// This map after one that multiplies each axis by a factor.
    fn after_scaling(self, [x, y]: Point) -> Shear {
        Shear { x_by_x: self.x_by_x * x, y_by_x: self.y_by_x * x, y_by_y: self.y_by_y * y }
    }
}

impl PointMap for Shear {
    #[inline(always)]
    fn apply(&self, [x, y]: Point) -> Point {
        [self.x_by_x * x, self.y_by_x * x + self.y_by_y * y]
    }
}

pub(super) struct Chart {
    pub radial: Radial,
    /// From offsets to the unit disc: exactly in the plane, and nearly on the sphere.
    pub linear: Shear,
    /// The most that it lengthens any offset.
    pub stretch: f64,
    /// Half the sides of a box of offsets around the shape.
    pub half_sides: Point,
    pub curved: Option<CurvedChart>,
}

/// On the sphere, edges are first cut at a circle around the shape. What lies within it is then
/// projected in steps that are short enough to count as straight.
pub(super) struct CurvedChart {
    /// From offsets in degrees to coordinates in which that circle is the unit circle.
    pub to_surroundings: Shear,
    /// The steps to a unit of those.
    pub steps_per_unit: f64,
    /// The most that [`Chart::linear`] is wrong by within the shape.
    pub distortion: f64,
    /// The radians of longitude and latitude to a unit of the surroundings.
    radians: Point,
    sin_lat: f64,
    cos_lat: f64,
    from_tangent_plane: Shear,
}

impl Chart {
    /// `None` for a box.
    #[inline]
    pub fn flat(shape: &PlanarShape) -> Option<Chart> {
        let radial = shape.radial?;
        Some(Chart {
            radial,
            linear: Shear::standardizing(shape),
            stretch: 1.0 / (shape.smaller_scale() * radial.cutoff),
            half_sides: shape.sides().map(|[_, high]| high * (1.0 + MARGIN)),
            curved: None,
        })
    }

    /// For a shape in metres. `None` if it is too large, too thin or too near a pole.
    #[inline]
    pub fn spherical(shape: &PlanarShape, lat: f64) -> Option<Chart> {
        let radial = shape.radial?;
        let shape = shape.in_radians();
        let (sin_lat, cos_lat) = sphere::sin_cos(lat);
        let reach = shape.reach();
        if reach > MAX_LONGITUDE_REACH * cos_lat {
            return None;
        }
        let secant = 1.0 / cos_lat;
        let lon_reach = reach * secant;
        // Upper bounds: how far longitude and latitude are from the tangent plane, as a share of the
        // reach, and the curvature there of an edge that is straight in them.
        let distortion = lon_reach * (sin_lat.abs() + lon_reach);
        let curvature = (1.25 * sin_lat.abs() + 2.5 * reach) * secant;
        let radius = reach * (1.0 + distortion + MARGIN);
        // A step of length s deviates by s² / 8 times the curvature.
        let allowed = 8.0 * MAX_DEVIATION * shape.smaller_scale();
        let steps_per_unit = radius * (curvature / allowed).sqrt();
        if 2.0 * steps_per_unit > MAX_STEPS {
            return None;
        }

        let degree = 1f64.to_radians();
        let radians = [radius * secant, radius];
        let from_tangent_plane = Shear::standardizing(&shape);
        let stretch = 1.0 / (shape.smaller_scale() * radial.cutoff);
        let curved = CurvedChart {
            to_surroundings: Shear::scaling([degree * cos_lat / radius, degree / radius]),
            steps_per_unit,
            distortion: distortion * reach * stretch,
            radians,
            sin_lat,
            cos_lat,
            from_tangent_plane,
        };
        Some(Chart {
            radial,
            linear: from_tangent_plane.after_scaling([degree * cos_lat, degree]),
            stretch: stretch * degree,
            half_sides: radians.map(f64::to_degrees),
            curved: Some(curved),
        })
    }

    /// A box around the shape, if it lies at `centre`.
    #[inline]
    pub fn sides_at(&self, centre: Point) -> Intervals {
        [0, 1].map(|axis| {
            let half = self.half_sides[axis];
            [(centre[axis] - half).next_down(), (centre[axis] + half).next_up()]
        })
    }
}

/// From the surroundings to the unit disc, as [`TangentPlane::project_offset`] does it.
///
/// [`TangentPlane::project_offset`]: crate::geometry::TangentPlane::project_offset
impl PointMap for CurvedChart {
    #[inline(always)]
    fn apply(&self, point: Point) -> Point {
        let (sin_lon, versine_lon) = sine_and_versine(point[0] * self.radians[0]);
        let (sin_lat, versine_lat) = sine_and_versine(point[1] * self.radians[1]);
        let cos_point_lat = self.cos_lat * (1.0 - versine_lat) - self.sin_lat * sin_lat;
        let x = cos_point_lat * sin_lon;
        let y = sin_lat + self.sin_lat * cos_point_lat * versine_lon;
        let stretch = polynomial(&ARCSINE_SERIES, x * x + y * y);
        self.from_tangent_plane.apply([x * stretch, y * stretch])
    }
}

#[inline(always)]
fn sine_and_versine(angle: f64) -> (f64, f64) {
    let square = angle * angle;
    (angle * polynomial(&SINE_SERIES, square), square * polynomial(&VERSINE_SERIES, square))
}
