//! The one hook by which a condition on stored columns reaches every filter.
//!
//! A filter asks a [`Selection`] about each object before it bounds it, so an object that fails is
//! never verified and raises no threshold. Neighbours in space have nearby numbers, so the condition
//! is evaluated for a whole block of numbers at once, and the verdicts are kept.

mod evaluate;

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use self::evaluate::{BlockMask, Evaluator};
use crate::condition::Condition;
use crate::error::Result;
use crate::geometry::{Boxes, Classification, LANES, LaneMask, first_lanes};
use crate::index::boxtree::{BoxBatch, find_leaves};
use crate::index::columns::BLOCK_LEN;
use crate::index::ids::Numbers;
use crate::index::rtree::{self, RtreeLeaf};
use crate::index::{Catalog, Number};
use crate::storage::{PageKind, PageSource};

/// The verdicts on eight million objects, in about 2 MiB.
const MAX_KEPT_BLOCKS: usize = 8 << 10;

/// Which objects of one file pass a condition. It holds no page. Each thread takes a clone.
#[derive(Clone, Default)]
pub(crate) struct Selection {
    /// `None` if all objects pass.
    verdicts: Option<Box<Verdicts>>,
}

#[derive(Clone)]
struct Verdicts {
    evaluator: Evaluator,
    by_block: FxHashMap<u32, BlockMask>,
    /// Takes the place of `by_block`.
    shared: Option<SharedVerdicts>,
    /// The block that was asked about last, and its verdicts.
    block: Option<u32>,
    mask: BlockMask,
}

/// The verdicts of one condition on one state of a file, for the selections of many regions.
#[derive(Clone, Debug, Default)]
pub(crate) struct SharedVerdicts(Arc<Mutex<FxHashMap<u32, BlockMask>>>);

impl Selection {
    /// Without a condition this reads no page, and nor does the selection.
    pub fn new(
        pages: &mut impl PageSource,
        catalog: &Catalog,
        condition: Option<&Condition>,
    ) -> Result<Selection> {
        let Some(condition) = condition else { return Ok(Selection::default()) };
        let verdicts = Verdicts {
            evaluator: Evaluator::new(pages, catalog, condition)?,
            by_block: FxHashMap::default(),
            shared: None,
            block: None,
            mask: BlockMask::NONE,
        };
        Ok(Selection { verdicts: Some(Box::new(verdicts)) })
    }

    pub fn sharing(mut self, shared: Option<&SharedVerdicts>) -> Selection {
        if let Some(verdicts) = &mut self.verdicts {
            verdicts.shared = shared.cloned();
        }
        self
    }

    /// Whether there is no condition.
    #[inline(always)]
    pub fn is_everything(&self) -> bool {
        self.verdicts.is_none()
    }

    #[inline]
    pub fn passes(&mut self, pages: &mut impl PageSource, number: Number) -> Result<bool> {
        match &mut self.verdicts {
            Some(verdicts) => verdicts.passes(pages, number),
            None => Ok(true),
        }
    }

    /// Which of the first [`LANES`] of some objects pass.
    #[inline]
    pub fn passing_lanes(
        &mut self,
        pages: &mut impl PageSource,
        numbers: &[Number],
    ) -> Result<LaneMask> {
        let numbers = &numbers[..numbers.len().min(LANES)];
        let Some(verdicts) = &mut self.verdicts else { return Ok(first_lanes(numbers.len())) };
        let mut lanes = 0;
        for (lane, &number) in numbers.iter().enumerate() {
            lanes |= LaneMask::from(verdicts.passes(pages, number)?) << lane;
        }
        Ok(lanes)
    }

    /// The next of some numbers that passes.
    pub fn next<P: PageSource>(
        &mut self,
        pages: &mut P,
        numbers: &mut Numbers<P>,
    ) -> Result<Option<Number>> {
        while let Some(number) = numbers.next(pages)? {
            if self.passes(pages, number)? {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// A catalog whose count of objects and total mass are those of the passing objects. With a
    /// condition, that takes a pass over the R-tree's leaves.
    pub fn totals(&mut self, pages: &mut impl PageSource, catalog: &Catalog) -> Result<Catalog> {
        let mut totals = *catalog;
        if self.is_everything() {
            return Ok(totals);
        }
        let axes = catalog.axes();
        let all_inside =
            |boxes: &BoxBatch<'_>| Classification { inside: boxes.lanes(), crossing: 0 };
        for found in find_leaves(pages, rtree::spec(axes), catalog.rtree, all_inside)? {
            let page = pages.page(found.page, PageKind::Rtree)?;
            let leaf = RtreeLeaf::parse(&page, axes)?;
            for (&number, &mass) in leaf.numbers.iter().zip(leaf.masses) {
                if !self.passes(pages, number)? {
                    totals.remove_object(0, mass);
                }
            }
        }
        Ok(totals)
    }
}

impl Verdicts {
    #[inline]
    fn passes(&mut self, pages: &mut impl PageSource, number: Number) -> Result<bool> {
        let block = number.get() / BLOCK_LEN as u32;
        if self.block != Some(block) {
            self.move_to(pages, block)?;
        }
        Ok(self.mask.contains(number.into()))
    }

    fn move_to(&mut self, pages: &mut impl PageSource, block: u32) -> Result<()> {
        self.mask = match self.with_kept(|kept| kept.get(&block).copied()) {
            Some(known) => known,
            None => {
                let mask = self.evaluator.passing(pages, u64::from(block) * BLOCK_LEN as u64)?;
                self.with_kept(|kept| {
                    if kept.len() == MAX_KEPT_BLOCKS {
                        kept.clear();
                    }
                    kept.insert(block, mask);
                });
                mask
            }
        };
        self.block = Some(block);
        Ok(())
    }

    fn with_kept<T>(&mut self, work: impl FnOnce(&mut FxHashMap<u32, BlockMask>) -> T) -> T {
        match &self.shared {
            Some(SharedVerdicts(kept)) => work(&mut kept.lock()),
            None => work(&mut self.by_block),
        }
    }
}
