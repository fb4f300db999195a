//! Evaluates a condition on a block of object numbers, a column at a time, by SQL's three-valued logic.

use std::ops::Range;
use std::sync::Arc;

use crate::columns::{ColumnType, ValueRef};
use crate::condition::{BoundColumn, Comparison, Condition, Predicate, Source};
use crate::error::Result;
use crate::index::columns::{BLOCK_LEN, ColumnList, ColumnReader, Segment};
use crate::index::{Catalog, ids};
use crate::storage::PageSource;

const WORD_BITS: usize = u64::BITS as usize;

/// A bit for each number of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct BlockMask([u64; BLOCK_LEN / WORD_BITS]);

impl BlockMask {
    pub const NONE: BlockMask = BlockMask([0; _]);
    const ALL: BlockMask = BlockMask([u64::MAX; _]);

    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        let place = number as usize % BLOCK_LEN;
        self.0[place / WORD_BITS] >> (place % WORD_BITS) & 1 == 1
    }

    #[inline]
    fn add_if(&mut self, is_wanted: bool, number: u64) {
        let place = number as usize % BLOCK_LEN;
        self.0[place / WORD_BITS] |= u64::from(is_wanted) << (place % WORD_BITS);
    }

    fn and(self, other: BlockMask) -> BlockMask {
        BlockMask(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    fn or(self, other: BlockMask) -> BlockMask {
        BlockMask(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    fn inverted(self) -> BlockMask {
        BlockMask(self.0.map(|word| !word))
    }
}

/// Where a number is in neither mask, the condition is null.
#[derive(Clone, Copy)]
struct Truth {
    is_true: BlockMask,
    is_false: BlockMask,
}

impl Truth {
    const NULL: Truth = Truth { is_true: BlockMask::NONE, is_false: BlockMask::NONE };
    const TRUE: Truth = Truth { is_true: BlockMask::ALL, is_false: BlockMask::NONE };

    fn never_null(is_true: BlockMask) -> Truth {
        Truth { is_true, is_false: is_true.inverted() }
    }

    #[inline]
    fn set(&mut self, number: u64, verdict: bool) {
        self.is_true.add_if(verdict, number);
        self.is_false.add_if(!verdict, number);
    }

    fn not(self) -> Truth {
        Truth { is_true: self.is_false, is_false: self.is_true }
    }

    fn and(self, other: Truth) -> Truth {
        Truth {
            is_true: self.is_true.and(other.is_true),
            is_false: self.is_false.or(other.is_false),
        }
    }
}

#[derive(Clone)]
pub(super) struct Evaluator {
    predicate: Arc<Predicate>,
    sources: Sources,
}

/// The columns that a condition names.
#[derive(Clone)]
struct Sources {
    catalog: Catalog,
    columns: Vec<ColumnReader>,
    /// Those of the current block, once they are needed.
    ids: Segment,
    block: Range<u64>,
}

impl Evaluator {
    pub fn new(
        pages: &mut impl PageSource,
        catalog: &Catalog,
        condition: &Condition,
    ) -> Result<Self> {
        let list = ColumnList::read(pages, catalog)?;
        let mut named = Vec::new();
        let predicate = condition.bind(|name| {
            let entry = list.require(name)?;
            let place = named.iter().position(|&known| known == entry).unwrap_or_else(|| {
                named.push(entry);
                named.len() - 1
            });
            Ok(BoundColumn { place, column_type: entry.column_type })
        })?;
        let sources = Sources {
            catalog: *catalog,
            columns: named.into_iter().map(ColumnReader::new).collect(),
            ids: Segment::new(ColumnType::Text),
            block: 0..0,
        };
        Ok(Evaluator { predicate: Arc::new(predicate), sources })
    }

    /// The numbers that pass, in the block that starts at `first`.
    pub fn passing(&mut self, pages: &mut impl PageSource, first: u64) -> Result<BlockMask> {
        self.sources.block = first..first + BLOCK_LEN as u64;
        self.sources.ids.clear();
        Ok(self.sources.evaluate(pages, &self.predicate)?.is_true)
    }
}

impl Sources {
    fn evaluate(&mut self, pages: &mut impl PageSource, predicate: &Predicate) -> Result<Truth> {
        Ok(match predicate {
            Predicate::Constant(None) => Truth::NULL,
            Predicate::Constant(Some(true)) => Truth::TRUE,
            Predicate::Constant(Some(false)) => Truth::TRUE.not(),
            Predicate::And(terms) => self.all(pages, terms, |truth| truth)?,
            Predicate::Or(terms) => self.all(pages, terms, Truth::not)?.not(),
            Predicate::Not(inner) => self.evaluate(pages, inner)?.not(),
            Predicate::IsTrue(inner) => Truth::never_null(self.evaluate(pages, inner)?.is_true),
            Predicate::IsNull(source) => {
                Truth::never_null(self.test(pages, *source, |_| true)?.is_true).not()
            }
            Predicate::Test(source, test) => {
                self.test(pages, *source, |value| test.holds(value))?
            }
            Predicate::Compare(left, comparison, right) => {
                self.compare(pages, [*left, *right], *comparison)?
            }
        })
    }

    /// The conjunction of some terms, each after `adapt`. It reads no further once all is false.
    fn all(
        &mut self,
        pages: &mut impl PageSource,
        terms: &[Predicate],
        adapt: fn(Truth) -> Truth,
    ) -> Result<Truth> {
        let mut truth = Truth::TRUE;
        for term in terms {
            truth = truth.and(adapt(self.evaluate(pages, term)?));
            if truth.is_false == BlockMask::ALL {
                break;
            }
        }
        Ok(truth)
    }

    fn test(
        &mut self,
        pages: &mut impl PageSource,
        source: Source,
        holds: impl Fn(ValueRef<'_>) -> bool,
    ) -> Result<Truth> {
        let mut truth = Truth::NULL;
        let Range { start: mut from, end } = self.block;
        while from < end {
            let segment = self.segment_from(pages, source, from)?;
            if segment.numbers().end <= from || segment.is_empty() {
                break;
            }
            segment.test_each(&holds, |number, verdict| truth.set(number, verdict));
            from = segment.numbers().end;
        }
        Ok(truth)
    }

    fn compare(
        &mut self,
        pages: &mut impl PageSource,
        [left, right]: [Source; 2],
        comparison: Comparison,
    ) -> Result<Truth> {
        let mut truth = Truth::NULL;
        for number in self.block.clone() {
            let left =
                self.segment_from(pages, left, number)?.value(number).map(ValueRef::to_value);
            let right = self.segment_from(pages, right, number)?.value(number);
            if let (Some(left), Some(right)) = (left, right) {
                truth.set(number, comparison.holds(left.as_ref().compare(right)));
            }
        }
        Ok(truth)
    }

    fn segment_from(
        &mut self,
        pages: &mut impl PageSource,
        source: Source,
        from: u64,
    ) -> Result<&Segment> {
        if let Source::Column(place) = source {
            return self.columns[place].segment_from(pages, from);
        }
        if self.ids.is_empty() {
            ids::for_each_in(pages, &self.catalog, self.block.clone(), |number, id| {
                self.ids.push(number, ValueRef::Text(id));
            })?;
        }
        Ok(&self.ids)
    }
}
