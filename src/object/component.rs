//! The parts that an object is made of, and the rows of numbers that they are kept as.

use crate::geometry::{Space, sphere};
use crate::limits::{MAX_COORDINATE, check_coordinate};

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
            Component::Point(at)
            | Component::Ball { centre: at, .. }
            | Component::Gaussian { centre: at, .. }
            | Component::Rectangle { low: at, .. } => at,
        }
    }

    /// A point, if the component has no size.
    pub(crate) fn simplified(self) -> Component<'a> {
        match self {
            Component::Rectangle { low, high } if low == high => Component::Point(low),
            Component::Ball { centre, radius: 0.0 }
            | Component::Gaussian {
                centre,
                spread:
                    Spread::Round(0.0)
                    | Spread::Correlated { sigma_x: 0.0, sigma_y: 0.0, .. }
                    | Spread::Ellipse { semi_major: 0.0, semi_minor: 0.0, .. },
                ..
            } => Component::Point(centre),
            other => other,
        }
    }

    /// What is wrong with the component, if anything.
    pub(crate) fn check(&self, space: Space) -> Result<(), String> {
        let position = self.position();
        position.iter().try_for_each(|&value| check_coordinate(value))?;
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
                low.iter().zip(high).try_for_each(|(&low, &high)| {
                    check_coordinate(high)?;
                    (low <= high)
                        .then_some(())
                        .ok_or_else(|| format!("a box runs from {low} down to {high}"))
                })
            }
            Component::Gaussian { spread, truncate, .. } => {
                check_truncate(truncate).and_then(|()| spread.check(position.len()))
            }
        }
    }

    pub(crate) fn form(&self) -> Form {
        match self {
            Component::Point(_) => Form::Points,
            Component::Ball { .. } => Form::Balls,
            Component::Rectangle { .. } => Form::Rectangles,
            Component::Gaussian { spread: Spread::Round(_), .. } => Form::Round,
            Component::Gaussian { spread: Spread::Correlated { .. }, .. } => Form::Correlated,
            Component::Gaussian { spread: Spread::Ellipse { .. }, .. } => Form::Ellipses,
        }
    }

    /// Appends the component's row in its own form, or in the mixed one.
    pub(crate) fn write(&self, form: Form, row: &mut Vec<f64>) {
        let end = row.len() + form.width(self.position().len());
        row.extend_from_slice(self.position());
        match *self {
            Component::Point(_) => {}
            Component::Ball { radius, .. } => row.push(radius),
            Component::Rectangle { high, .. } => row.extend_from_slice(high),
            Component::Gaussian { spread, truncate, .. } => match spread {
                Spread::Round(sigma) => row.extend([truncate, sigma]),
                Spread::Correlated { sigma_x, sigma_y, corr } => {
                    row.extend([truncate, sigma_x, sigma_y, corr])
                }
                Spread::Ellipse { semi_major, semi_minor, angle } => {
                    row.extend([truncate, semi_major, semi_minor, angle])
                }
            },
        }
        if form == Form::Mixed {
            row.resize(end - 1, 0.0);
            row.push(f64::from(self.form() as u8));
        }
    }
}

impl Spread {
    fn check(self, dimensions: usize) -> Result<(), String> {
        match self {
            Spread::Round(sigma) => check_length("sigma", sigma),
            _ if dimensions != 2 => {
                Err("only a Gaussian in two dimensions can have axes; use sigma".to_owned())
            }
            Spread::Correlated { corr, .. } if !(-1.0..=1.0).contains(&corr) => {
                Err(format!("the correlation is {corr}; it must be from -1 to 1"))
            }
            Spread::Correlated { sigma_x, sigma_y, .. } => {
                check_length("sigma", sigma_x).and(check_length("sigma", sigma_y))
            }
            Spread::Ellipse { angle, .. } if !angle.is_finite() => {
                Err(format!("the angle is {angle}; it must be finite"))
            }
            Spread::Ellipse { semi_major, semi_minor, .. } => {
                check_length("axis", semi_major).and(check_length("axis", semi_minor))
            }
        }
    }
}

pub(crate) fn check_truncate(truncate: f64) -> Result<(), String> {
    let fits = (0.1..=100.0).contains(&truncate);
    fits.then_some(())
        .ok_or_else(|| format!("a Gaussian is truncated at {truncate}; it must be from 0.1 to 100"))
}

fn check_length(name: &str, value: f64) -> Result<(), String> {
    // Squares of lengths must not underflow.
    let fits = value == 0.0 || (1e-100..=MAX_COORDINATE).contains(&value);
    fits.then_some(())
        .ok_or_else(|| format!("the {name} is {value:?}; it must be 0, or from 1e-100 to 1e15"))
}

/// What each row of an object's numbers holds. Every row starts with a position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Points,
    Balls,
    Rectangles,
    Round,
    Correlated,
    Ellipses,
    /// Any of the others, padded, and followed by that form's code.
    Mixed,
}

impl Form {
    #[inline]
    pub fn from_code(code: u8) -> Option<Form> {
        use Form::*;
        [Points, Balls, Rectangles, Round, Correlated, Ellipses, Mixed]
            .get(usize::from(code))
            .copied()
    }

    #[inline]
    pub fn width(self, dimensions: usize) -> usize {
        dimensions
            + match self {
                Form::Points => 0,
                Form::Balls => 1,
                Form::Rectangles => dimensions,
                Form::Round => 2,
                Form::Correlated | Form::Ellipses => 4,
                Form::Mixed => dimensions.max(4) + 1,
            }
    }

    #[inline]
    pub fn read(self, row: &[f64], dimensions: usize) -> Component<'_> {
        let (centre, more) = row.split_at(dimensions);
        let gaussian = |spread| Component::Gaussian { centre, spread, truncate: more[0] };
        match self {
            Form::Points => Component::Point(centre),
            Form::Balls => Component::Ball { centre, radius: more[0] },
            Form::Rectangles => Component::Rectangle { low: centre, high: &more[..dimensions] },
            Form::Round => gaussian(Spread::Round(more[1])),
            Form::Correlated => {
                gaussian(Spread::Correlated { sigma_x: more[1], sigma_y: more[2], corr: more[3] })
            }
            Form::Ellipses => gaussian(Spread::Ellipse {
                semi_major: more[1],
                semi_minor: more[2],
                angle: more[3],
            }),
            Form::Mixed => match Form::from_code(row[row.len() - 1] as u8) {
                Some(own) if own != Form::Mixed => own.read(row, dimensions),
                // Only damage gets here, and a radius like this fails its check.
                _ => Component::Ball { centre, radius: f64::NAN },
            },
        }
    }
}
