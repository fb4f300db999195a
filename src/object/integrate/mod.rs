//! The probability that a continuous component lies in a region.
//!
//! It is within 1e-6 in one and two flat dimensions, and within 1e-4 in three and on the sphere.
//! This file chooses the method:
//!
//! - `convex` for a ball or a box of flat space, which uses the others where it needs them;
//! - `axes` for a Gaussian with three sigmas, with `quadratic_form` for an L2 ball;
//! - `circles` where both the component and the region are round;
//! - `contour` for a disc or a Gaussian that has a `chart`, in polygons or a corridor;
//! - `rings` for other shapes in polygons, edge by edge;
//! - `rays` for other curved regions, which `cells` builds from circles and lines;
//! - `segments` for a component of no width, which may lie exactly on the region's edge.
//!
//! `bounds` can spare a query with a threshold the integral, and `boxes` serves a grid.

mod axes;
mod bounds;
mod boxes;
mod cells;
mod chart;
pub(super) mod circles;
mod contour;
mod convex;
mod disc;
mod distance;
pub(super) mod quadratic_form;
pub(super) mod quadrature;
mod rays;
mod rings;
mod segments;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;

pub(crate) use self::boxes::BoxIntegrator;
pub(crate) use self::distance::DistanceCdf;

use self::cells::Cell;
use self::chart::Chart;
use self::disc::GeneralisedDisc;
use self::rays::Surface;
use super::Component;
use super::pieces::MAX_EXACT_DIMENSIONS;
use super::planar::PlanarShape;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::{self, RADIUS, Vector};
use crate::geometry::{
    DistanceProbe, Metric, Point, PreparedRegion, Relation, ResolvedRegion, Space, TangentPlane,
};

/// A component that reaches further than this angle wraps around the sphere, or nearly. Its
/// tangent plane is then no map of the sphere, so it is sampled instead.
const MAX_MAPPED_ANGLE: f64 = 0.9 * PI;
/// Enough samples for such a component to be as accurate as an integral.
const WRAPPING_SAMPLES: usize = 300_000;
/// A share this close to 1 differs from it only by rounding, and must pass a threshold of 1.
const ROUNDING: f64 = 1e-12;
/// More than an edge that only touches a shape can seem to cut off it.
const FRINGE: f64 = 3e-5;

