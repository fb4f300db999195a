//! The parts that an object is made of.

use crate::geometry::{Space, sphere};
use crate::limits::{MAX_COORDINATE, check_coordinate};

/// The least length above zero. Squares of lengths must not underflow.
const MIN_LENGTH: f64 = 1e-100;
/// The range of a Gaussian's truncation, in standard deviations. Below it a Gaussian is all but
/// uniform, and above it nothing is left to cut off.
const MIN_TRUNCATE: f64 = 0.1;
const MAX_TRUNCATE: f64 = 100.0;

/// One place where an object may be, with how its probability is spread there.
///
/// On the sphere a position is a longitude and a latitude, lengths are metres, and a ball or a
/// Gaussian lies in the azimuthal equidistant plane around its centre, with y to the north.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Component<'a> {
    /// Exactly this position.
    Point(&'a [f64]),
    /// Anywhere in a ball (a disc in two dimensions), evenly.
    Ball {
        /// The ball's centre.
        centre: &'a [f64],
        /// Its radius.
        radius: f64,
    },
    /// Anywhere in a box, evenly. Several make a histogram. The sphere has none.
    Rectangle {
        /// The corner with the least coordinates.
        low: &'a [f64],
        /// The opposite corner.
        high: &'a [f64],
    },
    /// A Gaussian, cut off and renormalised.
    Gaussian {
        /// Its mean.
        centre: &'a [f64],
        /// Its size and shape.
        spread: Spread,
        /// The Mahalanobis distance at which it is cut, from 0.1 to 100.
        truncate: f64,
    },
}

/// The size and shape of a Gaussian. Each length is one standard deviation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Spread {
    /// The same in all directions, in any dimension.
    Round(f64),
    /// Along the axes of the plane.
    Correlated {
        /// The standard deviation along x.
        sigma_x: f64,
        /// The standard deviation along y.
        sigma_y: f64,
        /// The correlation of x and y, from -1 to 1.
        corr: f64,
    },
    /// Along the axes of an ellipse in the plane.
    Ellipse {
        /// The standard deviation along the ellipse's long axis.
        semi_major: f64,
        /// The standard deviation across it.
        semi_minor: f64,
        /// The long axis's direction, in degrees clockwise from +y.
        angle: f64,
    },
    /// Along the three axes of space, independently. Any of them may be 0.
    ///
    /// A file that holds one has format version 2.
    Axes {
        /// The standard deviation along x.
        sigma_x: f64,
        /// The standard deviation along y.
        sigma_y: f64,
        /// The standard deviation along z.
        sigma_z: f64,
    },
}

impl<'a> Component<'a> {
    /// Where a Gaussian is cut unless something else is asked for.
    pub const DEFAULT_TRUNCATE: f64 = 5.0;

    /// A round Gaussian, cut at [`Component::DEFAULT_TRUNCATE`].
    pub fn gaussian(centre: &'a [f64], sigma: f64) -> Component<'a> {
        Component::Gaussian {
            centre,
            spread: Spread::Round(sigma),
            truncate: Self::DEFAULT_TRUNCATE,
        }
    }

    /// The point, the centre, or a rectangle's low corner.
    pub fn position(&self) -> &'a [f64] {
        match *self {
            Component::Point(position) => position,
            Component::Ball { centre, .. } | Component::Gaussian { centre, .. } => centre,
            Component::Rectangle { low, .. } => low,
        }
    }

