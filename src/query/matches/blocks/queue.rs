//! Gives the pairs of blocks in falling order of their bounds.
//!
//! The paper sorts a list of all pairs, which takes quadratic memory. Here each left block keeps only
//! its next few partners, and passes over the right blocks again when it has used them up. A heap
//! merges those lists.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::query::matches::point_block::PointBlock;
use crate::query::matches::state::MatchState;
use crate::query::near::MinHeapEntry;

/// The lists of partners get one part in this many of the memory.
const PARTNERS_PART: usize = 16;
/// A left block's first list is this long. Each later one is twice as long, as far as memory allows.
const FIRST_PARTNERS: usize = 4;

/// A right block, with its bound against a left one.
#[derive(Clone, Copy)]
struct Partner {
    bound: f64,
    index: usize,
}

impl Partner {
    /// No two partners of a block are equal, so a list can go on exactly where the last one ended.
    #[inline]
    fn best_first(&self, other: &Partner) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.index.cmp(&other.index))
    }
}

/// The next partners of a left block.
struct PartnerList {
    /// The best is last.
    partners: Vec<Partner>,
    /// How many were asked for.
    wanted: usize,
    /// Whether as many were found.
    may_have_more: bool,
}

pub(super) struct PairQueue<'b, 'a> {
    state: &'b MatchState<'a>,
    left_blocks: &'b [PointBlock],
    right_blocks: &'b [PointBlock],
    /// One for each left block.
    lists: Vec<PartnerList>,
    max_list_len: usize,
    /// The left blocks that have a partner, each by the bound of its best, negated.
    heap: BinaryHeap<MinHeapEntry<usize>>,
    /// How many pairs have been given.
    pub taken: u64,
    /// The time spent on bounding pairs and ordering them.
    pub ordering_time: Duration,
}

impl<'b, 'a> PairQueue<'b, 'a> {
    pub fn new(
        state: &'b MatchState<'a>,
        left_blocks: &'b [PointBlock],
        right_blocks: &'b [PointBlock],
    ) -> Result<Self> {
        let fitting = state.inputs.memory_part(PARTNERS_PART) / size_of::<Partner>();
        let mut queue = PairQueue {
            state,
            left_blocks,
            right_blocks,
            lists: Vec::with_capacity(left_blocks.len()),
            max_list_len: (fitting / left_blocks.len().max(1)).max(FIRST_PARTNERS),
            heap: BinaryHeap::with_capacity(left_blocks.len()),
            taken: 0,
            ordering_time: Duration::ZERO,
        };
        for left in 0..left_blocks.len() {
            state.inputs.cancel().check()?;
            let list = queue.best_partners(left, None, FIRST_PARTNERS);
            queue.lists.push(list);
            queue.enqueue(left);
        }
        Ok(queue)
    }

    /// How many pairs there are, whatever their bounds.
    pub fn all_pairs(&self) -> u64 {
        let left = self.left_blocks.len() as u64;
        let right = self.right_blocks.len() as u64;
        if self.state.inputs.is_self_join() { left * (left + 1) / 2 } else { left * right }
    }

    /// The next pair, unless its bound is below the threshold.
    pub fn pop(&mut self) -> Option<[&'b PointBlock; 2]> {
        let MinHeapEntry { key, item: left } = self.heap.pop()?;
        if -key < self.state.log_threshold() {
            return None;
        }
        let list = &mut self.lists[left];
        let partner = list.partners.pop()?;
        if list.partners.is_empty() && list.may_have_more {
            let wanted = (2 * list.wanted).min(self.max_list_len);
            self.lists[left] = self.best_partners(left, Some(partner), wanted);
        }
        self.enqueue(left);
        self.taken += 1;
        Some([&self.left_blocks[left], &self.right_blocks[partner.index]])
    }

    fn enqueue(&mut self, left: usize) {
        if let Some(best) = self.lists[left].partners.last() {
            self.heap.push(MinHeapEntry { key: -best.bound, item: left });
        }
    }

    /// The best partners that come after a given one and reach the threshold.
    fn best_partners(&mut self, left: usize, after: Option<Partner>, wanted: usize) -> PartnerList {
        let started = Instant::now();
        // With one file, each pair of blocks would otherwise come twice.
        let first = if self.state.inputs.is_self_join() { left } else { 0 };
        let mut min_bound = self.state.log_threshold();
        let mut partners = Vec::new();
        for index in first..self.right_blocks.len() {
            let bound = self.left_blocks[left].bound(&self.right_blocks[index], self.state);
            let partner = Partner { bound, index };
            if bound < min_bound || after.is_some_and(|after| partner.best_first(&after).is_le()) {
                continue;
            }
            partners.push(partner);
            if partners.len() == 2 * wanted {
                let (_, last, _) = partners.select_nth_unstable_by(wanted - 1, Partner::best_first);
                min_bound = last.bound;
                partners.truncate(wanted);
            }
        }
        partners.sort_unstable_by(Partner::best_first);
        partners.truncate(wanted);
        partners.reverse();
        partners.shrink_to_fit();
        self.ordering_time += started.elapsed();
        PartnerList { may_have_more: partners.len() == wanted, partners, wanted }
    }
}
