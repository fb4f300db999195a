//! Turns a row into the numbers of a component.

use super::batch::Row;
use super::gather::RowLayout;
use super::mapping::Mapping;
use super::presets::ErrorColumns;
use super::settings::Missing;
use crate::error::Result;
use crate::geometry::{Space, sphere};
use crate::limits::check_coordinate;
use crate::message::message;
use crate::object::{Component, Spread};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Read,
    /// It was read as [`Missing`] says.
    ErrorFilledIn,
    NoPosition,
    NoError,
}

#[derive(Clone)]
pub(super) struct RowReader<'a> {
    pub mapping: &'a Mapping,
    missing: Missing,
    truncate: f64,
    /// The position and the box of the row that is being read.
    position: Vec<f64>,
    corners: Vec<f64>,
}

/// A row's component, and the column that is blamed if it is impossible.
struct RowComponent<'a> {
    component: Component<'a>,
    column: usize,
}

impl<'a> RowReader<'a> {
    pub fn new(mapping: &'a Mapping, missing: Missing, truncate: f64) -> RowReader<'a> {
        RowReader { mapping, missing, truncate, position: Vec::new(), corners: Vec::new() }
    }

    pub fn layout(&self) -> RowLayout {
        RowLayout {
            space: self.mapping.space,
            has_shapes: self.mapping.has_shapes(),
            has_weight: self.mapping.weight.is_some(),
            has_confidence: self.mapping.confidence.is_some(),
        }
    }

    /// Appends the row's numbers as [`RowLayout`] orders them, unless the row is skipped.
    #[inline]
    pub fn read(&mut self, row: &Row<'_>, values: &mut Vec<f64>) -> Result<Outcome> {
        let mapping = self.mapping;
        let outcome = if mapping.has_shapes() {
            self.read_shape(row, values)?
        } else if append_coordinates(row, &mapping.position, mapping.space, values)? {
            Outcome::Read
        } else {
            Outcome::NoPosition
        };
        if matches!(outcome, Outcome::NoPosition | Outcome::NoError) {
            return Ok(outcome);
        }
        if let Some(column) = mapping.weight {
            values.push(weight(row, column, f64::MAX, "0 or more")?);
        }
        if let Some(column) = mapping.confidence {
            values.push(weight(row, column, 1.0, "from 0 to 1")?);
        }
        Ok(outcome)
    }

    fn read_shape(&mut self, row: &Row<'_>, values: &mut Vec<f64>) -> Result<Outcome> {
        let mapping = self.mapping;
        self.position.clear();
        self.corners.clear();
        let has_centre =
            append_coordinates(row, &mapping.position, mapping.space, &mut self.position)?;
        let has_box = append_coordinates(row, &mapping.corners, mapping.space, &mut self.corners)?;
        if !has_centre && !has_box {
            return Ok(Outcome::NoPosition);
        }
        let mut shape = None;
        if has_box {
            let (low, high) = self.corners.split_at(self.corners.len() / 2);
            let component = Component::Rectangle { low, high };
            shape = Some(RowComponent { component, column: mapping.corners[0] });
        }
        for error in mapping.errors.iter().filter(|_| has_centre) {
            let Some(component) = self.read_error(row, error)? else { continue };
            if shape.is_some() {
                let problem = "the row has two kinds of error; choose one with --radius or --sigma";
                return Err(row.error(error.first(), problem));
            }
            shape = Some(RowComponent { component, column: error.first() });
        }
        let outcome = if shape.is_some() { Outcome::Read } else { Outcome::ErrorFilledIn };
        if shape.is_none() {
            shape = self.fill_in_error(row)?;
        }
        let Some(RowComponent { component, column }) = shape else { return Ok(Outcome::NoError) };
        component.check(mapping.space).map_err(|problem| row.error(column, problem))?;
        RowLayout::write_shape(component, values);
        Ok(outcome)
    }

    /// What becomes of a row without an error.
    fn fill_in_error(&self, row: &Row<'_>) -> Result<Option<RowComponent<'_>>> {
        let Mapping { errors, corners, position, .. } = self.mapping;
        let first_error = errors.first().map(ErrorColumns::first);
        let column = first_error.or(corners.first().copied()).unwrap_or_else(|| position[0]);
        let component = match self.missing {
            Missing::Skip => return Ok(None),
            Missing::Point => Component::Point(&self.position),
            Missing::Value(value) => self.round(errors.first(), value, self.truncate),
            Missing::Error => {
                let problem =
                    "the error is missing; fill it in, or give --missing=skip, point or a number";
                return Err(row.error(column, problem));
            }
        };
        Ok(Some(RowComponent { component, column }))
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
            _ => {
                let spread = Spread::Round(value * self.mapping.sigma_scale);
                Component::Gaussian { centre, spread, truncate }
            }
        }
    }

    /// `None` if a cell that the component needs is blank.
    fn read_error(
        &self,
        row: &Row<'_>,
        error: &ErrorColumns<usize>,
    ) -> Result<Option<Component<'_>>> {
        let truncate = optional(row, self.mapping.truncate)?.unwrap_or(self.truncate);
        let spread = match *error {
            ErrorColumns::Radius(column) | ErrorColumns::Sigma(column) => {
                let size = self.round_size(row, column)?;
                return Ok(size.map(|size| self.round(Some(error), size, truncate)));
            }
            ErrorColumns::Correlated { sigmas, corr } => {
                let corr = optional(row, corr)?.unwrap_or(0.0);
                let Some([sigma_x, sigma_y]) = self.sigmas(row, sigmas)? else { return Ok(None) };
                Spread::Correlated { sigma_x, sigma_y, corr }
            }
            ErrorColumns::Ellipse { axes, angle } => {
                match (self.sigmas(row, axes)?, row.number(angle)?) {
                    (Some([semi_major, semi_minor]), Some(angle)) => {
                        let angle = angle * self.mapping.angle_scale;
                        Spread::Ellipse { semi_major, semi_minor, angle }
                    }
                    _ => return Ok(None),
                }
            }
            ErrorColumns::Axes { sigmas, corr } => {
                expect_no_correlation(row, corr)?;
                let Some([sigma_x, sigma_y, sigma_z]) = self.sigmas(row, sigmas)? else {
                    return Ok(None);
                };
                Spread::Axes { sigma_x, sigma_y, sigma_z }
            }
        };
        Ok(Some(Component::Gaussian { centre: &self.position, spread, truncate }))
    }

