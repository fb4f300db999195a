//! The UI-Tree's filter: Algorithm 2 of Zhang et al., with the bounds of their Theorem 1.

use std::collections::BinaryHeap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::geometry::{Boxes, Rect, Split, lanes_in};
use crate::index::Number;
use crate::index::boxtree::find_leaves;
use crate::index::uitree::{self, Postings, UiLeaf, WHOLE};
use crate::query::range::candidate::Start;
use crate::query::range::driver::Driver;
use crate::query::range::question::Bounds;
use crate::storage::{PageKind, PageSource};

/// Any order of postings gives the same bounds, and the stop needs P_max below 1. Above this, whole
/// lists are taken as they come, which spares the heap nearly all of its work.
const FAR_FROM_STOPPING: u64 = 16 * WHOLE as u64;
/// The lists that wait for the heap are copies, of at most this many postings in all (384 KiB).
const MAX_WAITING_POSTINGS: usize = 1 << 16;

/// Calls `visit` with each word that the region touches, and with its box unless it is inside.
/// The postings cannot be kept, since the pool may evict their leaf for the next.
pub(in crate::query::range) fn touched_words(
    driver: &mut Driver<'_, '_>,
    mut visit: impl FnMut(Postings<'_>, Option<Rect>),
) -> Result<()> {
    let (window, axes, root) = (driver.window, driver.catalog.axes(), driver.catalog.uitree);
    let leaves = find_leaves(driver.pages, uitree::spec(axes), root, |b| window.classify(b))?;
    for found in leaves {
        let leaf = UiLeaf::parse(driver.pages.page(found.page, PageKind::Uitree)?, axes)?;
        for batch in leaf.boxes.batches() {
            driver.pages.watch.cancel.check()?;
            let all = Split { inside: batch.lanes(), crossing: 0 };
            let split = if found.is_inside { all } else { window.classify(&batch) };
            for lane in lanes_in(split.touching()) {
                let crossing = split.crossing >> lane & 1 == 1;
                visit(leaf.postings(batch.first + lane), crossing.then(|| batch.rect(lane)));
            }
        }
    }
    Ok(())
}

/// The postings of a word that are still to be visited.
struct List<'a> {
    rest: Postings<'a>,
    contained: bool,
}

impl List<'_> {
    fn visit(&mut self, postings: usize, seen: &mut FxHashMap<Number, Seen>) {
        for (number, units) in self.rest.iter().take(postings) {
            seen.entry(number).or_default().add(units, self.contained);
        }
        let Postings { numbers, units } = self.rest;
        self.rest = Postings { numbers: &numbers[postings..], units: &units[postings..] };
    }
}

/// Copies of the lists that are visited in order of weight, once all leaves have been read.
#[derive(Default)]
struct Waiting {
    numbers: Vec<Number>,
    units: Vec<u16>,
    words: Vec<WaitingWord>,
    /// The sum of the lists' heaviest postings.
    heaviest: u64,
}

struct WaitingWord {
    postings: Range<usize>,
    contained: bool,
}

impl Waiting {
    fn has_room_for(&self, list: &List<'_>) -> bool {
        self.heaviest + u64::from(list.rest.units[0]) <= FAR_FROM_STOPPING
            && self.units.len() + list.rest.units.len() <= MAX_WAITING_POSTINGS
    }

    fn push(&mut self, list: &List<'_>) {
        let start = self.units.len();
        self.numbers.extend_from_slice(list.rest.numbers);
        self.units.extend_from_slice(list.rest.units);
        let postings = start..self.units.len();
        self.words.push(WaitingWord { postings, contained: list.contained });
        self.heaviest += u64::from(list.rest.units[0]);
    }

    fn list(&self, word: &WaitingWord) -> List<'_> {
        let numbers = &self.numbers[word.postings.clone()];
        let units = &self.units[word.postings.clone()];
        List { rest: Postings { numbers, units }, contained: word.contained }
    }
}

/// An object's units in the words inside the region, and in all words that it touches.
#[derive(Clone, Copy, Default)]
struct Seen {
    contained: u64,
    touched: u64,
}

impl Seen {
    fn add(&mut self, units: u16, contained: bool) {
        self.contained += if contained { units.into() } else { 0 };
        self.touched += u64::from(units);
    }

    /// `margin` covers the rounding of the units.
    fn bounds(self, margin: u64) -> Bounds {
        let probability = |units: u64| (units as f64 / f64::from(WHOLE)).min(1.0);
        let certain = self.contained == u64::from(WHOLE);
        Bounds {
            low: if certain { 1.0 } else { probability(self.contained.saturating_sub(margin)) },
            high: probability(self.touched + margin),
        }
    }
}

pub(super) fn filter(driver: &mut Driver<'_, '_>) -> Result<()> {
    let mut seen = FxHashMap::default();
    let mut waiting = Waiting::default();
    let mut words = 0;
    touched_words(driver, |postings, crossing| {
        words += 1;
        let mut list = List { rest: postings, contained: crossing.is_none() };
        if waiting.has_room_for(&list) {
            waiting.push(&list);
        } else {
            list.visit(postings.units.len(), &mut seen);
        }
    })?;
    let mut lists: Vec<List<'_>> = waiting.words.iter().map(|word| waiting.list(word)).collect();
    // One more than the rounding needs, for the rounding of the weights' own sums.
    let margin = driver.catalog.partitions().unwrap_or(0) as u64 + 1;
    admit(driver, &mut lists, margin, &mut seen);
    let passed_over = lists.iter().map(|list| list.rest.units.len() as u64).sum();
    driver.pages.meter.cost.count("words", words);
    driver.pages.meter.cost.count("postings_after_stop", passed_over);
    for (number, seen) in refine(seen, &lists) {
        driver.pages.watch.cancel.check()?;
        driver.offer(number, seen.bounds(margin), || Start::Root)?;
    }
    Ok(())
}

/// Visits postings from the heaviest down, until no unseen object could be in the answer.
fn admit(
    driver: &Driver<'_, '_>,
    lists: &mut [List<'_>],
    margin: u64,
    seen: &mut FxHashMap<Number, Seen>,
) {
    // P_max: an unseen object has at most the current posting of every list.
    let mut unseen: u64 = lists.iter().map(|list| u64::from(list.rest.units[0])).sum();
    let mut heap = BinaryHeap::new();
    for (index, list) in lists.iter().enumerate() {
        heap.push((list.rest.units[0], index));
    }
    let mut needed = None;
    while let Some((current, index)) = heap.pop() {
        if unseen < WHOLE.into() {
            let lows = || seen.values().map(|seen| seen.bounds(margin).low);
            let needed = *needed.get_or_insert_with(|| driver.threshold_given(lows()));
            if !needed.reached_by(Seen { contained: 0, touched: unseen }.bounds(margin).high) {
                break;
            }
        }
        // All that would top the heap again are taken at once.
        let (list, runner_up) = (&mut lists[index], heap.peek().map_or(0, |top| top.0));
        let taken =
            1 + list.rest.units[1..].iter().take_while(|&&units| units >= runner_up).count();
        list.visit(taken, seen);
        unseen -= u64::from(current);
        if let Some(&next) = list.rest.units.first() {
            unseen += u64::from(next);
            heap.push((next, index));
        }
    }
}

/// Completes the objects already seen from the remaining postings.
fn refine(mut seen: FxHashMap<Number, Seen>, lists: &[List<'_>]) -> FxHashMap<Number, Seen> {
    for list in lists {
        for (number, units) in list.rest.iter() {
            if let Some(seen) = seen.get_mut(&number) {
                seen.add(units, list.contained);
            }
        }
    }
    seen
}
