//! Turns a row of cells into the numbers of a component.

use super::gather::RowForm;
use super::mapping::Mapping;
use super::numbers::Decimal;
use super::presets::ErrorColumns;
use super::rows::Row;
use super::settings::Missing;
use crate::error::Result;
use crate::geometry::{Space, sphere};
use crate::limits::check_coordinate;
use crate::object::{Component, Form, Spread};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Read,
    /// It was read as [`Missing`] says.
    ErrorFilledIn,
    NoPosition,
    NoError,
}

pub(super) struct RowReader<'a> {
    pub mapping: &'a Mapping,
    pub decimal: Decimal,
    pub missing: Missing,
    pub truncate: f64,
    /// The row's position and its box.
    pub position: Vec<f64>,
    pub corners: Vec<f64>,
}

impl RowReader<'_> {
    pub fn form(&self) -> RowForm {
        RowForm {
            space: self.mapping.space,
            form: if self.mapping.has_shapes() { Form::Mixed } else { Form::Points },
            weight: self.mapping.weight.is_some(),
            confidence: self.mapping.confidence.is_some(),
        }
    }

    /// Replaces `values` with the row's numbers, in the order of [`RowForm`].
    #[inline]
    pub fn read(&mut self, row: &Row<'_>, values: &mut Vec<f64>) -> Result<Outcome> {
        let mapping = self.mapping;
        let outcome = if mapping.has_shapes() {
            self.read_shape(row, values)?
        } else if coordinates(row, &mapping.position, mapping.space, self.decimal, values)? {
            Outcome::Read
        } else {
            Outcome::NoPosition
        };
        if matches!(outcome, Outcome::NoPosition | Outcome::NoError) {
            return Ok(outcome);
        }
        for (column, most, range) in
            [(mapping.weight, f64::MAX, "0 or more"), (mapping.confidence, 1.0, "from 0 to 1")]
        {
            let Some(column) = column else { continue };
            match self.decimal.read(row, column)? {
                Some(value) if (0.0..=most).contains(&value) => values.push(value),
                Some(value) => return Err(row.error(column, format!("{value} must be {range}"))),
                None => return Err(row.error(column, format!("it is empty, and must be {range}"))),
            }
        }
        Ok(outcome)
    }

    fn read_shape(&mut self, row: &Row<'_>, values: &mut Vec<f64>) -> Result<Outcome> {
        let mapping = self.mapping;
        let placed =
            coordinates(row, &mapping.position, mapping.space, self.decimal, &mut self.position)?;
        let boxed =
            coordinates(row, &mapping.corners, mapping.space, self.decimal, &mut self.corners)?;
        let mut found = boxed.then(|| {
            let (low, high) = self.corners.split_at(self.corners.len() / 2);
            (Component::Rectangle { low, high }, mapping.corners[0])
        });
        if !placed && !boxed {
            return Ok(Outcome::NoPosition);
        }
        for error in mapping.errors.iter().filter(|_| placed) {
            if let Some(second @ (_, column)) = self.read_error(row, error)?
                && found.replace(second).is_some()
            {
                return Err(row.error(
                    column,
                    "the row has two kinds of error; choose one with --radius or --sigma",
                ));
            }
        }
        let outcome = if found.is_some() { Outcome::Read } else { Outcome::ErrorFilledIn };
        let column = || {
            let mut named = mapping
                .errors
                .iter()
                .flat_map(ErrorColumns::all)
                .chain(mapping.corners.iter().copied());
            named.next().unwrap_or_else(|| mapping.position[0])
        };
        let (component, column) = match (found, self.missing) {
            (Some(found), _) => found,
            (None, Missing::Skip) => return Ok(Outcome::NoError),
            (None, Missing::Point) => (Component::Point(&self.position), column()),
            (None, Missing::Value(value)) => {
                (self.round(mapping.errors.first(), value, self.truncate), column())
            }
            (None, Missing::Error) => {
                return Err(row.error(
                    column(),
                    "the error is missing; fill it in, or give --missing skip, point or a number",
                ));
            }
        };
        component.check(mapping.space).map_err(|problem| row.error(column, problem))?;
        values.clear();
        component.write(Form::Mixed, values);
        Ok(outcome)
    }

    /// A ball or a round Gaussian, whichever the error column stands for.
    fn round(
        &self,
        error: Option<&ErrorColumns<usize>>,
        value: f64,
        truncate: f64,
    ) -> Component<'_> {
        let centre = &self.position;
        match error {
            None | Some(ErrorColumns::Radius(_)) => {
                Component::Ball { centre, radius: value * self.mapping.radius_scale }
            }
            _ => Component::Gaussian {
                centre,
                spread: Spread::Round(value * self.mapping.sigma_scale),
                truncate,
            },
        }
    }

    /// The component and its first column, unless a cell that it needs is blank.
    fn read_error(
        &self,
        row: &Row<'_>,
        error: &ErrorColumns<usize>,
    ) -> Result<Option<(Component<'_>, usize)>> {
        let optional = |column: Option<usize>| {
            column.map_or(Ok(None), |column| self.decimal.read(row, column))
        };
        let length = |column: usize| match self.decimal.read(row, column)? {
            Some(value) if value < 0.0 => {
                Err(row
                    .error(column, format!("the error is {value}; it must be 0 or more, or empty")))
            }
            Some(0.0) if self.mapping.source.is_some() => Ok(None),
            other => Ok(other),
        };
        let truncate = optional(self.mapping.truncate)?.unwrap_or(self.truncate);
        let (scale, centre) = (self.mapping.sigma_scale, &self.position);
        let (spread, column) = match *error {
            ErrorColumns::Radius(column) | ErrorColumns::Sigma(column) => {
                return Ok(
                    length(column)?.map(|value| (self.round(Some(error), value, truncate), column))
                );
            }
            ErrorColumns::Correlated([first, second], corr) => {
                let corr = optional(corr)?.unwrap_or(0.0);
                let spread = |(x, y): (f64, f64)| Spread::Correlated {
                    sigma_x: x * scale,
                    sigma_y: y * scale,
                    corr,
                };
                (length(first)?.zip(length(second)?).map(spread), first)
            }
            ErrorColumns::Ellipse([first, second, angle]) => {
                let spread = |((major, minor), angle): ((f64, f64), f64)| Spread::Ellipse {
                    semi_major: major * scale,
                    semi_minor: minor * scale,
                    angle,
                };
                (length(first)?.zip(length(second)?).zip(optional(Some(angle))?).map(spread), first)
            }
        };
        Ok(spread.map(|spread| (Component::Gaussian { centre, spread, truncate }, column)))
    }
}

/// Replaces `values` with some coordinates. False if there are none, or one is blank.
#[inline(always)]
fn coordinates(
    row: &Row<'_>,
    columns: &[usize],
    space: Space,
    decimal: Decimal,
    values: &mut Vec<f64>,
) -> Result<bool> {
    values.clear();
    for &column in columns {
        if let Some(value) = decimal.read(row, column)? {
            check_coordinate(value).map_err(|problem| row.error(column, problem))?;
            values.push(value);
        }
    }
    let complete = !values.is_empty() && values.len() == columns.len();
    if complete && space == Space::Sphere {
        let column = columns[usize::from(values[1].abs() > 90.0)];
        sphere::check([values[0], values[1]]).map_err(|problem| row.error(column, problem))?;
    }
    Ok(complete)
}
