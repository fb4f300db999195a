//! Global scheduling (section IV-B): pairs of R-tree pages, the highest upper bound first.
//!
//! The paper makes its blocks for each query and bounds all their pairs, as [`super::blocks`] does.
//! Here a queue holds pairs of inner nodes, and the pairs of leaves below one are ordered only when
//! it comes up.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use parking_lot::Mutex;

use super::best_points::{BestPoints, best_points};
use super::collect::Collector;
use super::divide;
use super::entry_pairs::{self, EntryPair, EntryPairing};
use super::file_order;
use super::point_block::Pruning;
use super::state::MatchState;
use crate::error::{Error, Result};
use crate::index::Number;
use crate::index::rtree::Entries;
use crate::query::near::MinHeapEntry;
use crate::query::pairs::{CloudCache, Grouping, JoinInputs, LEFT, RIGHT};
use crate::query::{Cost, Reader};
use crate::storage::{PageId, PageKind, PageSource, Phase};

/// So few ties are never worth a change of method.
const FEW_TIES: u64 = 4096;
/// The bounds know nothing of a condition. If it rejects this many pairs for each that it admits,
/// they say too little, and divide and conquer takes over, which copies only the objects that pass.
const MAX_REJECTED_PER_ADMITTED: u64 = 64;
/// Divide and conquer copies every sample to a temporary file, which may hold at most this many.
const MAX_SAMPLES_COPIED: u64 = 1 << 22;
/// A thread stops when it finds the queue empty, so the threads start once it has this many tasks
/// for each.
const FIRST_TASKS_PER_THREAD: usize = 4;
/// The queue gets one part in this many of the memory. Beyond that, pairs are visited depth first.
const QUEUE_PART: usize = 8;
/// What a pair of nodes takes in the queue, with some room for its growth.
const QUEUE_ENTRY_BYTES: usize = 32;

#[derive(Clone, Copy, PartialEq)]
struct RtreeNode {
    page: PageId,
    level: u8,
}

/// A node of the left tree and one of the right.
type NodePair = [RtreeNode; 2];

/// What the threads of this method share.
#[derive(Default)]
struct Schedule {
    /// The keys are the bounds, negated.
    queue: Mutex<BinaryHeap<MinHeapEntry<NodePair>>>,
    tasks_taken: AtomicU64,
    /// Set once a thread has met too many ties, or too many pairs that do not count.
    is_abandoned: AtomicBool,
}

/// Which pairs of children are queued. The others are visited at once.
#[derive(Clone, Copy, PartialEq)]
enum Queueing {
    All,
    InnerNodes,
}

pub(super) fn run(state: &MatchState<'_>, cost: &mut Cost) -> Result<()> {
    let inputs = state.inputs;
    let schedule = Schedule::default();
    let roots = inputs.catalogs.map(|catalog| catalog.rtree);
    if roots.iter().all(|root| !root.is_empty()) {
        let nodes = roots.map(|root| RtreeNode { page: root.page, level: root.level() });
        schedule.queue.lock().push(MinHeapEntry { key: f64::NEG_INFINITY, item: nodes });
    }
    inputs.run_serial(cost, |pages| {
        let mut scheduler = Scheduler::new(state, &schedule);
        while schedule.queue.lock().len() < FIRST_TASKS_PER_THREAD * inputs.settings.threads {
            if !scheduler.step(pages, Queueing::All)? {
                break;
            }
        }
        scheduler.finish(pages)
    })?;
    inputs.run_parallel(
        cost,
        || Scheduler::new(state, &schedule),
        |scheduler, pages| scheduler.step(pages, Queueing::InnerNodes),
        Scheduler::finish,
    )?;
    if schedule.is_abandoned.load(Ordering::Relaxed) {
        cost.count("fallbacks", 1);
        file_order::run(state, cost, Pruning::ByBounds, divide::join)?;
    }
    Ok(())
}

/// How many ties are settled one by one before divide and conquer takes over.
///
/// The R-tree's boxes and weights are rounded, so its bounds cannot show that pairs at best tie.
/// Divide and conquer has exact bounds, but reads both files whole. That costs about as much as one
/// tie for each component.
fn max_ties(inputs: &JoinInputs) -> u64 {
    let mut components: u64 = 0;
    let mut samples: u64 = 0;
    for catalog in &inputs.catalogs[..inputs.views.len()] {
        components = components.saturating_add(catalog.instances);
        if catalog.has_continuous() {
            let file_samples = catalog.objects.saturating_mul(inputs.settings.samples as u64);
            samples = samples.saturating_add(file_samples);
        }
    }
    if samples > MAX_SAMPLES_COPIED { u64::MAX } else { components.saturating_add(FEW_TIES) }
}

/// One thread of this method.
struct Scheduler<'c, 'a> {
    schedule: &'c Schedule,
    collector: Collector<'c, 'a>,
    clouds: CloudCache,
    /// This thread's share of [`max_ties`].
    max_ties: u64,
    /// The pairs that have been put to the conditions on stored columns, by the outcome.
    admitted: u64,
    rejected: u64,
}

impl<'c, 'a> Scheduler<'c, 'a> {
    fn new(state: &'c MatchState<'a>, schedule: &'c Schedule) -> Self {
        Scheduler {
            schedule,
            collector: Collector::new(state),
            clouds: CloudCache::per_thread(state.inputs, Grouping::Blocks),
            max_ties: max_ties(state.inputs) / state.inputs.settings.threads as u64,
            admitted: 0,
            rejected: 0,
        }
    }

