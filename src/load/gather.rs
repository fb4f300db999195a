//! Brings each object's rows together, wherever they are in the input.
//!
//! Adjacent rows of one object travel through the sort as one fragment, so input that is already
//! grouped costs one record for each object. Fragments are sorted by the hash of their id first.
//! That settles nearly every comparison at once, and is the order of a file's id lookup.

use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::index::ids;
use crate::limits::MAX_INSTANCES;
use crate::object::{Component, Form};
use crate::spill::{Sorted, Sorter, Workspace};

const HASH_BYTES: usize = size_of::<u32>();

/// The numbers that a row is reduced to: its component's, and then its weight and its confidence
/// if it has them.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RowLayout {
    pub space: Space,
    /// Without shapes a component is a position. With them it is its form's code and then its row.
    pub has_shapes: bool,
    pub has_weight: bool,
    pub has_confidence: bool,
}

pub(super) struct RowValues<'a> {
    pub component: Component<'a>,
    pub weight: f64,
    pub confidence: f64,
}

impl RowLayout {
    #[inline]
    pub fn write_shape(component: Component<'_>, values: &mut Vec<f64>) {
        values.push(f64::from(component.form() as u8));
        component.write(component.form(), values);
    }

    /// Takes the first row off some values. A weight or a confidence that it lacks is 1.
    #[inline]
    pub fn take_row<'a>(self, values: &mut &'a [f64]) -> Option<RowValues<'a>> {
        let form = match self.has_shapes {
            true => Form::from_code(*values.split_off_first()? as u8)?,
            false => Form::Points,
        };
        let dimensions = self.space.dimensions();
        let component = form.read(values.split_off(..form.width(dimensions))?, dimensions);
        let weight = if self.has_weight { *values.split_off_first()? } else { 1.0 };
        let confidence = if self.has_confidence { *values.split_off_first()? } else { 1.0 };
        Some(RowValues { component, weight, confidence })
    }

    fn longest_row(self) -> usize {
        let form = if self.has_shapes { Form::Mixed } else { Form::Points };
        form.width(self.space.dimensions())
            + usize::from(self.has_weight)
            + usize::from(self.has_confidence)
    }
}

/// Groups of rows, each under an id: fragments before the sort, and whole objects after it.
#[derive(Default)]
pub(super) struct RowGroups {
    pub values: Vec<f64>,
    ids: Vec<u8>,
    starts: Vec<GroupStart>,
}

#[derive(Clone, Copy)]
struct GroupStart {
    id: usize,
    values: usize,
}

pub(super) struct RowGroup<'a> {
    /// In UTF-8.
    pub id: &'a [u8],
    pub values: &'a [f64],
}

impl RowGroups {
    /// Starts a group with the values from `first_value` on.
    #[inline]
    pub fn start(&mut self, id: &[u8], first_value: usize) {
        self.starts.push(GroupStart { id: self.ids.len(), values: first_value });
        self.ids.extend_from_slice(id);
    }

    #[inline]
    pub fn values_in_last(&self) -> usize {
        self.starts.last().map_or(0, |start| self.values.len() - start.values)
    }

    fn last_id(&self) -> Option<&[u8]> {
        self.starts.last().map(|start| &self.ids[start.id..])
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values) + self.ids.len() + size_of_val(&*self.starts)
    }

    pub fn iter(&self) -> impl Iterator<Item = RowGroup<'_>> {
        let last_end = GroupStart { id: self.ids.len(), values: self.values.len() };
        self.starts.iter().enumerate().map(move |(index, start)| {
            let end = self.starts.get(index + 1).unwrap_or(&last_end);
            RowGroup {
                id: &self.ids[start.id..end.id],
                values: &self.values[start.values..end.values],
            }
        })
    }
}

pub(super) struct Gatherer {
    sorter: Sorter,
    memory: usize,
    key: Vec<u8>,
}

impl Gatherer {
    pub fn new(memory: usize, workspace: &Workspace) -> Gatherer {
        Gatherer { sorter: Sorter::new(memory, workspace), memory, key: Vec::new() }
    }

    pub fn push(&mut self, fragments: &RowGroups) -> Result<()> {
        for fragment in fragments.iter() {
            self.key.clear();
            self.key.extend_from_slice(&ids::hash(fragment.id).to_be_bytes());
            self.key.extend_from_slice(fragment.id);
            self.sorter.push(&self.key, bytemuck::cast_slice(fragment.values))?;
        }
        Ok(())
    }

    pub fn finish(self, layout: RowLayout) -> Result<Gathered> {
        Ok(Gathered {
            fragments: self.sorter.finish(self.memory)?,
            most_values: MAX_INSTANCES * layout.longest_row(),
            unfinished: RowGroups::default(),
            objects: 0,
        })
    }
}

pub(super) struct Gathered {
    fragments: Sorted,
    most_values: usize,
    /// Its last object may have more fragments to come.
    unfinished: RowGroups,
    /// How many objects have been met.
    pub objects: u64,
}

impl Gathered {
    /// The rows of the next objects: as many as take `bytes`, and at least one.
    pub fn next(&mut self, bytes: usize) -> Result<Option<RowGroups>> {
        while let Some((key, values)) = self.fragments.next()? {
            let id = &key[HASH_BYTES..];
            let mut finished = None;
            if self.unfinished.last_id() != Some(id) {
                if self.unfinished.bytes() >= bytes {
                    finished = Some(std::mem::take(&mut self.unfinished));
                }
                self.unfinished.start(id, self.unfinished.values.len());
                self.objects += 1;
            } else if self.unfinished.values_in_last() > self.most_values {
                let problem = format!("it has more than the limit of {MAX_INSTANCES} instances");
                return Err(Error::object(&String::from_utf8_lossy(id), problem));
            }
            let (values, _) = values.as_chunks();
            self.unfinished.values.extend(values.iter().map(|&value| f64::from_le_bytes(value)));
            if finished.is_some() {
                return Ok(finished);
            }
        }
        let last = std::mem::take(&mut self.unfinished);
        Ok((!last.starts.is_empty()).then_some(last))
    }
}
