//! Two shapes, and where they lie.

use std::f64::consts::PI;

use super::shape::{SurfaceShape, direction_of, length, turned_back};
use crate::geometry::Point;

/// The edge of a circle this many times as large as both shapes is straight to rounding.
const STRAIGHT_RATIO: f64 = 1e8;
/// A shape this much smaller than the other one changes no result.
const POINT_RATIO: f64 = 1e-13;

/// On the sphere the x axis follows the great circle from the small shape to the large one, and
/// each shape's direction is measured from that circle where the shape lies.
///
/// The shapes may change places, since turning everything half way round leaves each as it was.
#[derive(Clone, Copy, Debug)]
pub(super) struct PairLayout {
    /// The shape of the lesser reach.
    pub small: SurfaceShape,
    pub large: SurfaceShape,
    /// From the centre of one to that of the other.
    pub offset: Point,
    /// The length of `offset`.
    pub separation: f64,
}

impl PairLayout {
    /// How far the distance of two positions can differ from that of the centres.
    #[inline]
    pub fn reach(&self) -> f64 {
        self.small.reach + self.large.reach
    }

    #[inline]
    pub fn is_round(&self) -> bool {
        self.small.is_round() && self.large.is_round()
    }

    #[inline]
    pub fn is_whole_gaussian(&self) -> bool {
        self.small.is_whole_gaussian() && self.large.is_whole_gaussian()
    }

    /// The radius around its centre that holds most of either shape.
    #[inline]
    pub fn bulk_radius(&self) -> f64 {
        /// Six sevenths of a Gaussian lie within this many deviations.
        const BULK_DEVIATIONS: f64 = 2.0;
        let bulk = |shape: &SurfaceShape| shape.reach.min(BULK_DEVIATIONS * shape.along);
        bulk(&self.small).max(bulk(&self.large))
    }

    /// A factor that brings the reach near 1, so that products of lengths cannot underflow. It is a
    /// power of two, which rounds nothing: shapes that just touch still do.
    pub fn unit_factor(&self) -> f64 {
        libm::scalbn(1.0, -libm::ilogb(self.reach()))
    }

    pub fn scaled(&self, factor: f64) -> PairLayout {
        let is_negligible = self.small.reach < POINT_RATIO * self.large.reach;
        PairLayout {
            small: if is_negligible { SurfaceShape::POINT } else { self.small.scaled(factor) },
            large: self.large.scaled(factor),
            offset: self.offset.map(|coordinate| coordinate * factor),
            separation: self.separation * factor,
        }
    }

    /// The same shapes, moved along the line of their centres.
    pub fn with_separation(&self, separation: f64) -> PairLayout {
        let offset = direction_of(self.offset).map(|coordinate| coordinate * separation);
        PairLayout { offset, separation, ..*self }
    }

    /// On a sphere of some radius: with the antipodes of the large shape in its place. They form
    /// its mirror image, and turn each distance into what it lacks to half a turn.
    pub fn with_antipodes(&self, radius: f64) -> PairLayout {
        let mut mirrored = self.with_separation((PI * radius - self.separation).max(0.0));
        mirrored.large.direction[1] = -mirrored.large.direction[1];
        mirrored
    }

    /// The largest distance at which the shapes' positions keep enough digits.
    pub fn greatest_resolved_distance(&self) -> f64 {
        STRAIGHT_RATIO * self.reach()
    }

    /// For two Gaussians, or a point and a Gaussian: the Gaussian of their summed covariance, by
    /// which they would differ if neither were cut.
    #[inline]
    pub fn summed_gaussian(&self, cutoff: f64) -> SurfaceShape {
        if self.is_round() {
            let sigma = length([self.small.along, self.large.along]);
            return SurfaceShape::gaussian([1.0, 0.0], sigma, sigma, cutoff);
        }
        // The variances, in a unit that keeps their products from underflowing.
        let unit = self.small.along.max(self.large.along);
        let small_along = (self.small.along / unit).powi(2);
        let small_across = (self.small.across / unit).powi(2);
        let large_along = (self.large.along / unit).powi(2);
        let large_across = (self.large.across / unit).powi(2);

        // The covariance matrix in the axes of the large one.
        let [cos, sin] = turned_back(self.small.direction, self.large.direction);
        let xx = large_along + small_along * cos * cos + small_across * sin * sin;
        let yy = large_across + small_along * sin * sin + small_across * cos * cos;
        let xy = (small_along - small_across) * cos * sin;
        // As a sum of positive terms, since a difference would lose a thin ellipse's width.
        let determinant = large_along * large_across
            + small_along * small_across
            + (large_along * small_across + large_across * small_along) * cos * cos
            + (large_along * small_along + large_across * small_across) * sin * sin;

        let half_difference = (xx - yy) / 2.0;
        let half_gap = length([half_difference, xy]);
        let major = (xx.midpoint(yy) + half_gap).sqrt();
        let minor = (determinant.sqrt() / major).min(major);
        let eigenvector = if half_difference >= 0.0 {
            [half_gap + half_difference, xy]
        } else {
            [xy, half_gap - half_difference]
        };
        let direction = self.large.vector_at(direction_of(eigenvector));
        SurfaceShape::gaussian(direction, major * unit, minor * unit, cutoff)
    }
}
