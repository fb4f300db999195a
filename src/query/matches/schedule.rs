//! Global scheduling (section IV-B): pairs of R-tree pages, the highest upper bound first.
//!
//! The paper sorts all pairs of blocks, which is quadratic. Here a queue holds pairs of inner
//! nodes, and the pairs of leaves below one are ordered only when it comes up.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use parking_lot::Mutex;

use super::collect::{Collector, Contest};
use super::{blocks, divide};
use crate::error::{Error, Result};
use crate::geometry::{Extent, kd};
use crate::index::rtree::Entries;
use crate::query::near::MinHeapEntry;
use crate::query::pairs::{Cloud, Clouds, Grouping, JoinInputs};
use crate::query::{Cost, Reader};
use crate::storage::{PageId, PageKind, PageSource, Phase};

/// So few ties are never worth a change of method.
const FEW_TIES: u64 = 4096;
/// Divide and conquer copies every sample to a temporary file, which may hold at most this many.
const MOST_SAMPLES_COPIED: u64 = 1 << 22;

/// A node of each tree, with its level.
type Nodes = [(PageId, u8); 2];
/// The keys are the bounds, negated.
type Queue = Mutex<BinaryHeap<MinHeapEntry<Nodes>>>;

pub(super) fn run(contest: &Contest<'_>, cost: &mut Cost) -> Result<()> {
    let (sides, queue) = (contest.sides, Queue::default());
    let roots = sides.catalogs.map(|catalog| catalog.rtree);
    if roots.iter().all(|root| !root.is_empty()) {
        queue.lock().push(MinHeapEntry {
            key: f64::NEG_INFINITY,
            item: roots.map(|root| (root.page, root.level())),
        });
    }
    let gave_up = AtomicBool::new(false);
    let tasks_taken = AtomicU64::new(0);
    let start = || Scheduler {
        collector: Collector::new(contest),
        clouds: Clouds::new(Grouping::Blocks, sides.memory_for_each_thread(4)),
        queue: &queue,
        most_ties: most_ties(sides) / sides.resources.threads as u64,
        gave_up: &gave_up,
        tasks_taken: &tasks_taken,
    };
    // The threads start once there is work for all of them.
    let mut first = start();
    sides.alone(cost, |pages| {
        while queue.lock().len() < 4 * sides.resources.threads && first.step(pages, true)? {}
        first.finish(pages)
    })?;
    sides.together(cost, start, |own, pages| own.step(pages, false), Scheduler::finish)?;
    if gave_up.into_inner() {
        cost.count("fallbacks", 1);
        blocks::run(contest, cost, true, divide::join)?;
    }
    Ok(())
}

/// How many ties are settled one by one before divide and conquer takes over.
///
/// The R-tree's boxes and weights are rounded, so its bounds cannot show that pairs at best tie.
/// Divide and conquer has exact bounds, but reads both files whole. That costs about as much as one
/// tie for each component.
fn most_ties(sides: &JoinInputs) -> u64 {
    let mut components = 0;
    let mut samples = 0;
    for catalog in &sides.catalogs[..sides.views.len()] {
        components = catalog.instances.saturating_add(components);
        if catalog.has_continuous() {
            let own = catalog.objects.saturating_mul(sides.resources.samples as u64);
            samples = own.saturating_add(samples);
        }
    }
    if samples > MOST_SAMPLES_COPIED { u64::MAX } else { components.saturating_add(FEW_TIES) }
}

struct Scheduler<'c, 'a> {
    collector: Collector<'c, 'a>,
    clouds: Clouds,
    queue: &'c Queue,
    /// This thread's share of [`most_ties`].
    most_ties: u64,
    gave_up: &'c AtomicBool,
    tasks_taken: &'c AtomicU64,
}

