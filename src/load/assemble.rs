//! Makes objects of their gathered rows.

use serde::{Deserialize, Serialize};

use super::gather::{RowGroup, RowGroups, RowLayout, RowValues};
use super::keep::RowConverter;
use crate::error::{Error, Result};
use crate::message::Message;
use crate::object::{Form, Object, Weights};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum WeightRule {
    AsGiven,
    Normalized,
    Mask,
}

#[derive(Clone, Copy)]
pub(super) struct Assembler {
    pub layout: RowLayout,
    pub weighting: WeightRule,
}

impl Assembler {
    /// Lends each object to `visit`, with the row of its stored values. One of a single component
    /// costs no allocation.
    pub fn for_each(
        self,
        groups: &RowGroups,
        converter: &RowConverter,
        mut visit: impl FnMut(&Object, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut single = Object::vacant(self.layout.space);
        let mut stored = Vec::new();
        for RowGroup { id, values, cells } in groups.iter() {
            let id = String::from_utf8_lossy(id);
            converter.convert(&id, cells, &mut stored)?;
            let mut rest = values;
            match self.layout.take_row(&mut rest) {
                Some(row) if rest.is_empty() => {
                    self.refill(&mut single, &id, row)?;
                    visit(&single, &stored)?;
                }
                _ => visit(&self.assemble(&id, values)?, &stored)?,
            }
        }
        Ok(())
    }

    fn refill(self, object: &mut Object, id: &str, row: RowValues<'_>) -> Result<()> {
        let weights = Weights::Even { len: 1, each: row.weight };
        let mut weights = self.checked(weights).map_err(|problem| Error::object(id, problem))?;
        weights.scale(row.confidence);
        object.refill(id, row.component, weights);
        if self.weighting == WeightRule::Mask {
            object.make_mask()?;
        }
        Ok(())
    }

    fn assemble(self, id: &str, mut values: &[f64]) -> Result<Object> {
        let layout = self.layout;
        let form = if layout.has_shapes { Form::Mixed } else { Form::Points };
        let mut rows = Vec::with_capacity(values.len());
        let mut given_weights = Vec::new();
        let mut confidence = None;
        if !layout.has_shapes && !layout.has_weight && !layout.has_confidence {
            rows.extend_from_slice(std::mem::take(&mut values));
        }
        while let Some(row) = layout.take_row(&mut values) {
            row.component.write(form, &mut rows);
            if layout.has_weight {
                given_weights.push(row.weight);
            }
            if *confidence.get_or_insert(row.confidence) != row.confidence {
                let problem = "its rows differ in confidence, which belongs to the whole object; \
                               put each row's own weight in the column p";
                return Err(Error::object(id, problem));
            }
        }
        let len = rows.len() / form.width(layout.space.dimensions());
        let weights = if layout.has_weight {
            let weights = Weights::compact(given_weights);
            self.checked(weights).map_err(|problem| Error::object(id, problem))?
        } else if self.weighting == WeightRule::Mask {
            Weights::Even { len, each: 1.0 }
        } else {
            Weights::shared(len)
        };
        let object = Object::from_rows(id.to_owned(), layout.space, form, rows, weights)?;
        let mut object = object.with_confidence(confidence.unwrap_or(1.0))?;
        if self.weighting == WeightRule::Mask {
            object.make_mask()?;
        }
        Ok(object)
    }

    fn checked(self, weights: Weights) -> Result<Weights, Message> {
        match self.weighting {
            WeightRule::Mask => weights.checked_for_mask(),
            WeightRule::Normalized => weights.checked(true),
            WeightRule::AsGiven => weights.checked(false),
        }
    }
}
