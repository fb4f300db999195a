//! The UI-Tree's filter: Algorithm 2 of Zhang et al., with the bounds of their Theorem 1.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::seen::{SeenObjects, SeenUnits};
use crate::error::Result;
use crate::geometry::{Boxes, Classification, lanes_in, runs_in};
use crate::index::Number;
use crate::index::boxtree::{BoxBatch, find_leaves};
use crate::index::uitree::{self, Postings, UiLeaf, WHOLE};
use crate::query::Threshold;
use crate::query::range::candidate::VerifyFrom;
use crate::query::range::driver::Driver;
use crate::storage::{BODY_BYTES, PageKind, PageSource};

/// The search can stop early only once P_max, the most that an unseen object can have, is below 1.
/// Any order of postings gives the same bounds. So once a list would raise P_max above this, the rest
/// are visited whole as they come, which spares the heap nearly all of its work.
const FAR_FROM_STOPPING: u64 = 4 * WHOLE as u64;
/// The lists that wait for the heap are copies, of at most this many postings in all (384 KiB).
const MAX_DEFERRED_POSTINGS: usize = 1 << 16;

/// Calls `visit` with each batch of words that the region may touch, and with how it does.
/// The postings cannot be kept, since the pool may evict their leaf for the next.
pub(in crate::query::range) fn touched_words(
    driver: &mut Driver<'_, '_>,
    mut visit: impl FnMut(&UiLeaf<'_>, &BoxBatch<'_>, Classification),
) -> Result<()> {
    let region = driver.region;
    let axes = driver.catalog.axes();
    let root = driver.catalog.uitree;
    let leaves =
        find_leaves(driver.pages, uitree::spec(axes), root, |boxes| region.classify(boxes))?;
    driver.pages.read_ahead(leaves.iter().map(|leaf| leaf.page));
    for (index, found) in leaves.iter().enumerate() {
        if let Some(next) = leaves.get(index + 1) {
            driver.pages.prefetch(next.page, 0, BODY_BYTES);
        }
        let leaf = UiLeaf::parse(driver.pages.page(found.page, PageKind::Uitree)?, axes)?;
        for batch in leaf.boxes.batches() {
            driver.pages.watch.cancel.check()?;
            let all = Classification { inside: batch.lanes(), crossing: 0 };
            let split = if found.is_inside { all } else { region.classify(&batch) };
            visit(&leaf, &batch, split);
        }
    }
    Ok(())
}

/// The postings of a word that are still to be visited.
struct PostingList<'a> {
    rest: Postings<'a>,
    /// Whether the word's box is wholly inside the region.
    is_contained: bool,
}

impl PostingList<'_> {
    /// Adds the next `count` postings to their objects' sums.
    fn visit(&mut self, count: usize, seen: &mut SeenObjects) {
        let Postings { numbers, units } = self.rest;
        seen.add(
            Postings { numbers: &numbers[..count], units: &units[..count] },
            self.is_contained,
        );
        self.rest = Postings { numbers: &numbers[count..], units: &units[count..] };
    }
}

/// Copies of the lists that are visited in order of weight, once all leaves have been read.
#[derive(Default)]
struct DeferredLists {
    numbers: Vec<Number>,
    units: Vec<u16>,
    words: Vec<DeferredWord>,
    /// The sum of the lists' heaviest postings, which is P_max before any is visited.
    max_unseen_units: u64,
}

struct DeferredWord {
    postings: Range<usize>,
    is_contained: bool,
}

impl DeferredLists {
    fn has_room_for(&self, list: &PostingList<'_>) -> bool {
        self.max_unseen_units + u64::from(list.rest.units[0]) <= FAR_FROM_STOPPING
            && self.units.len() + list.rest.units.len() <= MAX_DEFERRED_POSTINGS
    }

    fn push(&mut self, list: &PostingList<'_>) {
        let start = self.units.len();
        self.numbers.extend_from_slice(list.rest.numbers);
        self.units.extend_from_slice(list.rest.units);
        let postings = start..self.units.len();
        self.words.push(DeferredWord { postings, is_contained: list.is_contained });
        self.max_unseen_units += u64::from(list.rest.units[0]);
    }

    fn list(&self, word: &DeferredWord) -> PostingList<'_> {
        let numbers = &self.numbers[word.postings.clone()];
        let units = &self.units[word.postings.clone()];
        PostingList { rest: Postings { numbers, units }, is_contained: word.is_contained }
    }
}

