//! The filter on the R-trees. It bounds a pair by the objects' boxes, and then by their sketches or
//! their clusters.

use super::compare::{self, CloudPair};
use super::state::JoinState;
use super::traverse::{NearLeaves, Traversal};
use super::worker::JoinWorker;
use crate::error::Result;
use crate::geometry::{Boxes, Space, kd, lanes_in};
use crate::index::artree::ArtreeNode;
use crate::index::rtree::{self, RtreeLeaf};
use crate::index::sketch::Sketches;
use crate::object::part_of;
use crate::query::pairs::{GroupBatch, Grouping, LEFT, RIGHT};
use crate::query::{Cost, Reader};
use crate::storage::{PageId, PageKind, PageSource};

pub(super) fn filter(join: &JoinState<'_>, cost: &mut Cost) -> Result<()> {
    let spec = rtree::spec(join.inputs.space.axes());
    let roots = join.inputs.catalogs.map(|catalog| catalog.rtree);
    let traversal = Traversal::new(spec, join.plan.proximity, roots);
    let next_task = |traversal: &mut Traversal, pages: &mut Reader<'_>| {
        // Leaves have bounds only once some thread has met many ties.
        traversal.is_scattered = !join.leaf_bounds.read().is_empty();
        traversal.next(join.inputs, pages)
    };
    join.run_tasks(cost, traversal, next_task, join_near_leaves)
}

fn join_near_leaves(
    worker: &mut JoinWorker<'_, '_>,
    pages: &mut Reader<'_>,
    leaves: NearLeaves,
) -> Result<()> {
    let inputs = worker.join.inputs;
    let mut left = OpenLeaf::new(inputs.space, pages, LEFT, leaves.left)?;
    // With one file, each pair of leaves would otherwise come twice.
    let mut right_pages =
        leaves.right.into_iter().filter(|&page| !inputs.is_self_join() || page >= leaves.left);
    while !worker.has_many_ties() {
        let Some(page) = right_pages.next() else {
            return Ok(());
        };
        let mut right = OpenLeaf::new(inputs.space, pages, RIGHT, page)?;
        join_leaves(worker, pages, &mut left, &mut right)?;
    }
    join_tied_leaves(worker, pages, &mut left, right_pages)
}

/// Joins a leaf with some right leaves, and skips what loses by its ids.
fn join_tied_leaves<'a>(
    worker: &mut JoinWorker<'_, '_>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    right_pages: impl Iterator<Item = PageId>,
) -> Result<()> {
    let left_bound = worker.leaf_bound(pages, LEFT, left.page)?;
    let mut right_bounds = Vec::new();
    for page in right_pages {
        let right_bound = worker.leaf_bound(pages, RIGHT, page)?;
        if !worker.rules_out_leaves(&left_bound, &right_bound) {
            right_bounds.push(right_bound);
        }
    }
    // The smallest ids go first, to tighten the cutoff for the rest.
    right_bounds.sort_unstable_by(|a, b| a.min_id.cmp(&b.min_id));
    for right_bound in right_bounds {
        if worker.rules_out_leaves(&left_bound, &right_bound) {
            continue;
        }
        let mut right = OpenLeaf::new(worker.join.inputs.space, pages, RIGHT, right_bound.page)?;
        left.ruled_out = worker.ruled_out_entries(pages, LEFT, &left.leaf, &right_bound)?;
        right.ruled_out = worker.ruled_out_entries(pages, RIGHT, &right.leaf, &left_bound)?;
        join_leaves(worker, pages, left, &mut right)?;
    }
    Ok(())
}

/// Offers each pair of objects from two leaves whose boxes are near each other.
fn join_leaves<'a>(
    worker: &mut JoinWorker<'_, '_>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    right: &mut OpenLeaf<'a>,
) -> Result<()> {
    let JoinState { inputs, plan, .. } = worker.join;
    let right_box = right.bounding_box(inputs.space.axes());
    for batch in left.leaf.boxes.batches() {
        let split = plan.proximity.classify(|axis| right_box[axis], &batch);
        for lane in lanes_in(split.touching()) {
            inputs.cancel().check()?;
            let left_entry = batch.first + lane;
            if !left.is_ruled_out(left_entry) {
                join_entry(worker, pages, left, left_entry, right)?;
            }
        }
    }
    Ok(())
}