impl Scheduler<'_, '_> {
    fn step(&mut self, pages: &mut Reader<'_>, queue_all: bool) -> Result<bool> {
        let Some(MinHeapEntry { item: nodes, .. }) =
            self.queue.lock().pop().filter(|top| -top.key >= self.collector.contest.floor())
        else {
            return Ok(false);
        };
        // A best-first search cannot tell how much is still to come.
        let taken = self.tasks_taken.fetch_add(1, Ordering::Relaxed) + 1;
        self.collector.contest.sides.report_progress(taken, None);
        self.visit(pages, nodes, queue_all)?;
        Ok(!self.gave_up.load(Ordering::Relaxed))
    }

    fn finish(self, pages: &mut Reader<'_>) -> Result<()> {
        self.collector.finish(pages)
    }

    fn visit(&mut self, pages: &mut Reader<'_>, nodes: Nodes, queue_all: bool) -> Result<()> {
        let contest = self.collector.contest;
        let (left, right) = (self.entries(pages, 0, nodes[0])?, self.entries(pages, 1, nodes[1])?);
        let level = nodes[0].1.max(nodes[1].1);
        let pairs = if nodes[0].1 == nodes[1].1 {
            self.pairs(
                [&left, &right],
                contest.sides.is_self_join() && nodes[0] == nodes[1],
                level == 0,
            )
        } else {
            // The taller tree goes down alone, so the other's entry 0 stands for its whole node.
            self.against_whole([&left, &right], usize::from(nodes[1].1 == level))
        };
        pages.meter.cost.count("page_pairs", 1);
        for (bound, entries) in pairs {
            if bound < contest.floor() || self.gave_up.load(Ordering::Relaxed) {
                break;
            }
            let ids = [left.ids[entries[0]], right.ids[entries[1]]];
            if level == 0 {
                self.objects(pages, ids)?;
                continue;
            }
            let below = [0, 1].map(|side| {
                if nodes[side].1 == level { (ids[side], level - 1) } else { nodes[side] }
            });
            let mut queue = self.queue.lock();
            if queue_all || (level > 1 && 32 * queue.len() < contest.sides.resources.memory / 8) {
                queue.push(MinHeapEntry { key: -bound, item: below });
            } else {
                drop(queue);
                self.visit(pages, below, false)?;
            }
        }
        Ok(())
    }

