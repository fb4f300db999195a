//! The UI-Trees' filter: bounds from pairs of words (section 4.4 of Zhang et al.).

use rustc_hash::FxHashMap;

use super::boxes;
use super::state::JoinState;
use super::sums::{PairKey, PairSums, PartialSums, UnitSums};
use crate::error::Result;
use crate::geometry::lanes_in;
use crate::index::Number;
use crate::index::uitree::{self, UiLeaf, WHOLE};
use crate::query::pairs::{LEFT, PairFilter, RIGHT, Traversal};
use crate::query::{Cost, Reader};
use crate::storage::{PageId, PageKind, PageSource};

/// The threads' unsorted sums get one part in this many of the memory.
const SUMS_PART: usize = 8;
/// What a pair's sums take in a hash table that has just grown.
const SUMS_BYTES: usize = 64;
/// A left leaf meets this many right ones at once, which keeps the sums in the processor's cache.
const RIGHT_LEAVES_AT_ONCE: usize = 8;
/// Words bound the true probability, and must also bound the integral that stands for it.
const MAX_INTEGRAL_ERROR: f64 = 1e-4;

pub(super) fn filter(join: &JoinState<'_>, cost: &mut Cost) -> Result<()> {
    let Some(partial_sums) = collect_partial_sums(join, cost)? else {
        cost.count("fallbacks", 1);
        return boxes::filter(join, cost);
    };
    let margin = margin(join);
    join.run_tasks(
        cost,
        partial_sums.sort()?,
        |sorted_sums, _| sorted_sums.next_pairs(),
        |worker, pages, pairs| {
            for PairSums { key, sums } in pairs {
                if worker.filter.agree(pages, key.numbers())? {
                    worker.offer(pages, key.numbers(), bounds(sums, margin))?;
                }
            }
            Ok(())
        },
    )
}

/// Traverses the two trees. Returns `None` if the sums are too many.
fn collect_partial_sums<'a>(
    join: &JoinState<'a>,
    cost: &mut Cost,
) -> Result<Option<PartialSums<'a>>> {
    let inputs = join.inputs;
    let roots = inputs.catalogs.map(|catalog| catalog.uitree);
    let traversal = Traversal::new(uitree::spec(inputs.space.axes()), join.plan.proximity, roots);
    let partial_sums = PartialSums::new(inputs);
    let next_task = |traversal: &mut Traversal, pages: &mut Reader<'_>| {
        if partial_sums.are_too_many() {
            return Ok(None);
        }
        traversal.next(inputs, pages)
    };
    join.run_tasks(cost, traversal, next_task, |worker, pages, leaves| {
        for right in leaves.right.chunks(RIGHT_LEAVES_AT_ONCE) {
            sum_leaves(join, &mut worker.filter, pages, leaves.left, right, &partial_sums)?;
        }
        Ok(())
    })?;
    if partial_sums.are_too_many() { Ok(None) } else { Ok(Some(partial_sums)) }
}

/// By how much the bounds are widened, since each posting's probability is rounded to a unit.
fn margin(join: &JoinState<'_>) -> f64 {
    let inputs = join.inputs;
    // Samples need not respect a word's share, so then only "all" and "none" are certain.
    if inputs.has_continuous() && !join.plan.integrates {
        return 1.0;
    }
    let mut units = 0.0;
    for catalog in &inputs.catalogs {
        units += catalog.partitions().unwrap_or(0) as f64 + 1.0;
    }
    let rounding = units / f64::from(WHOLE);
    if join.plan.integrates { rounding + MAX_INTEGRAL_ERROR } else { rounding }
}

/// A lower and an upper bound of a pair's probability.
#[inline]
fn bounds(sums: UnitSums, margin: f64) -> [f64; 2] {
    let whole = f64::from(WHOLE);
    let near = sums.near as f64 / (whole * whole);
    let touching = sums.touching as f64 / (whole * whole);
    let low = if near == 1.0 { 1.0 } else { (near - margin).max(0.0) };
    let high = (touching + margin).min(1.0);
    [low, high]
}

/// Adds what one left leaf and some right ones contribute to the bounds of their pairs of objects.
fn sum_leaves(
    join: &JoinState<'_>,
    filter: &mut PairFilter,
    pages: &mut Reader<'_>,
    left_page: PageId,
    right_pages: &[PageId],
    partial_sums: &PartialSums<'_>,
) -> Result<()> {
    if partial_sums.are_too_many() {
        return Ok(());
    }
    let inputs = join.inputs;
    let axes = inputs.space.axes();
    let is_self_join = inputs.is_self_join();
    let capacity = inputs.memory_per_thread(SUMS_PART) / SUMS_BYTES;
    let left_leaf = UiLeaf::parse(pages.on(LEFT).page(left_page, PageKind::Uitree)?, axes)?;
    let mut right_leaves = Vec::new();
    for &page in right_pages {
        right_leaves.push(UiLeaf::parse(pages.on(RIGHT).page(page, PageKind::Uitree)?, axes)?);
    }
    let mut pair_sums = FxHashMap::<PairKey, UnitSums>::default();
    let mut near_word = FxHashMap::default();
    for word in 0..left_leaf.len() {
        let word_box = |axis| left_leaf.boxes.side(word, axis).map(f64::from);
        sum_near_word(join, pages, word_box, &right_leaves, &mut near_word);
        for (right, right_sums) in near_word.drain() {
            inputs.cancel().check()?;
            if !filter.passes(pages, RIGHT, right)? {
                continue;
            }
            for (left, units) in left_leaf.postings(word).iter() {
                if (!is_self_join || left < right) && filter.passes(pages, LEFT, left)? {
                    let sums = pair_sums.entry(PairKey::new(left, right)).or_default();
                    sums.add_multiple(right_sums, units);
                }
            }
            if pair_sums.len() > capacity {
                partial_sums.flush(&mut pair_sums)?;
                if partial_sums.are_too_many() {
                    return Ok(());
                }
            }
        }
    }
    partial_sums.flush(&mut pair_sums)
}

/// Adds up how much of each right object lies near the box of one left word.
#[inline]
fn sum_near_word(
    join: &JoinState<'_>,
    pages: &mut Reader<'_>,
    word_box: impl Fn(usize) -> [f64; 2] + Copy,
    right_leaves: &[UiLeaf<'_>],
    near_word: &mut FxHashMap<Number, UnitSums>,
) {
    for leaf in right_leaves {
        for batch in leaf.boxes.batches() {
            let split = join.plan.proximity.classify(word_box, &batch);
            pages.meter.cost.count("word_pairs", split.touching().count_ones().into());
            for lane in lanes_in(split.touching()) {
                // A factor of 0 or 1, which spares the loop over the postings a branch.
                let one_unit = UnitSums { near: u64::from(split.inside >> lane & 1), touching: 1 };
                for (number, units) in leaf.postings(batch.first + lane).iter() {
                    near_word.entry(number).or_default().add_multiple(one_unit, units);
                }
            }
        }
    }
}
