//! Two components of different objects: how far apart they may be, and how much they overlap.
//!
//! This file chooses by the space. `line` serves one dimension, `surface` the plane and the sphere,
//! and `solid` three dimensions.

mod centres;
mod line;
mod marginal;
mod solid;
mod surface;

use std::marker::PhantomData;

use self::line::LinePair;
use self::solid::SolidPair;
use self::surface::SurfacePair;
use super::Component;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::Space;

/// Two independent components in one space, under `l2`. It is cheap to make, and no result depends
/// on which of the two comes first.
pub(crate) struct ComponentPair<'a> {
    in_space: PairInSpace,
    components: PhantomData<Component<'a>>,
}

enum PairInSpace {
    Line(LinePair),
    Surface(SurfacePair),
    Solid(SolidPair),
}

impl<'a> ComponentPair<'a> {
    /// Whether pairs can be made in a space.
    pub fn is_integrable(space: Space) -> bool {
        matches!(space, Space::Flat(1..=3) | Space::Sphere)
    }

    /// The space must be integrable.
    #[inline]
    pub fn new(space: Space, a: Component<'a>, b: Component<'a>) -> ComponentPair<'a> {
        let in_space = match space {
            Space::Flat(1) => PairInSpace::Line(LinePair::new(a, b)),
            Space::Flat(3) => PairInSpace::Solid(SolidPair::new(a, b)),
            _ => PairInSpace::Surface(SurfacePair::new(space, a, b)),
        };
        ComponentPair { in_space, components: PhantomData }
    }

    /// The distance of the centres. A box's centre is its middle.
    #[inline]
    pub fn centre_distance(&self) -> f64 {
        match &self.in_space {
            PairInSpace::Line(pair) => pair.centre_distance(),
            PairInSpace::Surface(pair) => pair.centre_distance(),
            PairInSpace::Solid(pair) => pair.centre_distance(),
        }
    }

    /// A low and a high bound on [`ComponentPair::chance_within`], which take no integral.
    #[inline]
    pub fn bounds_within(&self, distance: f64) -> [f64; 2] {
        match &self.in_space {
            PairInSpace::Line(pair) => pair.bounds_within(distance),
            PairInSpace::Surface(pair) => pair.bounds_within(distance),
            PairInSpace::Solid(pair) => pair.bounds_within(distance),
        }
    }

    /// The chance that the two are at most `distance` apart. It is exactly 0 if no two of their
    /// positions are, and exactly 1 if all are.
    #[inline]
    pub fn chance_within(&self, distance: f64, cancel: &CancelFlag) -> Result<f64> {
        match &self.in_space {
            PairInSpace::Line(pair) => Ok(pair.chance_within(distance)),
            PairInSpace::Surface(pair) => pair.chance_within(distance, cancel),
            PairInSpace::Solid(pair) => pair.chance_within(distance, cancel),
        }
    }

    /// The expected distance.
    pub fn mean_distance(&self, cancel: &CancelFlag) -> Result<f64> {
        match &self.in_space {
            PairInSpace::Line(pair) => Ok(pair.mean_distance()),
            PairInSpace::Surface(pair) => pair.mean_distance(cancel),
            PairInSpace::Solid(pair) => pair.mean_distance(cancel),
        }
    }

    /// The integral of the product of the two densities, which is infinite for two points at one
    /// place and the like. For two Gaussians it is the density of their summed covariance, out to
    /// the larger `truncate`.
    #[inline]
    pub fn overlap(&self, cancel: &CancelFlag) -> Result<f64> {
        match &self.in_space {
            PairInSpace::Line(pair) => Ok(pair.overlap()),
            PairInSpace::Surface(pair) => pair.overlap(cancel),
            PairInSpace::Solid(pair) => pair.overlap(cancel),
        }
    }
}