/// The same for one object of the left leaf.
#[inline]
fn join_entry<'a>(
    worker: &mut JoinWorker<'_, '_>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    left_entry: usize,
    right: &mut OpenLeaf<'a>,
) -> Result<()> {
    let JoinState { inputs, plan, .. } = worker.join;
    let is_same_leaf = inputs.is_self_join() && left.page == right.page;
    for batch in right.leaf.boxes.batches() {
        let split = plan.proximity.classify(left.entry_box(left_entry), &batch);
        for lane in lanes_in(split.touching()) {
            let right_entry = batch.first + lane;
            if (is_same_leaf && left_entry >= right_entry) || right.is_ruled_out(right_entry) {
                continue;
            }
            let numbers = [left.leaf.numbers[left_entry], right.leaf.numbers[right_entry]];
            let both_exist = left.leaf.masses[left_entry] * right.leaf.masses[right_entry];
            let is_wholly_near = split.inside & (1 << lane) != 0;
            let bounds = if is_wholly_near || !worker.may_qualify(both_exist) {
                [both_exist; 2]
            } else if plan.grouping == Grouping::Blocks {
                let left_groups = left.groups(pages, left_entry)?;
                let right_groups = right.groups(pages, right_entry)?;
                let distances = left_groups.len() * right_groups.len();
                pages.meter.cost.distance_computations += distances as u64;
                let comparison = compare::groups(&plan.proximity, left_groups, right_groups);
                [comparison.near, comparison.near + comparison.undecided]
            } else {
                let left_cloud = worker.cloud(pages, LEFT, numbers[LEFT])?;
                let right_cloud = worker.cloud(pages, RIGHT, numbers[RIGHT])?;
                let pair = CloudPair {
                    left: &left_cloud,
                    right: &right_cloud,
                    proximity: &plan.proximity,
                    cancel: inputs.cancel(),
                    distances: &mut pages.meter.cost.distance_computations,
                };
                pair.bounds()?
            };
            worker.offer(pages, numbers, bounds.map(|bound| part_of(bound, both_exist)))?;
        }
    }
    Ok(())
}

/// A leaf of an R-tree, with what the join has read or worked out about its entries.
struct OpenLeaf<'a> {
    side: usize,
    page: PageId,
    leaf: RtreeLeaf<'a>,
    /// Which entries need not meet the other leaf. Empty until there are many ties.
    ruled_out: Vec<bool>,
    sketches: Sketches<Reader<'a>>,
    /// Each entry's sketch, once it has been needed.
    groups: Vec<Option<Box<GroupBatch>>>,
}

impl<'a> OpenLeaf<'a> {
    fn new(space: Space, pages: &mut Reader<'a>, side: usize, page: PageId) -> Result<Self> {
        let leaf = RtreeLeaf::parse(pages.on(side).page(page, PageKind::Rtree)?, space.axes())?;
        let groups = leaf.numbers.iter().map(|_| None).collect();
        let sketches = Sketches::new(space);
        Ok(OpenLeaf { side, page, leaf, ruled_out: Vec::new(), sketches, groups })
    }

    #[inline]
    fn is_ruled_out(&self, entry: usize) -> bool {
        self.ruled_out.get(entry) == Some(&true)
    }

    /// Gives the interval of an entry's box on each axis.
    fn entry_box(&self, entry: usize) -> impl Fn(usize) -> [f64; 2] + use<'a> {
        let boxes = self.leaf.boxes;
        move |axis| boxes.side(entry, axis).map(f64::from)
    }

    /// The interval around all entries on each axis.
    fn bounding_box(&self, axes: usize) -> Vec<[f64; 2]> {
        let mut intervals = Vec::with_capacity(axes);
        for axis in 0..axes {
            let entries = 0..self.leaf.numbers.len();
            intervals.push(kd::cover(entries.map(|entry| self.entry_box(entry)(axis))));
        }
        intervals
    }

    /// An entry's sketch, or its box as one group.
    fn groups(&mut self, pages: &mut Reader<'a>, entry: usize) -> Result<&GroupBatch> {
        let groups = match self.groups[entry].take() {
            Some(groups) => groups,
            None => Box::new(self.read_groups(pages, entry)?),
        };
        Ok(self.groups[entry].insert(groups))
    }

    fn read_groups(&mut self, pages: &mut Reader<'a>, entry: usize) -> Result<GroupBatch> {
        let frame = self.leaf.boxes.rect(entry);
        let mass = self.leaf.masses[entry];
        let Some(address) = self.leaf.sketch(entry) else {
            return Ok(GroupBatch::of_box(&frame, mass));
        };
        let (layout, words) = self.sketches.open(pages.on(self.side), address)?;
        let node = ArtreeNode::new(&layout, layout.root(), words);
        let weight = |lane: usize| layout.probability(node.amount(1 << lane), mass);
        Ok(GroupBatch::new(&node.codes.within(&frame), frame.axes(), weight))
    }
}
