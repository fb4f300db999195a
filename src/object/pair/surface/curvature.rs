//! What the integrals need to know about the surface that they run on.

use super::piecewise::Breakpoints;
use super::shape::SurfaceShape;
use super::{in_cap, in_disc};
use crate::geometry::Point;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curvature {
    Flat,
    /// The unit sphere. Offsets lie in the azimuthal equidistant plane around a shape's centre.
    Spherical,
}

impl Curvature {
    /// The share of a shape within `radius` of the place at an offset from its centre.
    #[inline]
    pub fn share_within(
        self,
        shape: &SurfaceShape,
        place: Point,
        radius: f64,
        tolerance: f64,
    ) -> f64 {
        match self {
            Curvature::Flat => in_disc::share(shape, place, radius, tolerance),
            Curvature::Spherical => in_cap::share(shape, place, radius, tolerance),
        }
    }

    /// The radii at which that share has a kink.
    pub fn critical_radii(self, shape: &SurfaceShape, place: Point) -> Breakpoints {
        match self {
            Curvature::Flat => in_disc::critical_radii(shape, place),
            Curvature::Spherical => in_cap::critical_radii(shape, place),
        }
    }

    /// A circle's circumference, over 2π.
    #[inline]
    pub fn sin(self, radius: f64) -> f64 {
        match self {
            Curvature::Flat => radius,
            Curvature::Spherical => radius.sin(),
        }
    }

    /// The inverse of [`Curvature::sin`].
    #[inline]
    pub fn asin(self, value: f64) -> f64 {
        match self {
            Curvature::Flat => value,
            Curvature::Spherical => value.min(1.0).asin(),
        }
    }
}
