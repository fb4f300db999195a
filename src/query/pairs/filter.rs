//! What a query of pairs asks of the stored columns.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::{JoinSettings, LEFT, RIGHT};
use crate::columns::{ValueRef, names};
use crate::error::{Error, Result};
use crate::index::columns::{ColumnList, ColumnReader};
use crate::index::{Catalog, Number};
use crate::message::excerpt;
use crate::query::{Projection, Reader, Selection};

/// The leaves near one leaf lie in a few blocks, and a thread keeps the segments of this many.
const KEPT_SEGMENTS: usize = 32;

/// Which pairs count. A method asks before it bounds a pair. Each thread takes a clone.
#[derive(Clone, Default)]
pub(in crate::query) struct PairFilter {
    pub selections: [Selection; 2],
    /// For each side, the column in which a pair must agree.
    same: Option<Box<[ColumnReader; 2]>>,
}

impl PairFilter {
    pub(super) fn new(
        pages: &mut Reader<'_>,
        catalogs: &[Catalog; 2],
        settings: &JoinSettings,
        is_self_join: bool,
    ) -> Result<PairFilter> {
        let [left_condition, right_condition] = settings.conditions.each_ref().map(Option::as_ref);
        if is_self_join && right_condition.is_some() {
            return Err(Error::argument(
                "with one file, --where is for both sides; for --right-where, name the file twice",
            ));
        }
        let left = Selection::new(pages.on(LEFT), &catalogs[LEFT], left_condition)?;
        let right = match is_self_join {
            true => left.clone(),
            false => Selection::new(pages.on(RIGHT), &catalogs[RIGHT], right_condition)?,
        };
        let same = match &settings.same {
            Some(name) => Some(Box::new(same_columns(&read_lists(pages, catalogs)?, name)?)),
            None => None,
        };
        Ok(PairFilter { selections: [left, right], same })
    }

    #[inline]
    pub fn needs_agreement(&self) -> bool {
        self.same.is_some()
    }

    #[inline]
    pub fn passes(&mut self, pages: &mut Reader<'_>, side: usize, number: Number) -> Result<bool> {
        let selection = &mut self.selections[side];
        Ok(selection.is_everything() || selection.passes(pages.on(side), number)?)
    }

    /// For each of some objects, whether it fails its side's condition. Empty if there is none.
    pub fn failures(
        &mut self,
        pages: &mut Reader<'_>,
        side: usize,
        numbers: &[Number],
    ) -> Result<Vec<bool>> {
        if self.selections[side].is_everything() {
            return Ok(Vec::new());
        }
        numbers.iter().map(|&number| Ok(!self.passes(pages, side, number)?)).collect()
    }

    /// Whether two objects have the same value, where that is asked. A null agrees with nothing.
    #[inline]
    pub fn agree(&mut self, pages: &mut Reader<'_>, numbers: [Number; 2]) -> Result<bool> {
        let Some([left, right]) = self.same.as_deref_mut() else { return Ok(true) };
        let left = left.value(pages.on(LEFT), numbers[LEFT])?;
        let right = right.value(pages.on(RIGHT), numbers[RIGHT])?;
        Ok(left.zip(right).is_some_and(|(left, right)| left.equals(right)))
    }

    #[inline]
    pub fn admits(&mut self, pages: &mut Reader<'_>, numbers: [Number; 2]) -> Result<bool> {
        Ok(self.passes(pages, LEFT, numbers[LEFT])?
            && self.passes(pages, RIGHT, numbers[RIGHT])?
            && self.agree(pages, numbers)?)
    }

    /// A hash that objects share if they agree. `None` for one that agrees with nothing.
    pub fn group(
        &mut self,
        pages: &mut Reader<'_>,
        side: usize,
        number: Number,
    ) -> Result<Option<u64>> {
        let Some(same) = &mut self.same else { return Ok(Some(0)) };
        Ok(same[side].value(pages.on(side), number)?.map(|value| match value {
            ValueRef::Int(number) | ValueRef::Time(number) => (number as f64).to_bits(),
            // Adding zero turns −0 into 0.
            ValueRef::Float(number) => (number + 0.0).to_bits(),
            ValueRef::Bool(truth) => truth.into(),
            ValueRef::Text(text) => FxBuildHasher.hash_one(text),
        }))
    }
}

/// The selected columns of each side.
pub(super) fn projections(
    pages: &mut Reader<'_>,
    catalogs: &[Catalog; 2],
    select: &[String],
) -> Result<[Projection; 2]> {
    if select.is_empty() {
        return Ok(Default::default());
    }
    Projection::of_lists(read_lists(pages, catalogs)?.each_ref(), select)
}

fn read_lists(pages: &mut Reader<'_>, catalogs: &[Catalog; 2]) -> Result<[ColumnList; 2]> {
    let left = ColumnList::read(pages.on(LEFT), &catalogs[LEFT])?;
    let right = ColumnList::read(pages.on(RIGHT), &catalogs[RIGHT])?;
    Ok([left, right])
}

fn same_columns(lists: &[ColumnList; 2], name: &str) -> Result<[ColumnReader; 2]> {
    if names::same(name, names::ID) {
        return Err(Error::argument("--same takes a stored column, which id is not"));
    }
    let entries = [lists[LEFT].require(name)?, lists[RIGHT].require(name)?];
    if let [Some(left), Some(right)] = entries.map(|entry| entry.column_type)
        && !left.compares_with(right)
    {
        let name = excerpt(name);
        let problem = format!("the column {name:?} is {left} in one file and {right} in the other");
        return Err(Error::WrongType { problem });
    }
    Ok(entries.map(|entry| ColumnReader::keeping(entry, KEPT_SEGMENTS)))
}
