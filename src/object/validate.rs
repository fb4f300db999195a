//! Checking the numbers that an object is made from.

use super::{Form, Object, Weights};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::{MAX_COORDINATE, MAX_INSTANCES, check_dimensions, check_id};

impl Object {
    /// Checks the rows, and brings mixed ones into the narrowest form that holds them.
    pub(crate) fn from_rows(
        id: String,
        space: Space,
        form: Form,
        rows: Vec<f64>,
        weights: Weights,
    ) -> Result<Object> {
        let values = Default::default();
        let mut object = Object { id, space, form, rows, weights, is_mask: false, values };
        object.check().map_err(|problem| Error::object(&object.id, problem))?;
        if form.is_mixed() {
            object.narrow_form();
        }
        Ok(object)
    }

    /// Turns components of no size into points, and leaves the mixed form if all are then alike.
    fn narrow_form(&mut self) {
        let components = self.components().map(|(component, _)| component.simplified());
        let (first, _) = self.component(0);
        let first_form = first.simplified().form();
        let are_alike = components.clone().all(|component| component.form() == first_form);
        let form = if are_alike {
            first_form
        } else if components.clone().any(|component| component.form() == Form::Axes) {
            Form::MixedWithAxes
        } else {
            Form::Mixed
        };
        let mut rows = Vec::with_capacity(self.len() * form.width(self.dimensions()));
        for component in components {
            component.write(form, &mut rows);
        }
        self.form = form;
        self.rows = rows;
    }

    /// What is wrong with the object, if anything.
    pub(super) fn check(&self) -> Result<(), String> {
        check_id(&self.id)?;
        match self.len() {
            0 => return Err("it has no instance; give it at least one".to_owned()),
            1..=MAX_INSTANCES => {}
            _ => return Err(format!("it has more than the limit of {MAX_INSTANCES} instances")),
        }
        let is_flat_points = self.form == Form::Points && self.space != Space::Sphere;
        if is_flat_points && all_in_range(&self.rows) {
            return Ok(());
        }
        for (component, _) in self.components() {
            component.check(self.space)?;
        }
        Ok(())
    }
}

/// Whether all are valid coordinates. There is no early exit, so that the loop is vectorised.
fn all_in_range(coordinates: &[f64]) -> bool {
    let mut all = true;
    for value in coordinates {
        all &= value.abs() <= MAX_COORDINATE;
    }
    all
}

/// Checks a position against the dimensions of those before it. The first one sets them.
pub(super) fn check_same_dimensions(
    id: &str,
    dimensions: &mut Option<usize>,
    position: &[f64],
) -> Result<()> {
    check_dimensions(position.len()).map_err(|problem| Error::object(id, problem))?;
    if *dimensions.get_or_insert(position.len()) != position.len() {
        return Err(Error::object(id, "its positions differ in their number of dimensions"));
    }
    Ok(())
}

/// The space of some positions, and their coordinates one after another.
pub(super) fn flatten<P: AsRef<[f64]>>(
    id: &str,
    positions: impl IntoIterator<Item = P>,
) -> Result<(Space, Vec<f64>)> {
    let mut dimensions = None;
    let mut rows = Vec::new();
    for position in positions {
        check_same_dimensions(id, &mut dimensions, position.as_ref())?;
        rows.extend_from_slice(position.as_ref());
    }
    Ok((Space::Flat(dimensions.unwrap_or(1)), rows))
}
