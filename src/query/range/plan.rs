//! Chooses the pages of a round of verification, so that they can be fetched before they are read.

use super::candidate::{Candidate, UndecidedBlocks, VerifyFrom};
use super::stop_rule::Goal;
use crate::error::Result;
use crate::geometry::{LaneMask, lanes_in};
use crate::index::Number;
use crate::index::records::Route;
use crate::query::Reader;

/// Covers a record's header and, in two dimensions, its top node.
const HEAD_WORDS: usize = 24;

/// The candidates' numbers must rise.
pub(super) fn round<'a>(
    route: &mut Route<Reader<'a>>,
    pages: &mut Reader<'a>,
    candidates: &mut [Candidate],
    goal: Goal,
) -> Result<()> {
    route.clear();
    for Candidate { number, start, .. } in candidates {
        let VerifyFrom::Blocks(undecided) = start else {
            route.add(pages, *number, 0..HEAD_WORDS)?;
            continue;
        };
        // The page that holds most of the blocks usually decides whether a threshold is reached.
        if goal == Goal::Membership
            && let Some(fullest) = add_fullest_page(route, pages, *number, undecided)?
        {
            undecided.postponed = undecided.lanes & !fullest;
            undecided.lanes = fullest;
        } else {
            add_blocks(route, pages, *number, undecided)?;
        }
    }
    route.read_ahead(pages);
    Ok(())
}

/// Adds the page that holds most of the blocks whole, and returns those. `None` if there is none.
#[inline(always)]
fn add_fullest_page<'a>(
    route: &mut Route<Reader<'a>>,
    pages: &mut Reader<'a>,
    number: Number,
    &UndecidedBlocks { ref layout, mut lanes, .. }: &UndecidedBlocks,
) -> Result<Option<LaneMask>> {
    let blocks = layout.children(layout.root());
    let mut fullest: LaneMask = 0;
    let mut fullest_leaf = None;
    while lanes.count_ones() > fullest.count_ones() {
        let lane = lanes.trailing_zeros() as usize;
        let start = layout.block_range(blocks.get(lane)).start;
        let Some((leaf, end)) = route.find(pages, number, start)? else { break };
        let in_page = lanes & layout.blocks_ending_by(blocks, end);
        if in_page.count_ones() > fullest.count_ones() {
            fullest = in_page;
            fullest_leaf = Some(leaf);
        }
        lanes &= !(in_page | 1 << lane);
    }
    let Some(leaf) = fullest_leaf else { return Ok(None) };
    route.push(leaf);
    Ok(Some(fullest))
}

#[inline(always)]
fn add_blocks<'a>(
    route: &mut Route<Reader<'a>>,
    pages: &mut Reader<'a>,
    number: Number,
    &UndecidedBlocks { ref layout, mut lanes, .. }: &UndecidedBlocks,
) -> Result<()> {
    let blocks = layout.children(layout.root());
    while let Some(lane) = lanes_in(lanes).next() {
        let covered = route.add(pages, number, layout.block_range(blocks.get(lane)))?;
        // The leaf that holds this block usually holds the next few too.
        lanes &= !(layout.blocks_ending_by(blocks, covered) | 1 << lane);
    }
    Ok(())
}

/// Starts to bring the round's next candidate into the processor's cache.
#[inline(always)]
pub(super) fn prefetch<'a>(
    route: &mut Route<Reader<'a>>,
    pages: &Reader<'a>,
    &Candidate { number, ref start, .. }: &Candidate,
) {
    let VerifyFrom::Blocks(UndecidedBlocks { layout, lanes, .. }) = start else {
        route.prefetch(pages, number, 0..HEAD_WORDS);
        return;
    };
    let blocks = layout.children(layout.root());
    for lane in lanes_in(*lanes) {
        route.prefetch(pages, number, layout.block_range(blocks.get(lane)));
    }
}
