//! The filter on the R-trees or the U-Trees. It bounds a pair by the objects' boxes. What those leave
//! open, it bounds by the method's own means: sketches, clusters, words or constrained regions.

use std::sync::Arc;

use super::compare::{self, CloudPair};
use super::leaf::ObjectLeaf;
use super::leaf_words::LeafWords;
use super::regions::{self, Regions};
use super::request::JoinMethod;
use super::state::JoinState;
use super::words::{self, ObjectWords};
use super::worker::JoinWorker;
use crate::error::Result;
use crate::geometry::Boxes;
use crate::index::artree::ArtreeNode;
use crate::index::sketch::Sketches;
use crate::index::{rtree, utree};
use crate::object::part_of;
use crate::query::pairs::{
    GroupBatch, Grouping, LEFT, NearEntries, NearLeaves, RIGHT, Traversal, for_each_near_entry,
};
use crate::query::{Cost, Reader};
use crate::storage::PageId;

pub(super) fn filter(join: &JoinState<'_>, cost: &mut Cost) -> Result<()> {
    let axes = join.inputs.space.axes();
    let catalogs = join.inputs.catalogs;
    let (spec, roots) = match join.plan.method {
        JoinMethod::Utree => (utree::spec(axes), catalogs.map(|catalog| catalog.utree)),
        _ => (rtree::spec(axes), catalogs.map(|catalog| catalog.rtree)),
    };
    let traversal = Traversal::new(spec, join.plan.proximity, roots);
    let next_task = |traversal: &mut Traversal, pages: &mut Reader<'_>| {
        // Leaves have bounds only once some thread has met many ties.
        traversal.is_scattered = !join.leaf_bounds.read().is_empty();
        traversal.next(join.inputs, pages)
    };
    join.run_tasks(cost, traversal, next_task, join_near_leaves)
}

fn join_near_leaves<'a>(
    worker: &mut JoinWorker<'_, 'a>,
    pages: &mut Reader<'a>,
    leaves: NearLeaves,
) -> Result<()> {
    let inputs = worker.join.inputs;
    let mut left = OpenLeaf::new(worker, pages, LEFT, leaves.left)?;
    if left.has_only_failures() {
        return Ok(());
    }
    // With one file, each pair of leaves would otherwise come twice.
    let mut right_pages =
        leaves.right.into_iter().filter(|&page| !inputs.is_self_join() || page >= leaves.left);
    while !worker.has_many_ties() {
        let Some(page) = right_pages.next() else {
            return Ok(());
        };
        let mut right = OpenLeaf::new(worker, pages, RIGHT, page)?;
        join_leaves(worker, pages, &mut left, &mut right)?;
    }
    join_tied_leaves(worker, pages, &mut left, right_pages)
}

/// Joins a leaf with some right leaves, and skips what loses by its ids.
fn join_tied_leaves<'a>(
    worker: &mut JoinWorker<'_, 'a>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    right_pages: impl Iterator<Item = PageId>,
) -> Result<()> {
    let left_bound = worker.leaf_bound(pages, LEFT, left.leaf.page)?;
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
        let mut right = OpenLeaf::new(worker, pages, RIGHT, right_bound.page)?;
        left.ruled_out = worker.ruled_out_entries(pages, LEFT, &left.leaf, &right_bound)?;
        right.ruled_out = worker.ruled_out_entries(pages, RIGHT, &right.leaf, &left_bound)?;
        join_leaves(worker, pages, left, &mut right)?;
    }
    Ok(())
}

/// Offers each pair of objects from two leaves whose boxes are near each other.
fn join_leaves<'a>(
    worker: &mut JoinWorker<'_, 'a>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    right: &mut OpenLeaf<'a>,
) -> Result<()> {
    let JoinState { inputs, plan, .. } = worker.join;
    if right.has_only_failures() {
        return Ok(());
    }
    let is_same_leaf = inputs.is_self_join() && left.leaf.page == right.leaf.page;
    let leaves = [left.leaf.boxes, right.leaf.boxes];
    let ruled_out = std::mem::take(&mut left.ruled_out);
    let failures = left.failures.clone();
    let is_wanted = |entry| !is_marked(&ruled_out, entry) && !is_marked(&failures, entry);
    for_each_near_entry(inputs, &plan.proximity, leaves, is_wanted, |entries| {
        let is_repeated = is_same_leaf && entries.left >= entries.right;
        if is_repeated
            || is_marked(&right.ruled_out, entries.right)
            || is_marked(&right.failures, entries.right)
        {
            return Ok(());
        }
        join_entries(worker, pages, left, right, entries)
    })
}

/// Marks that are empty mark no entry.
#[inline]
fn is_marked(marks: &[bool], entry: usize) -> bool {
    marks.get(entry) == Some(&true)
}

