//! Brings each object's rows together, wherever they are in the input.
//!
//! Adjacent rows of one object travel through the sort as one fragment, so input that is already
//! grouped costs one record for each object.

use std::path::Path;

use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::MAX_INSTANCES;
use crate::object::{Form, Object, Weights};
use crate::spill::{Sorted, Sorter};

const MAX_FRAGMENT_VALUES: usize = 4096;

/// The numbers that a row is reduced to: its component's, then whichever of these it has.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RowForm {
    pub space: Space,
    pub form: Form,
    pub weight: bool,
    pub confidence: bool,
}

impl RowForm {
    fn width(self) -> usize {
        self.form.width(self.space.dimensions())
    }

    fn len(self) -> usize {
        self.width() + usize::from(self.weight) + usize::from(self.confidence)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weighting {
    AsGiven,
    Normalized,
    Mask,
}

pub(super) struct Gatherer {
    sorter: Sorter,
    id: String,
    fragment: Vec<f64>,
}

impl Gatherer {
    pub fn new(memory: usize, folder: &Path) -> Gatherer {
        Gatherer {
            sorter: Sorter::new(memory, folder).on_all_cores(),
            id: String::new(),
            fragment: Vec::new(),
        }
    }

    /// Sets the id of the rows that follow.
    pub fn start(&mut self, id: &str) -> Result<()> {
        self.flush()?;
        id.clone_into(&mut self.id);
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, values: &[f64]) -> Result<()> {
        if self.fragment.len() >= MAX_FRAGMENT_VALUES {
            self.flush()?;
        }
        self.fragment.extend_from_slice(values);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if !self.fragment.is_empty() {
            self.sorter.push(self.id.as_bytes(), bytemuck::cast_slice(&self.fragment))?;
            self.fragment.clear();
        }
        Ok(())
    }

    pub fn finish(
        mut self,
        memory: usize,
        form: RowForm,
        weighting: Weighting,
    ) -> Result<Gathered> {
        self.flush()?;
        let fragments = self.sorter.finish(memory)?;
        Ok(Gathered { fragments, form, weighting, id: Vec::new(), values: Vec::new(), taken: 0 })
    }
}

/// Objects in the order of their ids.
pub(crate) struct Gathered {
    fragments: Sorted,
    form: RowForm,
    weighting: Weighting,
    /// The object whose fragments are being read.
    id: Vec<u8>,
    values: Vec<f64>,
    /// How many objects have been yielded.
    pub taken: u64,
}

impl Gathered {
    fn next_object(&mut self) -> Result<Option<Object>> {
        loop {
            let fragment = self.fragments.next()?;
            let complete = fragment.is_none_or(|(id, _)| id != self.id)
                || self.values.len() > MAX_INSTANCES * self.form.len();
            let object = (complete && !self.values.is_empty()).then(|| {
                assemble(&self.id, std::mem::take(&mut self.values), self.form, self.weighting)
            });
            let Some((id, bytes)) = fragment else { return object.transpose() };
            id.clone_into(&mut self.id);
            self.values.extend(bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)));
            if object.is_some() {
                return object.transpose();
            }
        }
    }
}

impl Iterator for Gathered {
    type Item = Result<Object>;

    fn next(&mut self) -> Option<Result<Object>> {
        self.next_object().transpose().inspect(|_| self.taken += 1)
    }
}

fn assemble(id: &[u8], values: Vec<f64>, form: RowForm, weighting: Weighting) -> Result<Object> {
    let id = String::from_utf8_lossy(id).into_owned();
    let rows = || values.chunks_exact(form.len());
    let given = || rows().map(|row| row[form.width()]).collect();
    let weights = match (weighting, form.weight) {
        (Weighting::Mask, true) => Weights::of_mask(given()),
        (Weighting::Mask, false) => Ok(Weights::Even { len: rows().len(), each: 1.0 }),
        (_, true) => Weights::given(given(), weighting == Weighting::Normalized),
        (_, false) => Ok(Weights::shared(rows().len())),
    };
    let weights = weights.map_err(|problem| Error::object(&id, problem))?;
    let confidence = if form.confidence { values[form.len() - 1] } else { 1.0 };
    if form.confidence && rows().any(|row| row[form.len() - 1] != confidence) {
        let problem = "its rows differ in confidence, which belongs to the whole object; \
                       put each row's own weight in the column p";
        return Err(Error::object(&id, problem));
    }
    let numbers = if form.len() == form.width() {
        values
    } else {
        rows().flat_map(|row| &row[..form.width()]).copied().collect()
    };
    let object = Object::from_rows(id, form.space, form.form, numbers, weights)?
        .with_confidence(confidence)?;
    if weighting == Weighting::Mask { object.into_mask() } else { Ok(object) }
}
