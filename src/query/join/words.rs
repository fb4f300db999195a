//! The UI-Trees' filter: bounds from pairs of words (section 4.4 of Zhang et al.).
//!
//! An object's words lie in several leaves, so each leaf's part of a pair's bounds goes through a
//! sort that brings the parts together.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::traverse::{TOTAL_SHARES, Traversal};
use super::{Join, filter};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::lanes_in;
use crate::index::Number;
use crate::index::uitree::{self, UiLeaf, WHOLE};
use crate::query::{Cost, Reader};
use crate::spill::{Fields, Sorted, Sorter};
use crate::storage::{PageId, PageKind, PageSource};

/// Products of units: over the pairs of words that are wholly near, and over all that are near.
type Sums = [u64; 2];

/// No bound is complete until all parts are sorted, so a top-n join cannot skip any. With more parts
/// than this it turns to the R-trees, whose filter raises its threshold as it goes.
const MOST_PARTS_FOR_TOP: usize = 1 << 21;
/// The threads' unsorted sums get one part in this many of the memory.
const SUMS_PART: usize = 8;
/// What a pair's sums take in a hash table that has just grown.
const SUMS_BYTES: usize = 64;

/// The parts of the pairs' sums, from all threads.
struct Parts {
    sorter: Mutex<Sorter>,
    len: AtomicUsize,
    most: usize,
    cancel: CancelFlag,
}

impl Parts {
    fn take(&self, sums: &mut FxHashMap<u64, Sums>) -> Result<()> {
        self.len.fetch_add(sums.len(), Ordering::Relaxed);
        let mut sorter = self.sorter.lock();
        for (pair, sums) in sums.drain() {
            self.cancel.check()?;
            sorter.push(&pair.to_be_bytes(), bytemuck::bytes_of(&sums))?;
        }
        Ok(())
    }

    fn are_too_many(&self) -> bool {
        self.len.load(Ordering::Relaxed) > self.most
    }
}

pub(super) fn filter(join: &Join<'_>, cost: &mut Cost) -> Result<()> {
    let (sides, memory) = (join.sides, join.sides.resources.memory / 4);
    let traversal = Traversal::new(
        uitree::spec(sides.space.axes()),
        join.plan.proximity,
        sides.catalogs.map(|catalog| catalog.uitree),
    );
    let parts = Parts {
        sorter: Mutex::new(sides.sorter(memory)),
        len: AtomicUsize::new(0),
        most: if sides.resources.top.is_some() { MOST_PARTS_FOR_TOP } else { usize::MAX },
        cancel: sides.cancel().clone(),
    };
    let next = |traversal: &mut Traversal, pages: &mut Reader<'_>| {
        if parts.are_too_many() {
            return Ok(None);
        }
        let task = traversal.next(pages)?;
        sides.report_progress(traversal.passed_shares(), Some(TOTAL_SHARES));
        Ok(task)
    };
    join.each_task(cost, traversal, next, |_, pages, (left, right)| {
        // A few leaves at a time, which keeps the sums in the processor's cache.
        right.chunks(8).try_for_each(|right| leaf_sums(join, pages, left, right, &parts))
    })?;
    if parts.are_too_many() {
        drop(parts);
        cost.count("fallbacks", 1);
        return filter::by_boxes(join, cost);
    }

    let whole = f64::from(WHOLE);
    // Samples need not respect a word's share, so then only "all" and "none" are certain.
    let sampled = sides.catalogs.iter().any(|catalog| catalog.has_continuous());
    let margin = sides
        .catalogs
        .iter()
        .map(|catalog| catalog.partitions().unwrap_or(0) as f64 + 1.0)
        .sum::<f64>()
        / whole;
    let total = parts.len.into_inner() as u64;
    let (margin, source) =
        (if sampled { 1.0 } else { margin }, (parts.sorter.into_inner().finish(memory)?, None, 0));
    join.each_task(
        cost,
        source,
        |source, _| {
            let pairs = next_pairs(source)?;
            sides.report_progress(source.2, Some(total));
            Ok(pairs)
        },
        |worker, pages, pairs| {
            pairs.into_iter().try_for_each(|(pair, sums)| {
                let [near, touched] = sums.map(|sum| sum as f64 / (whole * whole));
                let bounds = [
                    if near == 1.0 { 1.0 } else { (near - margin).max(0.0) },
                    (touched + margin).min(1.0),
                ];
                worker.offer(pages, [(pair >> 32) as Number, pair as Number], bounds)
            })
        },
    )
}

fn leaf_sums(
    join: &Join<'_>,
    pages: &mut Reader<'_>,
    left: PageId,
    right: &[PageId],
    parts: &Parts,
) -> Result<()> {
    if parts.are_too_many() {
        return Ok(());
    }
    let capacity = join.sides.memory_for_each_thread(SUMS_PART) / SUMS_BYTES;
    let (axes, self_join) = (join.sides.space.axes(), join.sides.is_self_join());
    let own = UiLeaf::parse(pages.on(0).page(left, PageKind::Uitree)?, axes)?;
    let others = right
        .iter()
        .map(|&id| UiLeaf::parse(pages.on(1).page(id, PageKind::Uitree)?, axes))
        .collect::<Result<Vec<_>>>()?;
    let (mut sums, mut near_word) =
        (FxHashMap::<u64, Sums>::default(), FxHashMap::<Number, Sums>::default());
    for word in 0..own.len() {
        for (other, batch) in
            others.iter().flat_map(|other| other.boxes.batches().map(move |batch| (other, batch)))
        {
            let split = join
                .plan
                .proximity
                .classify(|axis| own.boxes.side(word, axis).map(f64::from), &batch);
            pages.meter.cost.count("word_pairs", split.touching().count_ones().into());
            for lane in lanes_in(split.touching()) {
                for (number, units) in other.postings(batch.first + lane).iter() {
                    add(
                        near_word.entry(number).or_default(),
                        [u64::from(split.inside >> lane & 1), 1],
                        units,
                    );
                }
            }
        }
        for (other, near) in near_word.drain() {
            join.sides.cancel().check()?;
            for (number, units) in
                own.postings(word).iter().filter(|&(number, _)| !self_join || number < other)
            {
                add(
                    sums.entry(u64::from(number) << 32 | u64::from(other)).or_default(),
                    near,
                    units,
                );
            }
            if sums.len() > capacity {
                parts.take(&mut sums)?;
                if parts.are_too_many() {
                    return Ok(());
                }
            }
        }
    }
    parts.take(&mut sums)
}

#[inline]
fn add(sums: &mut Sums, more: Sums, times: u16) {
    *sums = [0, 1].map(|index| sums[index].saturating_add(more[index] * u64::from(times)));
}

/// Some pairs with their complete sums. The second part of `source` is the pair being added up.
fn next_pairs(
    (parts, current, read): &mut (Sorted, Option<(u64, Sums)>, u64),
) -> Result<Option<Vec<(u64, Sums)>>> {
    let mut pairs = Vec::new();
    while pairs.len() < 1024 {
        let Some((key, value)) = parts.next()? else {
            pairs.extend(current.take());
            break;
        };
        *read += 1;
        let pair = u64::from_be_bytes(Fields(key).take());
        pairs.extend(current.take_if(|(own, _)| *own != pair));
        add(&mut current.get_or_insert((pair, [0; 2])).1, Fields(value).take(), 1);
    }
    Ok((!pairs.is_empty()).then_some(pairs))
}
