//! Reads objects as the components that they are stored as, for the queries that integrate.

use std::sync::Arc;

use super::cache::ObjectCache;
use super::{JoinInputs, Mixture};
use crate::error::Result;
use crate::geometry::Space;
use crate::index::Number;
use crate::index::records::{Records, bad_record};
use crate::object::{Component, Form};
use crate::query::Reader;

/// The widest component that can be integrated: a centre in three dimensions, a cut and three sigmas.
const MAX_ROW: usize = 7;
/// The threads' mixtures get one part in this many of the memory.
const MIXTURES_PART: usize = 8;
/// The threads' summaries of each side get one part in this many of the memory.
const SUMMARIES_PART: usize = 64;
/// Enough for the leaves that are near one leaf, and few enough for the processor's cache.
const MAX_SUMMARIES: usize = 2048;

/// The only component of an object. Most records are such, and this needs no allocation.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::query) struct LoneComponent {
    form: Form,
    row: [f64; MAX_ROW],
}

impl LoneComponent {
    #[inline]
    pub fn get(&self, space: Space) -> Component<'_> {
        self.form.read(&self.row, space.dimensions())
    }
}

/// What the first words of a record tell.
#[derive(Clone, Copy)]
pub(in crate::query) struct RecordSummary {
    number: Number,
    /// The chance that the object exists.
    pub mass: f64,
    pub is_continuous: bool,
    pub lone: Option<LoneComponent>,
}

/// One thread's access to the components of both files.
pub(in crate::query) struct ComponentReader<'a> {
    inputs: &'a JoinInputs,
    /// One for each side.
    files: [SummaryCache<'a>; 2],
    mixtures: ObjectCache<Mixture>,
}

struct SummaryCache<'a> {
    records: Records<Reader<'a>>,
    /// An object's slot is the low bits of its number. Neighbours have consecutive numbers, so
    /// they seldom evict each other. Empty until the first use.
    slots: Vec<Option<RecordSummary>>,
}

impl<'a> ComponentReader<'a> {
    pub fn new(inputs: &'a JoinInputs) -> Self {
        let files = inputs
            .catalogs
            .each_ref()
            .map(|catalog| SummaryCache { records: Records::new(catalog), slots: Vec::new() });
        let mixtures = ObjectCache::new(inputs.memory_per_thread(MIXTURES_PART));
        ComponentReader { inputs, files, mixtures }
    }

    #[inline]
    pub fn summary(
        &mut self,
        pages: &mut Reader<'a>,
        side: usize,
        number: Number,
    ) -> Result<RecordSummary> {
        let file = &mut self.files[side];
        if file.slots.is_empty() {
            let fitting =
                self.inputs.memory_per_thread(SUMMARIES_PART) / size_of::<RecordSummary>();
            file.slots = vec![None; 1 << fitting.clamp(1, MAX_SUMMARIES).ilog2()];
        }
        let slot = number.get() as usize & (file.slots.len() - 1);
        if let Some(summary) = &file.slots[slot]
            && summary.number == number
        {
            return Ok(*summary);
        }
        let summary = read_summary(&mut file.records, pages.on(side), number)?;
        file.slots[slot] = Some(summary);
        Ok(summary)
    }

    pub fn mixture(
        &mut self,
        pages: &mut Reader<'a>,
        side: usize,
        number: Number,
    ) -> Result<Arc<Mixture>> {
        let inputs = self.inputs;
        self.mixtures.get(inputs.object_key(side, number), || {
            // A cursor of its own, since one keeps a copy of the longest record that it has read.
            let object = Records::new(&inputs.catalogs[side]).object(pages.on(side), number)?;
            Mixture::new(object, inputs.cancel())
        })
    }
}

fn read_summary<'a>(
    records: &mut Records<Reader<'a>>,
    pages: &mut Reader<'a>,
    number: Number,
) -> Result<RecordSummary> {
    let space = records.space();
    let header = records.header(pages, number)?;
    let layout = header.layout;
    let form = layout.form;
    let mut lone = None;
    if layout.instances() == 1 && layout.width() <= MAX_ROW && form != Form::Mixed {
        let block = records.block(pages, number, &layout, layout.root())?;
        let mut component = LoneComponent { form, row: [0.0; MAX_ROW] };
        for (place, &value) in component.row.iter_mut().zip(block.points.columns) {
            *place = value;
        }
        component.get(space).check(space).map_err(|_| bad_record(number))?;
        lone = Some(component);
    }
    Ok(RecordSummary { number, mass: header.mass(), is_continuous: form != Form::Points, lone })
}
