//! One column's values for a run of object numbers, in memory.

use std::ops::Range;

use crate::columns::{ByteStrings, ColumnType, ValueRef};
use crate::index::Number;

/// No segment crosses a multiple of this. More numbers would share more of their text, and cost a
/// small query more to decode.
pub(crate) const BLOCK_LEN: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Segment {
    pub(super) column_type: ColumnType,
    pub(super) first: u64,
    /// For each number from `first` on, whether it has a value.
    pub(super) is_present: Vec<bool>,
    /// Likewise, the value as an integer. For text that is its place in `texts`.
    pub(super) codes: Vec<i64>,
    pub(super) texts: ByteStrings,
}

/// The numbers of the block that holds one.
#[inline]
pub(super) fn block_of(number: u64) -> Range<u64> {
    let start = number - number % BLOCK_LEN as u64;
    start..start + BLOCK_LEN as u64
}

impl Segment {
    pub fn new(column_type: ColumnType) -> Segment {
        Segment {
            column_type,
            first: 0,
            is_present: Vec::new(),
            codes: Vec::new(),
            texts: ByteStrings::default(),
        }
    }

    pub fn column_type(&self) -> ColumnType {
        self.column_type
    }

    #[inline]
    pub fn numbers(&self) -> Range<u64> {
        self.first..self.first + self.codes.len() as u64
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.codes.is_empty()
    }

    pub fn clear(&mut self) {
        self.is_present.clear();
        self.codes.clear();
        self.texts.clear();
    }

    /// The number must be above all so far, and the value of the segment's type.
    #[inline]
    pub fn push(&mut self, number: Number, value: ValueRef<'_>) {
        if self.is_empty() {
            self.first = number.into();
        }
        let place = (u64::from(number) - self.first) as usize;
        self.is_present.resize(place, false);
        self.codes.resize(place, 0);
        self.is_present.push(true);
        self.codes.push(match value {
            ValueRef::Int(code) | ValueRef::Time(code) => code,
            ValueRef::Float(float) => float.to_bits() as i64,
            ValueRef::Bool(truth) => truth.into(),
            ValueRef::Text(text) => {
                self.texts.push(text);
                self.texts.len() as i64 - 1
            }
        });
    }

    /// Makes a number's value null. Returns whether it had one.
    pub(super) fn remove(&mut self, number: Number) -> bool {
        match self.place(number.into()) {
            Some(place) => std::mem::take(&mut self.is_present[place]),
            None => false,
        }
    }

    /// `None` also for a number outside the segment.
    #[inline]
    pub fn value(&self, number: u64) -> Option<ValueRef<'_>> {
        let place = self.place(number)?;
        self.is_present[place].then(|| self.value_of(self.codes[place]))
    }

    #[inline]
    fn place(&self, number: u64) -> Option<usize> {
        self.numbers().contains(&number).then(|| (number - self.first) as usize)
    }

    #[inline]
    fn value_of(&self, code: i64) -> ValueRef<'_> {
        match self.column_type {
            ColumnType::Int => ValueRef::Int(code),
            ColumnType::Float => ValueRef::Float(f64::from_bits(code as u64)),
            ColumnType::Bool => ValueRef::Bool(code != 0),
            ColumnType::Time => ValueRef::Time(code),
            ColumnType::Text => ValueRef::Text(self.texts.get(code as usize)),
        }
    }

    /// The numbers that have a value, each with its code.
    #[inline]
    pub(super) fn present(&self) -> impl Iterator<Item = (u64, i64)> + Clone {
        let coded = (self.first..).zip(self.codes.iter().copied());
        coded.zip(&self.is_present).filter(|&(_, &is_present)| is_present).map(|(coded, _)| coded)
    }

    /// Calls `visit` with each number that has a value, and whether that passes a test. A text
    /// that many share is tested once.
    #[inline]
    pub fn test_each(&self, test: impl Fn(ValueRef<'_>) -> bool, mut visit: impl FnMut(u64, bool)) {
        if self.column_type == ColumnType::Text {
            let verdicts: Vec<bool> = self.texts.iter().map(ValueRef::Text).map(test).collect();
            self.present().for_each(|(number, code)| visit(number, verdicts[code as usize]));
        } else {
            self.present().for_each(|(number, code)| visit(number, test(self.value_of(code))));
        }
    }
}