    /// A point, if the component has no size.
    pub(crate) fn simplified(self) -> Component<'a> {
        match self {
            Component::Rectangle { low, high } if low == high => Component::Point(low),
            Component::Ball { centre, radius: 0.0 } => Component::Point(centre),
            Component::Gaussian { centre, spread, .. } if spread.is_zero() => {
                Component::Point(centre)
            }
            other => other,
        }
    }

    /// What is wrong with the component, if anything.
    pub(crate) fn check(&self, space: Space) -> Result<(), String> {
        let position = self.position();
        for &value in position {
            check_coordinate(value)?;
        }
        if space == Space::Sphere {
            sphere::check([position[0], position[1]])?;
        }
        match *self {
            Component::Point(_) => Ok(()),
            Component::Ball { radius, .. } => check_length("radius", radius),
            Component::Rectangle { .. } if space == Space::Sphere => {
                Err("a box cannot lie on the sphere; use a disc or a Gaussian".to_owned())
            }
            Component::Rectangle { low, high } => {
                for (&low, &high) in low.iter().zip(high) {
                    check_coordinate(high)?;
                    if low > high {
                        return Err(format!("a box runs from {low} down to {high}"));
                    }
                }
                Ok(())
            }
            Component::Gaussian { spread, truncate, .. } => {
                check_truncate(truncate)?;
                spread.check(position.len())
            }
        }
    }
}

impl Spread {
    /// At least the standard deviation in any direction.
    pub(crate) fn sigma_bound(self) -> f64 {
        match self {
            Spread::Round(sigma) => sigma,
            Spread::Correlated { sigma_x, sigma_y, .. } => sigma_x.hypot(sigma_y),
            Spread::Ellipse { semi_major, semi_minor, .. } => semi_major.max(semi_minor),
            Spread::Axes { sigma_x, sigma_y, sigma_z } => sigma_x.max(sigma_y).max(sigma_z),
        }
    }

    fn is_zero(self) -> bool {
        match self {
            Spread::Round(sigma) => sigma == 0.0,
            Spread::Correlated { sigma_x, sigma_y, .. } => sigma_x == 0.0 && sigma_y == 0.0,
            Spread::Ellipse { semi_major, semi_minor, .. } => {
                semi_major == 0.0 && semi_minor == 0.0
            }
            Spread::Axes { sigma_x, sigma_y, sigma_z } => [sigma_x, sigma_y, sigma_z] == [0.0; 3],
        }
    }

    fn check(self, dimensions: usize) -> Result<(), String> {
        match self {
            Spread::Round(sigma) => check_length("sigma", sigma),
            Spread::Axes { .. } if dimensions != 3 => {
                Err("only a Gaussian in three dimensions can have sigma_z; use sigma, \
                     or in two dimensions sigma_x and sigma_y"
                    .to_owned())
            }
            Spread::Axes { sigma_x, sigma_y, sigma_z } => {
                check_length("sigma", sigma_x)?;
                check_length("sigma", sigma_y)?;
                check_length("sigma", sigma_z)
            }
            _ if dimensions != 2 => {
                Err("only a Gaussian in two dimensions can have two axes; use sigma, \
                     or in three dimensions sigma_x, sigma_y and sigma_z"
                    .to_owned())
            }
            Spread::Correlated { corr, .. } if !(-1.0..=1.0).contains(&corr) => {
                Err(format!("the correlation is {corr}; it must be from -1 to 1"))
            }
            Spread::Correlated { sigma_x, sigma_y, .. } => {
                check_length("sigma", sigma_x)?;
                check_length("sigma", sigma_y)
            }
            Spread::Ellipse { angle, .. } if !angle.is_finite() => {
                Err(format!("the angle is {angle}; it must be finite"))
            }
            Spread::Ellipse { semi_major, semi_minor, .. } => {
                check_length("axis", semi_major)?;
                check_length("axis", semi_minor)
            }
        }
    }
}

pub(crate) fn check_truncate(truncate: f64) -> Result<(), String> {
    if (MIN_TRUNCATE..=MAX_TRUNCATE).contains(&truncate) {
        return Ok(());
    }
    Err(format!("a Gaussian is truncated at {truncate}; it must be from 0.1 to 100"))
}

fn check_length(name: &str, value: f64) -> Result<(), String> {
    if value == 0.0 || (MIN_LENGTH..=MAX_COORDINATE).contains(&value) {
        return Ok(());
    }
    Err(format!("the {name} is {value:?}; it must be 0, or from 1e-100 to 1e15"))
}
