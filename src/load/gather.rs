//! Brings each object's rows together, wherever they are in the input.
//!
//! Adjacent rows of one object travel through the sort as one fragment, so input that is already
//! grouped costs one record for each object. Fragments are sorted by the hash of their id first.
//! That settles nearly every comparison at once, and is the order of a file's id lookup.

use serde::{Deserialize, Serialize};

use super::keep::RowConverter;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::index::ids;
use crate::limits::MAX_INSTANCES;
use crate::object::{Component, Form};
use crate::spill::{Append, Sorted, Sorter, Workspace};

const HASH_BYTES: usize = size_of::<u32>();

/// The numbers that a row is reduced to: its component's, and then its weight and its confidence
/// if it has them.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct RowLayout {
    #[serde(with = "PortableSpace")]
    pub space: Space,
    /// Without shapes a component is a position. With them it is its form's code and then its row.
    pub has_shapes: bool,
    pub has_weight: bool,
    pub has_confidence: bool,
}

/// Keeps serde out of the public type's interface.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Space")]
enum PortableSpace {
    Flat(usize),
    Sphere,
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
    pub(super) fn take_row<'a>(self, values: &mut &'a [f64]) -> Option<RowValues<'a>> {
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

    pub(super) fn longest_row(self) -> usize {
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
    cells: Vec<u8>,
    starts: Vec<GroupStart>,
}

#[derive(Clone, Copy)]
struct GroupStart {
    id: usize,
    cells: usize,
    values: usize,
}

pub(super) struct RowGroup<'a> {
    /// In UTF-8.
    pub id: &'a [u8],
    pub values: &'a [f64],
    /// Its kept cells, as a row.
    pub cells: &'a [u8],
}

impl RowGroups {
    /// Starts a group with the values from `first_value` on.
    #[inline]
    pub fn start(&mut self, id: &[u8], cells: &[u8], first_value: usize) {
        self.starts.push(GroupStart {
            id: self.ids.len(),
            cells: self.cells.len(),
            values: first_value,
        });
        self.ids.extend_from_slice(id);
        self.cells.extend_from_slice(cells);
    }

    #[inline]
    pub fn last_cells(&self) -> &[u8] {
        &self.cells[self.starts.last().map_or(0, |start| start.cells)..]
    }

    fn replace_last_cells(&mut self, cells: &[u8]) {
        self.cells.truncate(self.cells.len() - self.last_cells().len());
        self.cells.extend_from_slice(cells);
    }

    #[inline]
    pub fn values_in_last(&self) -> usize {
        self.starts.last().map_or(0, |start| self.values.len() - start.values)
    }

    fn last_id(&self) -> Option<&[u8]> {
        self.starts.last().map(|start| &self.ids[start.id..])
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values) + self.ids.len() + self.cells.len() + size_of_val(&*self.starts)
    }

    pub fn iter(&self) -> impl Iterator<Item = RowGroup<'_>> {
        let last_end =
            GroupStart { id: self.ids.len(), cells: self.cells.len(), values: self.values.len() };
        self.starts.iter().enumerate().map(move |(index, start)| {
            let end = self.starts.get(index + 1).unwrap_or(&last_end);
            RowGroup {
                id: &self.ids[start.id..end.id],
                values: &self.values[start.values..end.values],
                cells: &self.cells[start.cells..end.cells],
            }
        })
    }
}

pub(super) struct Gatherer {
    sorter: Sorter,
    memory: usize,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl Gatherer {
    pub fn new(memory: usize, workspace: &Workspace) -> Gatherer {
        Gatherer {
            sorter: Sorter::new(memory, workspace),
            memory,
            key: Vec::new(),
            value: Vec::new(),
        }
    }

    pub fn push(&mut self, fragments: &RowGroups) -> Result<()> {
        for fragment in fragments.iter() {
            self.key.clear();
            self.key.extend_from_slice(&ids::hash(fragment.id).to_be_bytes());
            self.key.extend_from_slice(fragment.id);
            if fragment.cells.is_empty() {
                self.sorter.push(&self.key, bytemuck::cast_slice(fragment.values))?;
            } else {
                join_value(&fragment, &mut self.value);
                self.sorter.push(&self.key, &self.value)?;
            }
        }
        Ok(())
    }

    pub fn finish(self, layout: RowLayout, converter: RowConverter) -> Result<Gathered> {
        Ok(Gathered {
            converter,
            fragments: self.sorter.finish(self.memory)?,
            most_values: MAX_INSTANCES * layout.longest_row(),
            unfinished: RowGroups::default(),
            objects: 0,
        })
    }
}

/// A fragment with cells ends in their length, and is padded to an odd one of its own. That tells it
/// from one without, which is just its numbers.
fn join_value(fragment: &RowGroup<'_>, value: &mut Vec<u8>) {
    value.clear();
    value.append_all(fragment.values);
    value.extend_from_slice(fragment.cells);
    if fragment.cells.len().is_multiple_of(2) {
        value.push(0);
    }
    value.append_one(fragment.cells.len() as u32);
}

/// The bytes of a fragment's numbers, and its cells.
#[inline]
fn split_value(value: &[u8]) -> (&[u8], &[u8]) {
    let Some((rest, &len)) = value.split_last_chunk().filter(|_| value.len() % 2 == 1) else {
        return (value, &[]);
    };
    let len = u32::from_ne_bytes(len) as usize;
    let (numbers, padded_cells) = rest.split_at(rest.len() - (len | 1));
    (numbers, &padded_cells[..len])
}

pub(super) struct Gathered {
    converter: RowConverter,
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
        while let Some((key, value)) = self.fragments.next()? {
            let (values, cells) = split_value(value);
            let id = &key[HASH_BYTES..];
            let mut finished = None;
            if self.unfinished.last_id() != Some(id) {
                if self.unfinished.bytes() >= bytes {
                    finished = Some(std::mem::take(&mut self.unfinished));
                }
                self.unfinished.start(id, cells, self.unfinished.values.len());
                self.objects += 1;
            } else if self.unfinished.values_in_last() > self.most_values {
                let problem = format!("it has more than the limit of {MAX_INSTANCES} instances");
                return Err(Error::object(&String::from_utf8_lossy(id), problem));
            } else if self.unfinished.last_cells() != cells {
                let both = [self.unfinished.last_cells(), cells];
                let merged = self.converter.merge(&String::from_utf8_lossy(id), both)?;
                self.unfinished.replace_last_cells(&merged);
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