    /// Visits the best pair of nodes in the queue, and returns whether to go on.
    fn step(&mut self, pages: &mut Reader<'_>, queueing: Queueing) -> Result<bool> {
        let state = self.collector.state;
        let best = self.schedule.queue.lock().pop();
        let nodes = match best {
            Some(best) if -best.key >= state.log_threshold() => best.item,
            _ => return Ok(false),
        };
        // A best-first search cannot tell how much is still to come.
        let taken = self.schedule.tasks_taken.fetch_add(1, Ordering::Relaxed) + 1;
        state.inputs.report_progress(taken, None);
        self.visit(pages, nodes, queueing)?;
        Ok(!self.is_abandoned())
    }

    fn is_abandoned(&self) -> bool {
        self.schedule.is_abandoned.load(Ordering::Relaxed)
    }

    fn finish(self, pages: &mut Reader<'_>) -> Result<()> {
        self.collector.finish(pages)
    }

    fn visit(&mut self, pages: &mut Reader<'_>, nodes: NodePair, queueing: Queueing) -> Result<()> {
        let state = self.collector.state;
        let left = self.read_node(pages, LEFT, nodes[LEFT])?;
        let right = self.read_node(pages, RIGHT, nodes[RIGHT])?;
        let level = nodes[LEFT].level.max(nodes[RIGHT].level);
        let pairs = promising_pairs(state, nodes, [&left, &right]);
        pages.meter.cost.count("page_pairs", 1);
        for EntryPair { bound, entries } in pairs {
            if bound < state.log_threshold() || self.is_abandoned() {
                break;
            }
            if level == 0 {
                let numbers = [left.number(entries[LEFT]), right.number(entries[RIGHT])];
                self.compare_objects(pages, numbers)?;
                continue;
            }
            let mut children = nodes;
            for (side, node) in [(LEFT, &left), (RIGHT, &right)] {
                if nodes[side].level == level {
                    let page = node.child(entries[side]);
                    children[side] = RtreeNode { page, level: level - 1 };
                }
            }
            if !self.try_to_queue(children, bound, queueing) {
                self.visit(pages, children, Queueing::InnerNodes)?;
            }
        }
        Ok(())
    }

    fn try_to_queue(&self, nodes: NodePair, bound: f64, queueing: Queueing) -> bool {
        let has_inner_node = nodes.iter().any(|node| node.level > 0);
        let memory = self.collector.state.inputs.memory_part(QUEUE_PART);
        let mut queue = self.schedule.queue.lock();
        let has_room = QUEUE_ENTRY_BYTES * queue.len() < memory;
        let is_queued = queueing == Queueing::All || (has_inner_node && has_room);
        if is_queued {
            queue.push(MinHeapEntry { key: -bound, item: nodes });
        }
        is_queued
    }

    fn read_node<'p>(
        &self,
        pages: &mut Reader<'p>,
        side: usize,
        node: RtreeNode,
    ) -> Result<Entries<'p>> {
        let page = pages.on(side).page(node.page, PageKind::Rtree)?;
        Entries::parse(page, node.level, self.collector.state.inputs.space.axes())
    }

    fn admits(&mut self, pages: &mut Reader<'_>, numbers: [Number; 2]) -> Result<bool> {
        if self.collector.filter.admits(pages, numbers)? {
            self.admitted += 1;
            return Ok(true);
        }
        self.rejected += 1;
        // Copying both files costs about as much as one rejection for each object.
        let [left, right] =
            self.collector.state.inputs.catalogs.each_ref().map(|catalog| catalog.objects);
        let allowance = left.saturating_add(right).max(MAX_REJECTED_PER_ADMITTED * self.admitted);
        if self.rejected > allowance {
            self.schedule.is_abandoned.store(true, Ordering::Relaxed);
        }
        Ok(false)
    }

    fn compare_objects(&mut self, pages: &mut Reader<'_>, numbers: [Number; 2]) -> Result<()> {
        let state = self.collector.state;
        if state.inputs.is_self_join() && numbers[LEFT] == numbers[RIGHT] {
            return Err(Error::damaged("an object is indexed twice"));
        }
        if !self.admits(pages, numbers)? {
            return Ok(());
        }
        pages.meter.enter(Phase::Verify);
        let left = self.clouds.get(state.inputs, pages, LEFT, numbers[LEFT])?;
        let right = self.clouds.get(state.inputs, pages, RIGHT, numbers[RIGHT])?;
        let is_kept = match best_points(&mut self.collector, &left, &right)? {
            Some(BestPoints { weights, penalty, log_score }) => {
                self.collector.offer(pages, numbers, log_score, state.value(weights, penalty))?
            }
            None => false,
        };
        if self.collector.tie_breaker.ties > self.max_ties {
            self.schedule.is_abandoned.store(true, Ordering::Relaxed);
        }
        pages.meter.cost.candidates += 1;
        if !is_kept {
            pages.meter.cost.false_positives += 1;
        }
        pages.meter.enter(Phase::Filter);
        Ok(())
    }
}

/// The pairs of entries of two nodes whose bounds reach the threshold, highest first.
fn promising_pairs(
    state: &MatchState<'_>,
    [left, right]: NodePair,
    entries: [&Entries<'_>; 2],
) -> Vec<EntryPair> {
    if left.level != right.level {
        let higher_side = if left.level > right.level { LEFT } else { RIGHT };
        return entry_pairs::of_higher_node(state, entries, higher_side);
    }
    let is_same_node = state.inputs.is_self_join() && left == right;
    let pairing = if !is_same_node {
        EntryPairing::All
    } else if left.level == 0 {
        EntryPairing::UnorderedDistinct
    } else {
        EntryPairing::Unordered
    };
    entry_pairs::of_same_level(state, entries, pairing)
}
