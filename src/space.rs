//! Where positions lie.

use std::fmt;

/// The space that a file's objects lie in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Space {
    /// Flat space of 1 to 128 dimensions.
    Flat(usize),
    /// A sphere of the Earth's mean radius, 6,371,008.8 m. A position is a longitude and a
    /// latitude in degrees, and every distance is in metres along a great circle.
    Sphere,
}

impl Space {
    /// The radius of [`Space::Sphere`], in metres.
    pub const SPHERE_RADIUS: f64 = 6_371_008.8;

    /// How many coordinates a position has.
    pub fn dimensions(self) -> usize {
        match self {
            Space::Flat(dimensions) => dimensions,
            Space::Sphere => 2,
        }
    }

    /// How many axes the indexes' boxes have. The sphere is indexed by unit vectors, so its poles
    /// and longitude 180 are places like any other.
    pub(crate) fn axes(self) -> usize {
        match self {
            Space::Flat(dimensions) => dimensions,
            Space::Sphere => 3,
        }
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Space::Flat(1) => f.write_str("1 flat dimension"),
            Space::Flat(dimensions) => write!(f, "{dimensions} flat dimensions"),
            Space::Sphere => f.write_str("longitude and latitude"),
        }
    }
}
