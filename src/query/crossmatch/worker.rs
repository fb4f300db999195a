//! One thread of a cross-match: finds the probabilities of one left leaf's objects at a time.

use std::cmp::Ordering;

use super::CrossmatchPlan;
use super::weigh::{Evidence, Weigher};
use crate::error::Result;
use crate::index::rtree::RtreeLeaf;
use crate::index::{Number, ids};
use crate::query::Reader;
use crate::query::order::Order;
use crate::query::pairs::{
    JoinInputs, LEFT, NearEntries, NearLeaves, NumberedPair, PairFilter, PairSorter, RIGHT,
    for_each_near_entry,
};
use crate::storage::{PageId, PageKind, PageSource, Phase};

/// The threads' links get one part in this many of the memory.
const LINKS_PART: usize = 8;

/// A pair with positive odds.
#[derive(Clone, Copy)]
struct Link {
    /// The left object's place in its leaf.
    left_entry: usize,
    right: Number,
    evidence: Evidence,
}

/// What is known of one left object.
#[derive(Clone, Copy)]
struct LeftObject {
    number: Number,
    /// The odds of all its pairs, and 1 for having no counterpart.
    total_odds: f64,
    /// Its likeliest row so far, if only that is wanted.
    best: Option<NumberedPair>,
}

pub(super) struct CrossmatchWorker<'q, 'a> {
    inputs: &'a JoinInputs,
    plan: &'q CrossmatchPlan,
    sorter: &'q PairSorter<'a>,
    weigher: Weigher<'q, 'a>,
    filter: PairFilter,
    /// One for each entry of the current left leaf.
    left_objects: Vec<LeftObject>,
    links: Vec<Link>,
    /// Rows that have yet to go to the sorter.
    batch: Vec<NumberedPair>,
    /// How many rows have been found.
    rows: u64,
}

impl<'q, 'a> CrossmatchWorker<'q, 'a> {
    pub fn new(
        inputs: &'a JoinInputs,
        plan: &'q CrossmatchPlan,
        sorter: &'q PairSorter<'a>,
    ) -> Self {
        CrossmatchWorker {
            inputs,
            plan,
            sorter,
            weigher: Weigher::new(inputs, plan),
            filter: inputs.filter.clone(),
            left_objects: Vec::new(),
            links: Vec::new(),
            batch: Vec::new(),
            rows: 0,
        }
    }

    /// No probability is known until all of an object's odds are. Links wait for that in memory, and
    /// those of the right leaves that do not fit are worked out a second time.
    pub fn match_leaf(&mut self, pages: &mut Reader<'a>, leaves: &NearLeaves) -> Result<()> {
        let left = self.open(pages, LEFT, leaves.left)?;
        self.left_objects.clear();
        for &number in left.numbers {
            self.left_objects.push(LeftObject { number, total_odds: 1.0, best: None });
        }
        // A vector that grows by doubling takes up to twice its length.
        let max_links = self.inputs.memory_per_thread(LINKS_PART) / (2 * size_of::<Link>());
        let mut not_kept = Vec::new();
        for &page in &leaves.right {
            let first = self.links.len();
            let candidates = self.add_links(pages, left, page)?;
            pages.meter.cost.candidates += candidates;
            for link in &self.links[first..] {
                self.left_objects[link.left_entry].total_odds += link.evidence.odds;
            }
            if self.links.len() > max_links {
                self.links.truncate(first);
                not_kept.push(page);
            }
        }
        self.drain_links(pages)?;
        for page in not_kept {
            self.add_links(pages, left, page)?;
            self.drain_links(pages)?;
        }
        for entry in 0..self.left_objects.len() {
            if let Some(best) = self.left_objects[entry].best {
                self.keep(pages, best)?;
            }
        }
        Ok(())
    }

    fn open(&self, pages: &mut Reader<'a>, side: usize, page: PageId) -> Result<RtreeLeaf<'a>> {
        RtreeLeaf::parse(pages.on(side).page(page, PageKind::Rtree)?, self.inputs.space.axes())
    }

    /// Weighs the pairs of two leaves whose boxes are near each other, and returns their number.
    fn add_links(
        &mut self,
        pages: &mut Reader<'a>,
        left: RtreeLeaf<'a>,
        right_page: PageId,
    ) -> Result<u64> {
        let right = self.open(pages, RIGHT, right_page)?;
        let mut candidates: Vec<NearEntries> = Vec::new();
        let collect = |entries: NearEntries| {
            let numbers = [left.numbers[entries.left], right.numbers[entries.right]];
            if self.filter.admits(pages, numbers)? {
                candidates.push(entries);
            }
            Ok(())
        };
        let boxes = [left.boxes, right.boxes];
        for_each_near_entry(self.inputs, &self.plan.proximity, boxes, |_| true, collect)?;
        pages.meter.enter(Phase::Verify);
        for entries in &candidates {
            self.inputs.cancel().check()?;
            let numbers = [left.numbers[entries.left], right.numbers[entries.right]];
            if let Some(evidence) = self.weigher.weigh(pages, numbers)? {
                self.links.push(Link { left_entry: entries.left, right: numbers[RIGHT], evidence });
            }
        }
        pages.meter.enter(Phase::Filter);
        Ok(candidates.len() as u64)
    }

    /// Turns the links into rows. The left objects' odds must be complete.
    fn drain_links(&mut self, pages: &mut Reader<'a>) -> Result<()> {
        while let Some(link) = self.links.pop() {
            let left = self.left_objects[link.left_entry];
            let total_odds = if self.plan.gives_odds { 1.0 } else { left.total_odds };
            let probability = link.evidence.odds / total_odds;
            if !self.plan.threshold.reached_by(probability) {
                continue;
            }
            let row = NumberedPair {
                distance: Some(link.evidence.distance),
                ..NumberedPair::new([left.number, link.right], probability)
            };
            if !self.plan.best_only {
                self.keep(pages, row)?;
            } else if self.is_better(pages, row, left.best)? {
                self.left_objects[link.left_entry].best = Some(row);
            }
        }
        Ok(())
    }

    /// Whether a row comes before another of the same left object.
    fn is_better(
        &self,
        pages: &mut Reader<'a>,
        row: NumberedPair,
        other: Option<NumberedPair>,
    ) -> Result<bool> {
        let Some(other) = other else {
            return Ok(true);
        };
        let order = Order::HighestFirst.compare(row.value, other.value);
        if order != Ordering::Equal {
            return Ok(order == Ordering::Less);
        }
        let interrupted_phase = pages.meter.enter(Phase::Output);
        let catalog = &self.inputs.catalogs[RIGHT];
        let id = ids::fetch(pages.on(RIGHT), catalog, &[row.numbers[RIGHT]])?;
        let other_id = ids::fetch(pages.on(RIGHT), catalog, &[other.numbers[RIGHT]])?;
        pages.meter.enter(interrupted_phase);
        Ok(id.get(0) < other_id.get(0))
    }

    fn keep(&mut self, pages: &mut Reader<'a>, row: NumberedPair) -> Result<()> {
        self.rows += 1;
        self.sorter.push(pages, &mut self.batch, row)
    }

    pub fn finish(mut self, pages: &mut Reader<'a>) -> Result<()> {
        let cost = &mut pages.meter.cost;
        cost.false_positives = cost.candidates - self.rows;
        self.sorter.flush(pages, &mut self.batch)
    }
}