/// Offers one pair of objects with its bounds.
#[inline]
fn join_entries<'a>(
    worker: &mut JoinWorker<'_, 'a>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    right: &mut OpenLeaf<'a>,
    entries: NearEntries,
) -> Result<()> {
    let numbers = [left.leaf.numbers[entries.left], right.leaf.numbers[entries.right]];
    if !worker.filter.agree(pages, numbers)? {
        return Ok(());
    }
    let both_exist = left.leaf.masses[entries.left] * right.leaf.masses[entries.right];
    if entries.is_wholly_near || !worker.may_qualify(both_exist) {
        return worker.offer(pages, numbers, [both_exist; 2]);
    }
    let bounds = match worker.join.plan.method {
        JoinMethod::Rtree => {
            pages.meter.cost.distance_computations += 1;
            [0.0, both_exist]
        }
        JoinMethod::Utree => {
            let objects = [
                Regions::new(worker.join, LEFT, left.leaf.boxes, entries.left),
                Regions::new(worker.join, RIGHT, right.leaf.boxes, entries.right),
            ];
            let is_settled = |bounds| is_settled(worker, bounds);
            regions::bounds(worker.join, objects, both_exist, is_settled, &mut pages.meter.cost)
        }
        JoinMethod::Ui => {
            let objects = [
                left.words(worker, pages, entries.left)?,
                right.words(worker, pages, entries.right)?,
            ];
            let is_settled = |bounds| is_settled(worker, bounds);
            words::bounds(worker.join, objects, is_settled, &mut pages.meter.cost)?
        }
        _ => group_bounds(worker, pages, left, right, entries)?,
    };
    worker.offer(pages, numbers, bounds)
}

/// The bounds of a pair by its sketches or its clusters.
#[inline]
fn group_bounds<'a>(
    worker: &mut JoinWorker<'_, 'a>,
    pages: &mut Reader<'a>,
    left: &mut OpenLeaf<'a>,
    right: &mut OpenLeaf<'a>,
    entries: NearEntries,
) -> Result<[f64; 2]> {
    let JoinState { inputs, plan, .. } = worker.join;
    let numbers = [left.leaf.numbers[entries.left], right.leaf.numbers[entries.right]];
    let both_exist = left.leaf.masses[entries.left] * right.leaf.masses[entries.right];
    let has_sketch =
        left.leaf.sketch(entries.left).is_some() || right.leaf.sketch(entries.right).is_some();
    let bounds = if plan.grouping == Grouping::Blocks && !has_sketch {
        pages.meter.cost.distance_computations += 1;
        [0.0, both_exist]
    } else if plan.grouping == Grouping::Blocks {
        let left_groups = left.groups(pages, entries.left)?;
        let right_groups = right.groups(pages, entries.right)?;
        let distances = left_groups.len() * right_groups.len();
        pages.meter.cost.distance_computations += distances as u64;
        let comparison = compare::groups(&plan.proximity, left_groups, right_groups);
        [comparison.near, comparison.near + comparison.undecided]
    } else if plan.integrates && worker.integrator.has_continuous(pages, numbers)? {
        // There are no points to cluster. Verification starts with the components' own bounds.
        [0.0, both_exist]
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
    Ok(bounds.map(|bound| part_of(bound, both_exist)))
}

/// Whether tighter bounds of a pair would change nothing.
#[inline]
fn is_settled(worker: &JoinWorker<'_, '_>, [low, high]: [f64; 2]) -> bool {
    !worker.may_qualify(high) || worker.join.plan.is_settled_by([low, high])
}

/// A leaf, with what the join has read or worked out about its entries.
struct OpenLeaf<'a> {
    side: usize,
    leaf: ObjectLeaf<'a>,
    /// Which entries need not meet the next leaf. Empty until there are many ties.
    ruled_out: Vec<bool>,
    /// Which entries fail their side's condition. Empty if it has none.
    failures: Vec<bool>,
    sketches: Sketches<Reader<'a>>,
    /// Each entry's sketch, once it has been needed.
    groups: Vec<Option<Box<GroupBatch>>>,
    /// The words of all entries, once any have been needed.
    words: Option<Arc<LeafWords>>,
}

impl<'a> OpenLeaf<'a> {
    fn new(
        worker: &mut JoinWorker<'_, 'a>,
        pages: &mut Reader<'a>,
        side: usize,
        page: PageId,
    ) -> Result<Self> {
        let space = worker.join.inputs.space;
        let leaf = ObjectLeaf::read(worker.join, pages, side, page)?;
        let sketches = Sketches::new(space);
        let failures = worker.filter.failures(pages, side, leaf.numbers)?;
        Ok(OpenLeaf {
            side,
            leaf,
            ruled_out: Vec::new(),
            failures,
            sketches,
            groups: Vec::new(),
            words: None,
        })
    }

    fn has_only_failures(&self) -> bool {
        !self.failures.is_empty() && !self.failures.contains(&false)
    }

    fn words(
        &mut self,
        worker: &mut JoinWorker<'_, 'a>,
        pages: &mut Reader<'a>,
        entry: usize,
    ) -> Result<ObjectWords<'_>> {
        let words = match self.words.take() {
            Some(words) => words,
            None => worker.words.get(worker.join.inputs, pages, self.side, &self.leaf)?,
        };
        Ok(ObjectWords { leaf: &self.leaf, entry, words: self.words.insert(words) })
    }

    /// An entry's sketch, or its box as one group.
    fn groups(&mut self, pages: &mut Reader<'a>, entry: usize) -> Result<&GroupBatch> {
        self.groups.resize_with(self.leaf.numbers.len(), || None);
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
