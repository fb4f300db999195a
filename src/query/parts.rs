//! Spreads one query of one file over several threads, each of which reads pages for itself.

use super::Reader;
use crate::error::Result;
use crate::in_order::in_order;
use crate::index::boxtree::FoundNode;

/// A leaf on the region's edge takes at least as long as this many inside it.
const BORDER_LEAF_WEIGHT: usize = 8;
/// A part has the work of this many leaves inside the region, which is far more than handing it out.
const PART_WEIGHT: usize = 256;
/// Fewer parts may be done before a thread has started.
pub(super) const MIN_PARTS_FOR_THREADS: usize = 4;

/// Cuts leaves into parts of like work. They do not depend on the threads, and so neither do sums.
pub(super) fn leaves_in_parts(leaves: &[FoundNode]) -> Vec<&[FoundNode]> {
    let mut weight = 0;
    let ends_a_part = |leaf: &FoundNode| {
        weight += if leaf.is_inside { 1 } else { BORDER_LEAF_WEIGHT };
        let is_full = weight >= PART_WEIGHT;
        if is_full {
            weight = 0;
        }
        is_full
    };
    leaves.split_inclusive(ends_a_part).collect()
}

/// Does `work` on each part, and gives `consume` the results in order. The costs go to `pages`.
pub(super) fn in_parts<'a, Part: Sync, Output: Send>(
    pages: &mut Reader<'a>,
    threads: usize,
    parts: &[Part],
    work: impl Fn(&mut Reader<'a>, &Part) -> Result<Output> + Sync,
    mut consume: impl FnMut(Output) -> Result<()>,
) -> Result<()> {
    let phase = pages.meter.phase();
    if threads == 1 || parts.len() < MIN_PARTS_FOR_THREADS {
        for part in parts {
            consume(work(pages, part)?)?;
            pages.meter.enter(phase);
        }
        return Ok(());
    }
    let threads = threads.min(parts.len());
    let new_reader = pages.helpers();
    let run = |part: &Part| {
        let mut pages = new_reader();
        pages.meter.enter(phase);
        let output = work(&mut pages, part);
        (output, pages.meter.take_usage(), std::mem::take(&mut pages.meter.cost))
    };
    // This charges the time so far, before the wait begins.
    pages.meter.enter(phase);
    in_order(threads, parts, run, |_, (output, usage, counts)| {
        pages.meter.add_usage(usage, threads);
        pages.meter.cost.absorb(counts, threads);
        consume(output?)
    })
}
