//! Pairs of components in the plane and on the sphere.
//!
//! A pair becomes a `layout` of two `shape`s. On the sphere that follows the `geodesic` between the
//! centres, and `flatten` takes it into the plane while that is accurate enough. Then:
//!
//! - `bounds` and `support` say what is known of the chance without an integral;
//! - `chance` chooses the integral: `radii` if one shape is round, `boxes` for two boxes, and else
//!   `sweep`. They build on the share of one shape `in_disc` or `in_cap`;
//! - `mean` finds the expected distance, and `overlap` the integral of both densities.

mod bounds;
mod boxes;
mod chance;
mod curvature;
mod flatten;
mod geodesic;
mod in_cap;
mod in_disc;
mod layout;
mod mean;
mod normal;
mod overlap;
mod piecewise;
mod projection;
mod radii;
mod rim;
mod sampled;
mod shape;
mod support;
mod sweep;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;

use self::flatten::Flattened;
use self::layout::PairLayout;
use self::shape::{ShapeKind, SurfaceShape, length, turned_back};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::RADIUS;
use crate::geometry::{Point, Space};
use crate::object::Component;

pub(super) struct SurfacePair {
    /// On the sphere it is in metres.
    layout: PairLayout,
    is_on_sphere: bool,
    /// The larger `truncate`, if both are Gaussians.
    truncate: f64,
}

impl SurfacePair {
    #[inline]
    pub fn new(space: Space, a: Component<'_>, b: Component<'_>) -> SurfacePair {
        let a_placed = PlacedShape::of(a);
        let b_placed = PlacedShape::of(b);
        let [small, large] = if a_placed.comes_before(&b_placed) {
            [&a_placed, &b_placed]
        } else {
            [&b_placed, &a_placed]
        };
        let is_on_sphere = space == Space::Sphere;
        let layout = if is_on_sphere { small.on_sphere(large) } else { small.in_plane(large) };
        let truncate = match (a, b) {
            (Component::Gaussian { truncate: a, .. }, Component::Gaussian { truncate: b, .. }) => {
                a.max(b)
            }
            _ => 0.0,
        };
        SurfacePair { layout, is_on_sphere, truncate }
    }

    #[inline]
    pub fn centre_distance(&self) -> f64 {
        self.layout.separation
    }

    #[inline]
    pub fn bounds_within(&self, distance: f64) -> [f64; 2] {
        if let Some(chance) = self.certain_chance(distance) {
            return [chance, chance];
        }
        let error =
            if self.is_on_sphere { flatten::distance_error(&self.layout, RADIUS) } else { 0.0 };
        if error == f64::INFINITY {
            return [0.0, 1.0];
        }
        bounds::from_moments(&self.layout, [distance - error, distance + error])
    }

    #[inline]
    pub fn chance_within(&self, distance: f64, cancel: &CancelFlag) -> Result<f64> {
        if let Some(chance) = self.certain_chance(distance) {
            return Ok(chance);
        }
        let layout = &self.layout;
        let is_flat = !self.is_on_sphere || flatten::is_flat_as_it_is(layout, distance);
        if is_flat && layout.is_round() && layout.is_whole_gaussian() {
            // The commonest pair. The supports are discs, so they have had their say.
            let unit = 1.0 / length([layout.small.along, layout.large.along]);
            let chance = normal::share_in_disc(layout.separation * unit, distance * unit);
            return Ok(chance.clamp(chance::LEAST_CHANCE, 1.0));
        }
        let chance = if !self.is_on_sphere {
            chance::in_plane(layout, distance, cancel)
        } else if let Some(flat) = Flattened::new(layout, distance) {
            let chance = chance::in_plane(&flat.layout, flat.distance, cancel);
            if flat.is_complement { 1.0 - chance } else { chance }
        } else {
            chance::on_sphere(&layout.scaled(1.0 / RADIUS), distance / RADIUS, cancel)
        };
        cancel.check()?;
        Ok(chance)
    }

    /// 0 or 1, if the centres' distance and the two reaches decide it.
    #[inline]
    fn certain_chance(&self, distance: f64) -> Option<f64> {
        let gap = distance - self.layout.separation;
        let reach = self.layout.reach();
        if gap >= reach || (self.is_on_sphere && distance >= PI * RADIUS) {
            Some(1.0)
        } else if gap <= -reach || distance == 0.0 {
            Some(0.0)
        } else {
            None
        }
    }

    pub fn mean_distance(&self, cancel: &CancelFlag) -> Result<f64> {
        let mean = if self.layout.reach() == 0.0 {
            self.layout.separation
        } else if self.is_on_sphere {
            RADIUS * mean::on_sphere(&self.layout.scaled(1.0 / RADIUS), cancel)
        } else {
            mean::in_plane(&self.layout)
        };
        cancel.check()?;
        Ok(mean)
    }

    #[inline]
    pub fn overlap(&self, cancel: &CancelFlag) -> Result<f64> {
        let layout = &self.layout;
        if layout.small.kind == ShapeKind::Gaussian && layout.large.kind == ShapeKind::Gaussian {
            return Ok(layout.summed_gaussian(self.truncate).uncut_density(layout.offset));
        }
        let overlap = if self.is_on_sphere {
            overlap::on_sphere(&layout.scaled(1.0 / RADIUS), cancel) / (RADIUS * RADIUS)
        } else {
            overlap::in_plane(layout)
        };
        cancel.check()?;
        Ok(overlap)
    }
}

struct PlacedShape {
    shape: SurfaceShape,
    /// The centre, or a box's low corner.
    position: Point,
}

impl PlacedShape {
    #[inline]
    fn of(component: Component<'_>) -> PlacedShape {
        let position = component.position();
        PlacedShape { shape: SurfaceShape::of(component), position: [position[0], position[1]] }
    }

    /// An order by reach in which only equal shapes tie. So a pair is rounded alike either way
    /// round.
    #[inline]
    fn comes_before(&self, other: &PlacedShape) -> bool {
        if self.shape.reach != other.shape.reach {
            return self.shape.reach < other.shape.reach;
        }
        let key = |placed: &PlacedShape| {
            let SurfaceShape { kind, direction, along, across, cutoff, .. } = placed.shape;
            (placed.position, kind as u8, along, across, cutoff, direction)
        };
        key(self) < key(other)
    }

    #[inline]
    fn in_plane(&self, large: &PlacedShape) -> PairLayout {
        let to_centre = |shape: &SurfaceShape| match shape.kind {
            ShapeKind::Box => [shape.along, shape.across],
            _ => [0.0; 2],
        };
        let own = to_centre(&self.shape);
        let other = to_centre(&large.shape);
        // Positions are subtracted first, since a sum would round away the digits of a small box.
        let offset = [0, 1]
            .map(|axis| (large.position[axis] - self.position[axis]) + (other[axis] - own[axis]));
        PairLayout { small: self.shape, large: large.shape, offset, separation: length(offset) }
    }

    #[inline]
    fn on_sphere(&self, large: &PlacedShape) -> PairLayout {
        let angle = geodesic::angle_between(self.position, large.position);
        let separation = angle * RADIUS;
        let mut layout = PairLayout {
            small: self.shape,
            large: large.shape,
            offset: [separation, 0.0],
            separation,
        };
        if !layout.is_round() {
            let headings = geodesic::headings(self.position, large.position, angle);
            layout.small.direction = turned_back(layout.small.direction, headings.at_start);
            layout.large.direction = turned_back(layout.large.direction, headings.at_end);
        }
        layout
    }
}