    /// The length in a column, or the one in the second error column if that is larger.
    fn round_size(&self, row: &Row<'_>, column: usize) -> Result<Option<f64>> {
        let size = self.length(row, column)?;
        let Some(second_column) = self.mapping.second_error else { return Ok(size) };
        let second = self.length(row, second_column)?;
        Ok(size.into_iter().chain(second).reduce(f64::max))
    }

    /// `None` if one is blank. All are read even so, since another may be malformed.
    fn sigmas<const N: usize>(
        &self,
        row: &Row<'_>,
        columns: [usize; N],
    ) -> Result<Option<[f64; N]>> {
        let mut sigmas = [0.0; N];
        let mut is_complete = true;
        for (sigma, column) in sigmas.iter_mut().zip(columns) {
            match self.length(row, column)? {
                Some(length) => *sigma = length * self.mapping.sigma_scale,
                None => is_complete = false,
            }
        }
        Ok(if is_complete { Some(sigmas) } else { None })
    }

    #[inline]
    fn length(&self, row: &Row<'_>, column: usize) -> Result<Option<f64>> {
        match row.number(column)? {
            Some(value) if value < 0.0 => {
                let problem = format!("the error is {value}; it must be 0 or more, or empty");
                Err(row.error(column, problem))
            }
            Some(0.0) if self.mapping.source.is_some() => Ok(None),
            other => Ok(other),
        }
    }
}

fn optional(row: &Row<'_>, column: Option<usize>) -> Result<Option<f64>> {
    match column {
        Some(column) => row.number(column),
        None => Ok(None),
    }
}

fn expect_no_correlation(row: &Row<'_>, column: Option<usize>) -> Result<()> {
    let Some(column) = column else { return Ok(()) };
    if row.number(column)?.is_none_or(|corr| corr == 0.0) {
        return Ok(());
    }
    let problem = "a Gaussian in three dimensions cannot have a correlation; \
                   make it 0 or empty, or leave the column out with --ignore";
    Err(row.error(column, problem))
}

/// `allowed` says in words that the value lies from 0 to `most`.
#[inline]
fn weight(row: &Row<'_>, column: usize, most: f64, allowed: &str) -> Result<f64> {
    const REMEDY: &str = "; if the column means something else, leave it out with --ignore";
    match row.number(column)? {
        Some(value) if (0.0..=most).contains(&value) => Ok(value),
        Some(value) => Err(row.error(column, message!("{value} must be {allowed}").then(REMEDY))),
        None => Err(row.error(column, message!("it is empty, and must be {allowed}").then(REMEDY))),
    }
}

/// Appends nothing and returns false if there are no columns, or one is blank.
#[inline(always)]
fn append_coordinates(
    row: &Row<'_>,
    columns: &[usize],
    space: Space,
    values: &mut Vec<f64>,
) -> Result<bool> {
    let start = values.len();
    for &column in columns {
        if let Some(value) = row.number(column)? {
            check_coordinate(value).map_err(|problem| row.error(column, problem))?;
            values.push(value);
        }
    }
    if columns.is_empty() || values.len() - start < columns.len() {
        values.truncate(start);
        return Ok(false);
    }
    if space == Space::Sphere {
        let [longitude, latitude] = [values[start], values[start + 1]];
        let column = if latitude.abs() > 90.0 { columns[1] } else { columns[0] };
        sphere::check([longitude, latitude]).map_err(|problem| row.error(column, problem))?;
    }
    Ok(true)
}