    fn entries<'p>(
        &self,
        pages: &mut Reader<'p>,
        side: usize,
        (id, level): (PageId, u8),
    ) -> Result<Entries<'p>> {
        let (page, axes) =
            (pages.on(side).page(id, PageKind::Rtree)?, self.collector.contest.sides.space.axes());
        Entries::parse(page, level, axes)
    }

    fn around(&self, node: &Entries<'_>) -> Extent {
        let side = |axis| {
            kd::cover((0..node.ids.len()).map(|entry| node.side(entry)(axis))).map(|end| end as f32)
        };
        Extent::from_fn(self.collector.contest.sides.space.axes(), side)
    }

    /// The entries of one node that may pair with the other, each with the logarithm of its weight
    /// and its bound against the other's box.
    fn promising(&self, node: &Entries<'_>, other: &Entries<'_>) -> Vec<(usize, f64, f64)> {
        let (contest, most) = (self.collector.contest, other.max_weight().ln());
        let (floor, mut around) = (contest.floor(), None);
        let least = (floor - most).exp() * (1.0 - 1e-9);
        let heavy = node
            .heaviest
            .iter()
            .map(|&weight| f64::from(weight))
            .enumerate()
            .filter(|&(_, weight)| weight >= least);
        let bounded = heavy.map(|(entry, weight)| {
            let around: &Extent = around.get_or_insert_with(|| self.around(other));
            (
                entry,
                weight.ln(),
                weight.ln() + most
                    - contest.least_penalty(node.side(entry), |axis| around.side(axis)),
            )
        });
        bounded.filter(|entry| entry.2 >= floor).collect()
    }

    /// The pairs of entries whose bounds reach the floor, the highest first.
    fn pairs(
        &self,
        [left, right]: [&Entries<'_>; 2],
        same: bool,
        are_objects: bool,
    ) -> Vec<(f64, [usize; 2])> {
        let (contest, own) = (self.collector.contest, self.promising(left, right));
        let (others, floor) = (
            if own.is_empty() { Vec::new() } else { self.promising(right, left) },
            contest.floor(),
        );
        let mut pairs = Vec::new();
        for &(a, log_a, _) in &own {
            // A node pairs with itself, and an object does not.
            for &(b, log_b, _) in
                others.iter().filter(|other| !same || a + usize::from(are_objects) <= other.0)
            {
                let bound = log_a + log_b - contest.least_penalty(left.side(a), right.side(b));
                if bound >= floor {
                    pairs.push((bound, [a, b]));
                }
            }
        }
        pairs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        pairs
    }

    fn against_whole(&self, nodes: [&Entries<'_>; 2], taller: usize) -> Vec<(f64, [usize; 2])> {
        let pair =
            |(entry, _, bound)| (bound, [0, 1].map(|side| if side == taller { entry } else { 0 }));
        let mut pairs: Vec<_> =
            self.promising(nodes[taller], nodes[1 - taller]).into_iter().map(pair).collect();
        pairs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        pairs
    }

    fn objects(&mut self, pages: &mut Reader<'_>, numbers: [u32; 2]) -> Result<()> {
        let sides = self.collector.contest.sides;
        if sides.is_self_join() && numbers[0] == numbers[1] {
            return Err(Error::damaged("an object is indexed twice"));
        }
        pages.meter.enter(Phase::Verify);
        let (left, right) = (
            self.clouds.get(sides, pages, 0, numbers[0])?,
            self.clouds.get(sides, pages, 1, numbers[1])?,
        );
        let kept = match self.best_points(&left, &right)? {
            Some((weights, penalty)) => {
                let log = weights[0].ln() + weights[1].ln() - penalty;
                let value = self.collector.contest.value(weights, penalty);
                self.collector.offer(pages, numbers, log, value)?
            }
            None => false,
        };
        if self.collector.tie_breaker.ties > self.most_ties {
            self.gave_up.store(true, Ordering::Relaxed);
        }
        pages.meter.cost.candidates += 1;
        pages.meter.cost.false_positives += u64::from(!kept);
        pages.meter.enter(Phase::Filter);
        Ok(())
    }

    /// The weights and the penalty of two objects' best pair of points, if it reaches the floor.
    fn best_points(&mut self, left: &Cloud, right: &Cloud) -> Result<Option<([f64; 2], f64)>> {
        let (contest, axes) = (self.collector.contest, left.axes);
        let (mut best, mut floor) = (None, contest.floor());
        for (a, b) in (0..left.groups()).flat_map(|a| (0..right.groups()).map(move |b| (a, b))) {
            contest.sides.cancel().check()?;
            let most = left.log_heaviest(a) + right.log_heaviest(b);
            if most - contest.least_penalty(|axis| left.side(a, axis), |axis| right.side(b, axis))
                < floor
            {
                continue;
            }
            let (own, other) = (left.points(a), right.points(b));
            self.collector.distances += (own.len * other.len) as u64;
            for (p, q) in (0..own.len).flat_map(|p| (0..other.len).map(move |q| (p, q))) {
                let penalty = contest.penalty(
                    (0..axes).map(|axis| own.get(p, axis, axes) - other.get(q, axis, axes)),
                );
                let weights = [own.get(p, axes, axes), other.get(q, axes, axes)];
                if most - penalty >= floor && weights[0].ln() + weights[1].ln() - penalty >= floor {
                    best = Some((weights, penalty));
                    // Only a strictly better pair matters, so groups that could at best tie are skipped.
                    floor = (weights[0].ln() + weights[1].ln() - penalty).next_up();
                }
            }
        }
        Ok(best)
    }
}
