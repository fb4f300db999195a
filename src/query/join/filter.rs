//! The filters on the R-trees, by sketches or by clusters, and the nested loops that have none.

use super::compare::CloudPair;
use super::traverse::{TOTAL_SHARES, Traversal};
use super::worker::Worker;
use super::{Join, compare};
use crate::error::Result;
use crate::geometry::{Boxes, kd, lanes_in};
use crate::index::Number;
use crate::index::artree::ArtreeNode;
use crate::index::ids::Numbers;
use crate::index::rtree::{self, RtreeLeaf};
use crate::index::sketch::Sketches;
use crate::object::part_of;
use crate::query::pairs::{Grouping, Groups};
use crate::query::{Cost, Reader};
use crate::storage::{PageId, PageKind, PageSource};

pub(super) fn by_boxes(join: &Join<'_>, cost: &mut Cost) -> Result<()> {
    let roots = join.sides.catalogs.map(|catalog| catalog.rtree);
    let traversal =
        Traversal::new(rtree::spec(join.sides.space.axes()), join.plan.proximity, roots);
    let next = |traversal: &mut Traversal, pages: &mut Reader<'_>| {
        traversal.scattered = !join.leaf_bounds.read().is_empty();
        let task = traversal.next(pages)?;
        join.sides.report_progress(traversal.passed_shares(), Some(TOTAL_SHARES));
        Ok(task)
    };
    join.each_task(cost, traversal, next, |worker, pages, (left, right)| {
        let mut own = OpenLeaf::new(worker, pages, 0, left)?;
        // With one file, each pair of leaves would otherwise come twice.
        let mut right = right.into_iter().filter(|&id| !join.sides.is_self_join() || id >= left);
        while !worker.has_many_ties() {
            let Some(id) = right.next() else { return Ok(()) };
            let mut other = OpenLeaf::new(worker, pages, 1, id)?;
            join_leaves(worker, pages, &mut own, &mut other)?;
        }
        join_tied_leaves(worker, pages, &mut own, right)
    })
}

/// Joins a leaf with some right leaves, and skips what loses by its ids.
fn join_tied_leaves<'a>(
    worker: &mut Worker<'_, '_>,
    pages: &mut Reader<'a>,
    own: &mut OpenLeaf<'a>,
    right: impl Iterator<Item = PageId>,
) -> Result<()> {
    let own_bound = worker.leaf_bound(pages, 0, own.page)?;
    let mut bounds = Vec::new();
    for page in right {
        let bound = worker.leaf_bound(pages, 1, page)?;
        if !worker.rules_out_leaves(&own_bound, &bound) {
            bounds.push(bound);
        }
    }
    // The least ids go first, to tighten the cutoff for the rest.
    bounds.sort_unstable_by(|a, b| a.least_id.cmp(&b.least_id));
    for bound in bounds {
        if worker.rules_out_leaves(&own_bound, &bound) {
            continue;
        }
        let mut other = OpenLeaf::new(worker, pages, 1, bound.page)?;
        own.ruled_out = worker.ruled_out_entries(pages, 0, &own.leaf, &bound)?;
        other.ruled_out = worker.ruled_out_entries(pages, 1, &other.leaf, &own_bound)?;
        join_leaves(worker, pages, own, &mut other)?;
    }
    Ok(())
}

struct OpenLeaf<'a> {
    side: usize,
    page: PageId,
    leaf: RtreeLeaf<'a>,
    /// Which entries need not meet the other leaf. Empty where that has not been asked.
    ruled_out: Vec<bool>,
    sketches: Sketches<Reader<'a>>,
    /// Each entry's sketch, once it has been needed.
    groups: Vec<Option<Box<Groups>>>,
}

impl<'a> OpenLeaf<'a> {
    fn new(
        worker: &Worker<'_, '_>,
        pages: &mut Reader<'a>,
        side: usize,
        id: PageId,
    ) -> Result<Self> {
        let space = worker.join.sides.space;
        let leaf = RtreeLeaf::parse(pages.on(side).page(id, PageKind::Rtree)?, space.axes())?;
        Ok(OpenLeaf {
            side,
            page: id,
            ruled_out: Vec::new(),
            groups: leaf.numbers.iter().map(|_| None).collect(),
            leaf,
            sketches: Sketches::new(space),
        })
    }

    #[inline]
    fn is_ruled_out(&self, entry: usize) -> bool {
        self.ruled_out.get(entry) == Some(&true)
    }

