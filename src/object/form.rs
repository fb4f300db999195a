//! The rows of numbers that components are kept as, in memory and in records.

use super::{Component, Spread};

/// A Gaussian's truncation, and up to three numbers for its spread.
const MAX_GAUSSIAN_PARAMETERS: usize = 4;

/// What each row of an object's numbers holds. Every row starts with a position, and the
/// parameters named here follow it. A form's code is its place in this list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Points,
    /// The radius.
    Balls,
    /// The high corner.
    Rectangles,
    /// The truncation and sigma.
    Round,
    /// The truncation, the sigmas along x and y, and the correlation.
    Correlated,
    /// The truncation, the two semi-axes and the angle.
    Ellipses,
    /// Those of any unmixed form, padded, and followed by that form's code.
    Mixed,
    /// The truncation, and the sigmas along x, y and z.
    Axes,
    /// As `Mixed`, with at least one row of `Axes`. It has a code of its own so that an object's form
    /// tells which format version it needs.
    MixedWithAxes,
}

impl Form {
    const BY_CODE: [Form; 9] = [
        Form::Points,
        Form::Balls,
        Form::Rectangles,
        Form::Round,
        Form::Correlated,
        Form::Ellipses,
        Form::Mixed,
        Form::Axes,
        Form::MixedWithAxes,
    ];

    #[inline]
    pub fn from_code(code: u8) -> Option<Form> {
        Form::BY_CODE.get(usize::from(code)).copied()
    }

    #[inline]
    pub fn is_mixed(self) -> bool {
        matches!(self, Form::Mixed | Form::MixedWithAxes)
    }

    /// Whether an object of this form has a Gaussian with [`Spread::Axes`].
    #[inline]
    pub fn has_axes(self) -> bool {
        matches!(self, Form::Axes | Form::MixedWithAxes)
    }

    /// The numbers in a row.
    #[inline]
    pub fn width(self, dimensions: usize) -> usize {
        let parameters = match self {
            Form::Points => 0,
            Form::Balls => 1,
            Form::Rectangles => dimensions,
            Form::Round => 2,
            Form::Correlated | Form::Ellipses | Form::Axes => MAX_GAUSSIAN_PARAMETERS,
            Form::Mixed | Form::MixedWithAxes => dimensions.max(MAX_GAUSSIAN_PARAMETERS) + 1,
        };
        dimensions + parameters
    }

    #[inline]
    pub fn read(self, row: &[f64], dimensions: usize) -> Component<'_> {
        let (centre, parameters) = row.split_at(dimensions);
        let gaussian = |spread| Component::Gaussian { centre, spread, truncate: parameters[0] };
        match self {
            Form::Points => Component::Point(centre),
            Form::Balls => Component::Ball { centre, radius: parameters[0] },
            Form::Rectangles => {
                Component::Rectangle { low: centre, high: &parameters[..dimensions] }
            }
            Form::Round => gaussian(Spread::Round(parameters[1])),
            Form::Correlated => gaussian(Spread::Correlated {
                sigma_x: parameters[1],
                sigma_y: parameters[2],
                corr: parameters[3],
            }),
            Form::Ellipses => gaussian(Spread::Ellipse {
                semi_major: parameters[1],
                semi_minor: parameters[2],
                angle: parameters[3],
            }),
            Form::Axes => gaussian(Spread::Axes {
                sigma_x: parameters[1],
                sigma_y: parameters[2],
                sigma_z: parameters[3],
            }),
            Form::Mixed | Form::MixedWithAxes => match Form::from_code(row[row.len() - 1] as u8) {
                Some(form) if !form.is_mixed() => form.read(row, dimensions),
                // Only damage gets here, and a radius like this fails its check.
                _ => Component::Ball { centre, radius: f64::NAN },
            },
        }
    }
}

impl Component<'_> {
    /// The narrowest form that holds the component.
    pub(crate) fn form(&self) -> Form {
        match self {
            Component::Point(_) => Form::Points,
            Component::Ball { .. } => Form::Balls,
            Component::Rectangle { .. } => Form::Rectangles,
            Component::Gaussian { spread: Spread::Round(_), .. } => Form::Round,
            Component::Gaussian { spread: Spread::Correlated { .. }, .. } => Form::Correlated,
            Component::Gaussian { spread: Spread::Ellipse { .. }, .. } => Form::Ellipses,
            Component::Gaussian { spread: Spread::Axes { .. }, .. } => Form::Axes,
        }
    }

    /// Appends the component's row in its own form, or in a mixed one.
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
                Spread::Axes { sigma_x, sigma_y, sigma_z } => {
                    row.extend([truncate, sigma_x, sigma_y, sigma_z])
                }
            },
        }
        if form.is_mixed() {
            row.resize(end - 1, 0.0);
            row.push(f64::from(self.form() as u8));
        }
    }
}