pub(super) fn filter(driver: &mut Driver<'_, '_>) -> Result<()> {
    let mut seen = SeenObjects::new();
    let mut deferred = DeferredLists::default();
    let mut words = 0;
    let mut is_deferring = true;
    touched_words(driver, |leaf, batch, split| {
        words += u64::from(split.touching().count_ones());
        let mut waiting = split.touching();
        while is_deferring && let Some(lane) = lanes_in(waiting).next() {
            let is_contained = split.inside & (1 << lane) != 0;
            let list = PostingList { rest: leaf.postings(batch.first + lane), is_contained };
            is_deferring = deferred.has_room_for(&list);
            if is_deferring {
                deferred.push(&list);
                waiting &= !(1 << lane);
            }
        }
        for (lanes, is_contained) in [(split.inside, true), (split.crossing, false)] {
            for run in runs_in((lanes & waiting).into()) {
                let run = batch.first + run.start as usize..batch.first + run.end as usize;
                seen.add(leaf.postings_of(run), is_contained);
            }
        }
    })?;
    let mut lists: Vec<PostingList<'_>> =
        deferred.words.iter().map(|word| deferred.list(word)).collect();
    // Each of an object's postings is off by up to one unit. One more covers the sums of its
    // weights.
    let margin = driver.catalog.partitions().unwrap_or(0) as u64 + 1;
    visit_heaviest_first(driver, &mut lists, margin, &mut seen)?;
    let passed_over = lists.iter().map(|list| list.rest.units.len() as u64).sum();
    driver.pages.meter.cost.count("words", words);
    driver.pages.meter.cost.count("postings_after_stop", passed_over);
    for list in &lists {
        seen.complete(list.rest, list.is_contained);
    }
    for run in seen.runs() {
        driver.pages.watch.cancel.check()?;
        for (number, sums) in run {
            if !driver.passes(number)? {
                continue;
            }
            if sums.is_certain() {
                driver.settle(number, 1.0);
            } else {
                driver.offer(number, sums.bounds(margin), || VerifyFrom::Root)?;
            }
        }
    }
    Ok(())
}

/// The next posting of a list. The heaviest is the greatest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ListHead {
    units: u16,
    list: usize,
}

/// Visits postings from the heaviest down, until no unseen object could be in the answer.
fn visit_heaviest_first(
    driver: &mut Driver<'_, '_>,
    lists: &mut [PostingList<'_>],
    margin: u64,
    seen: &mut SeenObjects,
) -> Result<()> {
    // P_max: an unseen object has at most the current posting of every list.
    let mut max_unseen: u64 = lists.iter().map(|list| u64::from(list.rest.units[0])).sum();
    let mut heap = BinaryHeap::new();
    for (index, list) in lists.iter().enumerate() {
        heap.push(ListHead { units: list.rest.units[0], list: index });
    }
    let mut stop_threshold = None;
    while let Some(head) = heap.pop() {
        if max_unseen < WHOLE.into() {
            // It takes a pass over all objects seen, so it is found only once.
            let threshold = match stop_threshold {
                Some(known) => known,
                None => *stop_threshold.insert(threshold_given(driver, seen, margin)?),
            };
            let best_unseen = SeenUnits::of(max_unseen as u16, false);
            if !threshold.reached_by(best_unseen.bounds(margin).high) {
                break;
            }
        }
        // All postings of this list that would come to the top of the heap next are taken at once.
        let list = &mut lists[head.list];
        let runner_up = heap.peek().map_or(0, |next| next.units);
        let further = list.rest.units[1..].iter().take_while(|&&units| units >= runner_up).count();
        list.visit(1 + further, seen);
        max_unseen -= u64::from(head.units);
        if let Some(&units) = list.rest.units.first() {
            max_unseen += u64::from(units);
            heap.push(ListHead { units, list: head.list });
        }
    }
    Ok(())
}

/// What an unseen object needs to be in the answer. Only objects that pass the condition count.
fn threshold_given(
    driver: &mut Driver<'_, '_>,
    seen: &SeenObjects,
    margin: u64,
) -> Result<Threshold> {
    if driver.selection.is_everything() {
        return Ok(
            driver.threshold_given(seen.runs().flatten().map(|(_, sums)| sums.bounds(margin).low))
        );
    }
    let mut lower_bounds = Vec::new();
    for (number, sums) in seen.runs().flatten() {
        if driver.passes(number)? {
            lower_bounds.push(sums.bounds(margin).low);
        }
    }
    Ok(driver.threshold_given(lower_bounds.into_iter()))
}