    fn side(&self, entry: usize) -> impl Fn(usize) -> [f64; 2] + use<'a> {
        let boxes = self.leaf.boxes;
        move |axis| boxes.side(entry, axis).map(f64::from)
    }

    /// An entry's sketch, or its box as one group.
    fn groups(&mut self, pages: &mut Reader<'a>, entry: usize) -> Result<&Groups> {
        let groups = match self.groups[entry].take() {
            Some(groups) => groups,
            None => {
                let (frame, mass) = (self.leaf.boxes.rect(entry), self.leaf.masses[entry]);
                Box::new(match self.leaf.sketch(entry) {
                    Some(address) => {
                        let (layout, words) = self.sketches.open(pages.on(self.side), address)?;
                        let node = ArtreeNode::new(&layout, layout.root(), words);
                        Groups::new(&node.codes.within(&frame), frame.axes(), |lane| {
                            layout.probability(node.amount(1 << lane), mass)
                        })
                    }
                    None => Groups::of_box(&frame, mass),
                })
            }
        };
        Ok(self.groups[entry].insert(groups))
    }
}

fn join_leaves<'a>(
    worker: &mut Worker<'_, '_>,
    pages: &mut Reader<'a>,
    own: &mut OpenLeaf<'a>,
    other: &mut OpenLeaf<'a>,
) -> Result<()> {
    let (sides, plan) = (worker.join.sides, worker.join.plan);
    let same = sides.is_self_join() && own.page == other.page;
    let entries = 0..other.leaf.numbers.len();
    let around: Vec<[f64; 2]> = (0..sides.space.axes())
        .map(|axis| kd::cover(entries.clone().map(|b| other.side(b)(axis))))
        .collect();
    let near_leaf = own.leaf.boxes.batches().flat_map(|batch| {
        lanes_in(plan.proximity.classify(|axis| around[axis], &batch).touching())
            .map(move |lane| batch.first + lane)
    });
    for a in near_leaf {
        sides.cancel().check()?;
        if own.is_ruled_out(a) {
            continue;
        }
        for batch in other.leaf.boxes.batches() {
            let split = plan.proximity.classify(own.side(a), &batch);
            for b in lanes_in(split.touching())
                .map(|lane| batch.first + lane)
                .filter(|&b| !same || a < b)
            {
                if other.is_ruled_out(b) {
                    continue;
                }
                let (numbers, both) = (
                    [own.leaf.numbers[a], other.leaf.numbers[b]],
                    own.leaf.masses[a] * other.leaf.masses[b],
                );
                let bounds =
                    if split.inside >> (b - batch.first) & 1 == 1 || !worker.may_qualify(both) {
                        [both; 2]
                    } else if plan.grouping == Grouping::Blocks {
                        let (left, right) = (own.groups(pages, a)?, other.groups(pages, b)?);
                        pages.meter.cost.distance_computations += (left.len() * right.len()) as u64;
                        let comparison = compare::groups(&plan.proximity, left, right);
                        [comparison.near, comparison.near + comparison.undecided]
                    } else {
                        let (left, right) = (
                            worker.clouds.get(sides, pages, 0, numbers[0])?,
                            worker.clouds.get(sides, pages, 1, numbers[1])?,
                        );
                        CloudPair {
                            left: &left,
                            right: &right,
                            proximity: &plan.proximity,
                            cancel: sides.cancel(),
                            distances: &mut pages.meter.cost.distance_computations,
                        }
                        .bounds()?
                    };
                worker.offer(pages, numbers, bounds.map(|bound| part_of(bound, both)))?;
            }
        }
    }
    Ok(())
}

/// Each block of left objects against every right one.
pub(super) fn nested_loops(join: &Join<'_>, cost: &mut Cost) -> Result<()> {
    const BLOCK: usize = 64;
    let [left, right] = &join.sides.catalogs;
    let next_block = |(from, taken): &mut (u64, u64), pages: &mut Reader<'_>| {
        let mut numbers = Numbers::from(left, *from);
        let block = std::iter::from_fn(|| numbers.next(pages.on(0)).transpose())
            .take(BLOCK)
            .collect::<Result<Vec<Number>>>()?;
        *from = block.last().map_or(*from, |&last| u64::from(last) + 1);
        *taken += block.len() as u64;
        join.sides.report_progress(*taken, Some(left.objects));
        Ok((!block.is_empty()).then_some(block))
    };
    join.each_task(cost, (0, 0), next_block, |worker, pages, block| {
        let mut others = Numbers::new(right);
        while let Some(other) = others.next(pages.on(1))? {
            join.sides.cancel().check()?;
            for &own in block.iter().filter(|&&own| !join.sides.is_self_join() || own < other) {
                let mut high = 1.0;
                if worker.has_many_ties() {
                    // With the chance that both exist as its bound, a pair can lose a tie unverified.
                    high = worker.clouds.get(join.sides, pages, 0, own)?.mass
                        * worker.clouds.get(join.sides, pages, 1, other)?.mass;
                }
                worker.offer(pages, [own, other], [0.0, high])?;
            }
        }
        Ok(())
    })
}
