//! Opens the sketches of the objects on the region's edge, and prefetches those that come next.

use std::collections::VecDeque;

use super::boxes::BorderBatch;
use crate::error::Result;
use crate::geometry::{Codes, LANES, LaneMask, Space, lanes_in};
use crate::index::artree::{ArtreeNode, Layout};
use crate::index::sketch::{SketchAddress, Sketches};
use crate::query::Reader;

/// Sketches are prefetched this many objects ahead.
const PREFETCH_DISTANCE: usize = 16;

/// Neighbouring objects whose records have the same layout.
pub(in crate::query::range) struct LayoutRun {
    pub layout: Layout,
    pub lanes: LaneMask,
}

/// The sketches of one [`BorderBatch`].
pub(in crate::query::range) struct OpenSketches<'a> {
    /// The lanes that have one.
    pub lanes: LaneMask,
    /// Those lanes, in runs that share a layout.
    pub runs: Vec<LayoutRun>,
    nodes: [&'a [u64]; LANES],
    pub codes: [Codes<'a>; LANES],
}

impl<'a> OpenSketches<'a> {
    #[inline(always)]
    pub fn node(&self, layout: &Layout, lane: usize) -> ArtreeNode<'a> {
        ArtreeNode::new(layout, layout.root(), self.nodes[lane])
    }
}

pub(in crate::query::range) struct SketchQueue<'a> {
    source: Sketches<Reader<'a>>,
    addresses: Vec<SketchAddress>,
    /// How many of them have been opened.
    opened_count: usize,
    /// For each batch that is still to be opened, the lanes that have a sketch.
    lanes_of_batches: VecDeque<LaneMask>,
    open: OpenSketches<'a>,
}

impl<'a> SketchQueue<'a> {
    pub fn new(space: Space) -> Self {
        let codes = [Codes { bytes: &[], len: 0 }; LANES];
        SketchQueue {
            source: Sketches::new(space),
            addresses: Vec::new(),
            opened_count: 0,
            lanes_of_batches: VecDeque::new(),
            open: OpenSketches { lanes: 0, runs: Vec::new(), nodes: [&[]; LANES], codes },
        }
    }

    /// Queues the sketches of some batches, and asks for their pages.
    pub fn fill(&mut self, pages: &mut Reader<'a>, batches: &[BorderBatch<'_>]) {
        self.addresses.clear();
        self.addresses.reserve(LANES * batches.len());
        self.opened_count = 0;
        for &BorderBatch { leaf, ref boxes, mut lanes } in batches {
            for lane in lanes_in(lanes) {
                match leaf.sketch(boxes.first + lane) {
                    Some(address) => self.addresses.push(address),
                    None => lanes &= !(1 << lane),
                }
            }
            self.lanes_of_batches.push_back(lanes);
        }
        let needed = self.addresses.chunk_by(|a, b| a.page == b.page).map(|run| run[0].page);
        pages.announce(needed);
        for address in self.addresses.iter().take(PREFETCH_DISTANCE) {
            address.prefetch(pages);
        }
    }

    /// The sketches of the first batch given to [`SketchQueue::fill`], then of the second, and so
    /// on.
    pub fn open_next(&mut self, pages: &mut Reader<'a>) -> Result<&OpenSketches<'a>> {
        let open = &mut self.open;
        let mut unopened = self.lanes_of_batches.pop_front().unwrap_or(0);
        open.lanes = unopened;
        open.runs.clear();
        let mut addresses = &self.addresses[self.opened_count..];
        while unopened != 0 {
            let (layout, mut node) = self.source.open(pages, addresses[0])?;
            let words = layout.node_words(0);
            let unopened_before_run = unopened;
            loop {
                if let Some(later) = addresses.get(PREFETCH_DISTANCE) {
                    later.prefetch(pages);
                }
                let lane = unopened.trailing_zeros() as usize;
                open.nodes[lane] = node;
                open.codes[lane] = ArtreeNode::new(&layout, layout.root(), node).codes;
                // Clears the lowest lane.
                unopened &= unopened - 1;
                addresses = &addresses[1..];
                if unopened == 0 {
                    break;
                }
                match self.source.open_alike(pages, addresses[0], words)? {
                    Some(next) => node = next,
                    None => break,
                }
            }
            open.runs.push(LayoutRun { layout, lanes: unopened_before_run & !unopened });
        }
        self.opened_count = self.addresses.len() - addresses.len();
        Ok(open)
    }
}
