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
    point: SmallVec<[f64; 3]>,
    pub metric: Metric,
    pub space: Space,
}

impl DistanceProbe {
    pub fn new(position: &[f64], metric: Metric, space: Space) -> Result<DistanceProbe> {
        position.iter().try_for_each(|&value| check_coordinate(value)).map_err(Error::argument)?;
        metric.check(space).and_then(|()| space.check(position))?;
        Ok(DistanceProbe { position: position.into(), point: space.embed(position), metric, space })
    }

    #[inline]
    pub fn distance(&self, position: &[f64]) -> f64 {
        let own = &self.position;
        self.space.distance(match self.space {
            Space::Sphere => sphere::chord_between([own[0], own[1]], [position[0], position[1]]),
            Space::Flat(_) => {
                self.metric.length(own.iter().zip(position).map(|(own, other)| other - own))
            }
        })
    }

    /// The least and the greatest distance of a box in the indexes' axes. They bound what
    /// [`DistanceProbe::distance`] gives for its points: in flat space because rounding is monotonic.
    #[inline]
    pub fn reach(&self, side: impl Fn(usize) -> [f64; 2]) -> [f64; 2] {
        let (mut least, mut most) = (0.0, 0.0);
        for (axis, own) in self.point.iter().enumerate() {
            let [low, high] = side(axis);
            least = self.metric.add(least, (low - own).max(own - high).max(0.0));
            most = self.metric.add(most, (own - low).max(high - own));
        }
        let room = if self.space == Space::Sphere { 2.0 * sphere::ROUNDING } else { 0.0 };
        [(self.metric.root(least) - room).max(0.0), self.metric.root(most) + room]
            .map(|length| self.space.distance(length))
    }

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

    /// The inverse of [`Space::distance`], with room for rounding.
    pub(crate) fn length(self, distance: f64) -> f64 {
        if self == Space::Sphere { sphere::reach(distance / RADIUS) } else { distance }
    }
}
