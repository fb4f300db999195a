//! Distances from a query's point.

use smallvec::SmallVec;

use super::Space;
use super::metric::Metric;
use super::resolved::ResolvedRegion;
use super::sphere::{self, RADIUS};
use crate::error::{Error, Result};
use crate::limits::check_coordinate;

pub(crate) struct DistanceProbe {
    position: SmallVec<[f64; 3]>,
    /// The position in the indexes' axes.
    embedded: SmallVec<[f64; 3]>,
    pub metric: Metric,
    pub space: Space,
}

impl DistanceProbe {
    pub fn new(position: &[f64], metric: Metric, space: Space) -> Result<DistanceProbe> {
        for &value in position {
            check_coordinate(value).map_err(Error::argument)?;
        }
        metric.check(space)?;
        space.check(position)?;
        Ok(DistanceProbe {
            position: position.into(),
            embedded: space.embed(position),
            metric,
            space,
        })
    }

    pub fn position(&self) -> &[f64] {
        &self.position
    }

    #[inline]
    pub fn distance(&self, position: &[f64]) -> f64 {
        let origin = &self.position;
        let length = match self.space {
            Space::Sphere => {
                sphere::chord_between([origin[0], origin[1]], [position[0], position[1]])
            }
            Space::Flat(_) => {
                let differences = origin.iter().zip(position).map(|(from, to)| to - from);
                self.metric.length(differences)
            }
        };
        self.space.distance(length)
    }

    /// The least and the greatest distance of a box in the indexes' axes. They bound what
    /// [`DistanceProbe::distance`] gives for its points: in flat space because rounding is
    /// monotonic.
    #[inline]
    pub fn reach(&self, side: impl Fn(usize) -> [f64; 2]) -> [f64; 2] {
        let mut nearest = 0.0;
        let mut farthest = 0.0;
        for (axis, origin) in self.embedded.iter().enumerate() {
            let [low, high] = side(axis);
            nearest = self.metric.add(nearest, (low - origin).max(origin - high).max(0.0));
            farthest = self.metric.add(farthest, (origin - low).max(high - origin));
        }
        // On the sphere, boxes hold rounded unit vectors while distances come from the angles.
        let margin = if self.space == Space::Sphere { 2.0 * sphere::ROUNDING } else { 0.0 };
        let shortest = (self.metric.root(nearest) - margin).max(0.0);
        let longest = self.metric.root(farthest) + margin;
        [self.space.distance(shortest), self.space.distance(longest)]
    }

    /// The region within a distance of the point.
    pub fn ball(&self, radius: f64) -> ResolvedRegion {
        ResolvedRegion::ball(&self.position, radius, self.metric, self.space)
    }
}

impl Space {
    /// A position in the indexes' axes.
    #[inline]
    pub(crate) fn embed(self, position: &[f64]) -> SmallVec<[f64; 3]> {
        match self {
            Space::Flat(_) => SmallVec::from_slice(position),
            Space::Sphere => sphere::unit([position[0], position[1]]).into(),
        }
    }

    /// The distance that a length in the indexes' axes stands for.
    #[inline]
    pub(crate) fn distance(self, length: f64) -> f64 {
        if self == Space::Sphere { RADIUS * sphere::angle(length) } else { length }
    }

    /// The inverse of [`Space::distance`], with a margin for rounding.
    pub(crate) fn length(self, distance: f64) -> f64 {
        if self == Space::Sphere { sphere::covering_chord(distance / RADIUS) } else { distance }
    }
}