impl Component<'_> {
    /// The share of the component in a region, or `None` in more than three dimensions where no
    /// closed form is at hand.
    pub(crate) fn share_in(&self, region: &PreparedRegion, space: Space) -> Result<Option<f64>> {
        if let Component::Point(position) = self {
            let share = if region.contains(position) { 1.0 } else { 0.0 };
            return Ok(Some(share));
        }
        region.cancel.check()?;
        let by_contour = self.by_contour(region, space)?;
        // A filter decides by the box, so the box has the last word on what is nearly 0 or 1.
        if by_contour.is_some_and(|share| !is_on_fringe(share)) {
            return Ok(by_contour);
        }
        match region.relate(&self.bounds(space)) {
            Relation::Inside => return Ok(Some(1.0)),
            Relation::Outside => return Ok(Some(0.0)),
            Relation::Crossing if by_contour.is_some() => return Ok(by_contour),
            Relation::Crossing => {}
        }
        let share = self.cancellable_integral(&region.resolved, &region.cancel)?;
        if share.is_none() && space == Space::Sphere {
            // These samples stand for an integral, which does not depend on the object's id.
            return self.sampled_share("", region, space, WRAPPING_SAMPLES).map(Some);
        }
        Ok(share)
    }

    /// `None` if the component or the region is not of a kind that [`contour`] serves.
    #[inline]
    fn by_contour(&self, region: &PreparedRegion, space: Space) -> Result<Option<f64>> {
        if region.resolved.is_ball_or_box() {
            return Ok(None);
        }
        let Some(chart) = self.chart(space) else { return Ok(None) };
        let share = contour::share(&chart, self.centre(), &region.resolved, &region.cancel)?;
        // Whether a disc just touches a corridor's arc takes the arc itself to tell.
        let needs_arcs = chart.radial.has_hard_edge() && region.resolved.as_polygons().is_none();
        Ok(share.map(rounded).filter(|&share| !(needs_arcs && is_on_fringe(share))))
    }

    /// `None` unless it is a disc or a Gaussian with some width, and on the sphere a small one.
    #[inline]
    fn chart(&self, space: Space) -> Option<Chart> {
        let shape = self.planar_shape()?;
        if space == Space::Sphere {
            Chart::spherical(&shape, self.position()[1])
        } else if shape.as_axis_segment().is_none() {
            Chart::flat(&shape)
        } else {
            None
        }
    }

    /// For two dimensions.
    #[inline]
    fn centre(&self) -> Point {
        let position = self.position();
        [position[0], position[1]]
    }

    /// The least and greatest distance of a continuous component from a point, or looser bounds.
    /// `None` if its distribution of distances cannot be integrated.
    pub(crate) fn distances(&self, probe: &DistanceProbe) -> Option<[f64; 2]> {
        let planar_shape = self.planar_shape();
        let wraps = probe.space == Space::Sphere
            && planar_shape.is_some_and(|shape| shape.reach() > MAX_MAPPED_ANGLE * RADIUS);
        if wraps || self.position().len() > MAX_EXACT_DIMENSIONS {
            return None;
        }
        let bounds = self.bounds(probe.space);
        let [nearest, farthest] = probe.reach(|axis| bounds.side(axis));
        if let Some(shape) = self.ellipsoid_shape()
            && probe.metric == Metric::L2
        {
            let centre = self.position();
            let offset = [0, 1, 2].map(|axis| probe.position()[axis] - centre[axis]);
            return Some([shape.min_distance(offset), shape.max_distance(offset)]);
        }
        let reach = match planar_shape {
            Some(shape) => Some(shape.reach()),
            None => self.round_shape().map(|shape| shape.reach()),
        };
        match reach {
            // The ball around the component may give closer bounds than its box.
            Some(reach) if probe.metric == Metric::L2 => {
                let to_centre = probe.distance(self.position());
                Some([nearest.max(to_centre - reach), farthest.min(to_centre + reach)])
            }
            _ => Some([nearest, farthest]),
        }
    }

    /// The share of `count` samples that lies in a region. `id` is that of the component's object.
    pub(crate) fn sampled_share(
        &self,
        id: &str,
        region: &PreparedRegion,
        space: Space,
        count: usize,
    ) -> Result<f64> {
        let mut inside: usize = 0;
        self.samples(id, space, count, &region.cancel, |position| {
            if region.contains(position) {
                inside += 1;
            }
        })?;
        Ok(inside as f64 / count as f64)
    }

    /// The share of a continuous component in a ball, a box or a cap, which never takes long.
    pub(crate) fn integral(&self, region: &ResolvedRegion) -> Option<f64> {
        self.cancellable_integral(region, CancelFlag::never()).unwrap_or(None)
    }

    /// The share of a continuous component in any region, or `None` if it has to be sampled.
    fn cancellable_integral(
        &self,
        region: &ResolvedRegion,
        cancel: &CancelFlag,
    ) -> Result<Option<f64>> {
        let share = match region {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) => convex::share(self, region),
            ResolvedRegion::Polygons(_) | ResolvedRegion::Corridor(..) => {
                Some(self.in_plane(region, cancel)?)
            }
            ResolvedRegion::Cap { .. }
            | ResolvedRegion::SphericalPolygons(_)
            | ResolvedRegion::SphericalCorridor(..) => self.on_sphere(region, cancel)?,
        };
        // The innermost loops just end early when the flag is set, and leave a wrong sum.
        cancel.check()?;
        Ok(share.map(rounded))
    }

    /// For polygons or a corridor in the plane.
    fn in_plane(&self, region: &ResolvedRegion, cancel: &CancelFlag) -> Result<f64> {
        let Some((centre, shape)) = self.centre_and_shape() else { return Ok(0.0) };
        if let Some(segment) = shape.as_axis_segment() {
            return Ok(segments::share(self, centre, segment, region, cancel));
        }
        match region {
            ResolvedRegion::Polygons(polygons) => rings::flat(&shape, centre, polygons, cancel),
            ResolvedRegion::Corridor(corridor, metric) => {
                let cells = cells::of_corridor(&shape, centre, corridor, *metric, cancel);
                Ok(rays::probability(&shape, &cells, Surface::Plane, cancel))
            }
            _ => Ok(0.0),
        }
    }

    /// For any continuous component in two dimensions, boxes included.
    fn centre_and_shape(&self) -> Option<(Point, PlanarShape)> {
        if let Component::Rectangle { low, high } = *self {
            let half_sides = [0, 1].map(|axis| (high[axis] - low[axis]) / 2.0);
            let centre = [0, 1].map(|axis| low[axis] + half_sides[axis]);
            return Some((centre, PlanarShape::rectangle(half_sides)));
        }
        Some((self.centre(), self.planar_shape()?))
    }

    /// `None` if the component wraps around the sphere.
    fn on_sphere(&self, region: &ResolvedRegion, cancel: &CancelFlag) -> Result<Option<f64>> {
        let shape = match self.planar_shape().map(PlanarShape::in_radians) {
            Some(shape) if shape.reach() <= MAX_MAPPED_ANGLE => shape,
            _ => return Ok(None),
        };
        let plane = TangentPlane::new(self.centre());
        let share = match region {
            ResolvedRegion::Cap { angle, .. } if *angle >= PI => 1.0,
            ResolvedRegion::Cap { centre, angle } => match self.round_shape() {
                Some(round) => {
                    let separation = angle_between(plane.up, *centre);
                    circles::spherical(round.radial, round.scale / RADIUS, separation, *angle)
                }
                None => {
                    let cap = Cell::of(GeneralisedDisc::cap(&plane, *centre, *angle));
                    rays::probability(&shape, &[cap], Surface::Sphere, cancel)
                }
            },
            ResolvedRegion::SphericalPolygons(polygons) => {
                rings::spherical(&shape, &plane, polygons, cancel)?
            }
            ResolvedRegion::SphericalCorridor(_, corridor) => {
                let cells = cells::of_spherical_corridor(&shape, &plane, corridor, cancel);
                rays::probability(&shape, &cells, Surface::Sphere, cancel)
            }
            _ => return Ok(None),
        };
        Ok(Some(share))
    }
}

/// Whether a share is nearly 0 or 1, but not exactly.
fn is_on_fringe(share: f64) -> bool {
    let from_either_end = share.min(1.0 - share);
    0.0 < from_either_end && from_either_end < FRINGE
}

fn rounded(share: f64) -> f64 {
    if share > 1.0 - ROUNDING { 1.0 } else { share.max(0.0) }
}

/// The angle between two unit vectors, in a form that keeps its digits when they are close.
fn angle_between(a: Vector, b: Vector) -> f64 {
    let sin = sphere::length(sphere::cross(a, sphere::minus(b, a)));
    sin.atan2(sphere::dot(a, b))
}
